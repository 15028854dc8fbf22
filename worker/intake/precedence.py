"""What a registered source has spoken of, an unregistered one cannot change.

The check is on an event's effect, so neither its type nor its `time` offers a way round.
"""

from collections.abc import Iterator
from dataclasses import replace

from integration.store.topics import NEVER, Topic
from schemas import audit
from schemas.book import LotState, Statement
from schemas.errors import Fault, quote
from schemas.events import DESK
from worker.intake.authentication import RefusedError
from worker.intake.order_book import order
from worker.intake.order_book.attempts import TIME_FIELDS, attempts_in
from worker.intake.order_book.effect import Effect, PlantChange, Request
from worker.intake.order_book.fold import differences, first_release
from worker.intake.order_book.retractions import history_of

_DECISIONS = ("released", "requeued", "cancelled", "withdrawn")
REMEDY = "Leave that to a registered sender or the desk, or register with `lotline sender add`."


class UndoingError(RefusedError):
    """The event would undo a registered source's act."""


def enforce(request: Request, effect: Effect) -> Effect:
    """The effect, with the topics that its source may mark."""
    source = request.event.source
    if request.is_registered:
        return replace(effect, topics=[*effect.topics, *map(order.of_registered, effect.topics)])
    if source == DESK:
        return effect
    request.book.topics.read(map(order.of_registered, _topics_needed(request, effect)))
    if deed := next(_acts_undone(request, effect), None):
        message = f"The source {quote(source)} is not registered, and so may not {deed}."
        raise UndoingError(Fault("source", source, message, REMEDY))
    # Its repeat would otherwise outrank a registered event that is still on its way.
    topics = [topic for topic in effect.topics if not _is_registered_topic(request, topic)]
    return replace(effect, topics=topics)


def _topics_needed(request: Request, effect: Effect) -> Iterator[Topic]:
    """So that a long list costs a few queries."""
    yield from effect.topics
    for _, lot_id, new in effect.lots:
        if old := request.book.lot(lot_id):
            yield from _of_decisions(lot_id)
            yield from (order.of_field(lot_id, name) for name in differences(old.data, new.data))


def _of_decisions(lot_id: str) -> list[Topic]:
    return [order.of_listing(lot_id), *(order.of_repeat(kind, lot_id) for kind in _DECISIONS)]


def _acts_undone(request: Request, effect: Effect) -> Iterator[str]:
    corrects = effect.corrects or {}
    if "report" in corrects and request.recorded.is_registered(corrects["source"]):
        yield f"retract a report of the sender {quote(corrects['source'])}"
    if effect.plant:
        yield from _undone_in_plant(request, effect.plant)
    for _, lot_id, new in effect.lots:
        if old := request.lot(lot_id):
            name = f"{'demand' if old.is_demand else 'lot'} {lot_id}"
            aspects = _undone_in_lot(request, lot_id, old, new)
            yield from (f"undo a registered sender's {aspect} {name}" for aspect in aspects)


def _undone_in_lot(request: Request, lot_id: str, old: LotState, new: LotState) -> Iterator[str]:
    theirs = _registered_statements(request, lot_id, old)
    kept = {(one.kind, one.source, one.id) for one in new.statements}
    for one in theirs:
        if (one.kind, one.source, one.id) not in kept:
            yield "hold on" if one.kind == "held" else "word on"
    is_decided = any(one.kind in _DECISIONS for one in theirs)
    if _drop_decision(old) != _drop_decision(new) and (
        is_decided or _is_marked(request, *_of_decisions(lot_id))
    ):
        yield "decision on"
    for name in differences(old.data, new.data):
        if _is_registered_field(request, lot_id, old, theirs, name):
            yield f"{name} of"
    if any(_is_overridden(one, old, new) for one in theirs):
        yield "report or requeue of"


def _is_registered_field(
    request: Request, lot_id: str, state: LotState, theirs: list[Statement], name: str
) -> bool:
    """A release says nothing of a field that it leaves at its default."""
    first = first_release(state.statements)
    field = request.types.lot.model_fields.get(name)
    is_given = name in state.data and not (field and state.data[name] == field.default)
    if any(name in one.fields and (is_given or one is not first) for one in theirs):
        return True
    repeats = (order.of_listing(lot_id), order.of_repeat("released", lot_id)) if is_given else ()
    return _is_marked(request, order.of_field(lot_id, name), *repeats)


def _drop_decision(state: LotState) -> str | None:
    """A report of work on a cancelled lot changes its status, and leaves the decision."""
    return state.dropped or (state.status if state.is_dropped else None)


def _is_overridden(said: Statement, old: LotState, new: LotState) -> bool:
    """Whether an end or a requeue no longer decides what is made and what is to be made."""
    if said.kind == "requeued":
        return said.amount is not None and said.amount == old.to_make != new.to_make
    if said.kind not in ("aborted", "completed"):
        return False
    is_changed = (old.aborted_at, old.completed_at) != (new.aborted_at, new.completed_at)
    is_changed |= said.amount is not None and old.made != new.made
    return is_changed and said in attempts_in(old.statements)[-1].reports


def _registered_statements(request: Request, lot_id: str, state: LotState) -> list[Statement]:
    def is_theirs(one: Statement) -> bool:
        sources = [one.source] if one.source else _recorded_sources(request, lot_id, one.kind)
        return any(map(request.recorded.is_registered, sources)) or (
            one.kind in TIME_FIELDS and _is_marked(request, order.of_report(lot_id, one))
        )

    return list(filter(is_theirs, state.statements))


def _recorded_sources(request: Request, lot_id: str, kind: str) -> Iterator[str]:
    """Stored formats 1 and 2 kept no statements, so only the trail says who spoke."""
    kinds = (kind, "submitted", "amended", "pinned", "unpinned") if kind == "released" else (kind,)
    actions = (*audit.LOT_CHANGES, audit.EVENT_UNCHANGED)
    for record in reversed(request.recorded.of_lot(request.book.plant.id, lot_id, actions)):
        state, event = record.new or {}, record.details.get("event", {})
        if kind == "held" and state and not (state.get("on_hold") or state["status"] == "held"):
            return
        action = record.action if state else event.get("type", "").removesuffix(".v1")
        if "statements" not in state and action.rpartition(".")[2] in kinds:
            yield event.get("source", "")


def _undone_in_plant(request: Request, change: PlantChange) -> Iterator[str]:
    book, recorded = request.book, request.recorded
    if change.action == audit.PLANT_CONFIGURED:
        last = recorded.last(book.plant.id, audit.PLANT_CONFIGURED)
        if _is_marked(request, order.CONFIGURATION) or recorded.is_by_sender(last):
            yield "replace a registered sender's configuration"
    if change.action in (audit.DOWNTIME_REPORTED, audit.CLEAN_COMPLETED) and change.old:
        reports, retractions = history_of(request, change.action, change.new)
        for record in reports:
            if record.sequence not in retractions and recorded.is_by_sender(record):
                yield f"change what a registered sender reported in audit record {record.sequence}"
    for lot_type, count in book.reports.counts.items():
        if change.reports.counts.get(lot_type) != count:
            last = recorded.last_count(book.plant.id, lot_type)
            topic = order.of_count(lot_type, count.at or 0)
            if _is_marked(request, topic) or recorded.is_by_sender(last):
                yield f"replace a registered sender's count of {lot_type}"


def _is_registered_topic(request: Request, topic: Topic) -> bool:
    """A hold counts whoever repeats it."""
    if topic[0] == "held":
        return False
    lot_id = str(topic[1]) if topic[0] in (*_DECISIONS, "amended", "field") else ""
    state = request.lot(lot_id) if lot_id else None
    if _is_marked(request, topic):
        return True
    return bool(state and _registered_statements(request, lot_id, state))


def _is_marked(request: Request, *topics: Topic) -> bool:
    """An event that only agrees with the book leaves no statement, and has spoken all the same."""
    return any(request.book.topics[order.of_registered(topic)] > NEVER for topic in topics)
