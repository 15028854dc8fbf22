"""The life of a released lot: amended, held, cancelled, started, completed."""

from dataclasses import replace

from schemas import audit
from schemas.book import LotState
from schemas.errors import InputError, quote, refuse, suggest
from schemas.events import Amendment, LotActual, LotReference
from schemas.models import MODELS
from schemas.schedule import Deviation
from schemas.times import iso, read_time
from worker.orderbook.demands import id_taken
from worker.orderbook.effect import Effect, LotChange, Request
from worker.orderbook.releases import check_room, read_lot, taken_as_made
from worker.rules.carry import LIVE
from worker.rules.registry import RULES
from worker.situation import situation_of

_NEW_ID = "Release a new lot under another id."
_REMEDIES = {
    "cancelled": _NEW_ID,
    "withdrawn": "Release it again first.",
    "started": "Report its end with lot.completed; what was made is for QA to dispose of.",
    "completed": "What was made is for QA to dispose of; Lotline only plans.",
}
_LOTS_SEARCHED = 2_000


def amend(request: Request) -> Effect:
    request.need_reason()
    lot_id = request.data(Amendment).lot_id
    known = _known(request, lot_id, "amended", ("released", "held", "started"))
    changes = {name: value for name, value in request.event.data.items() if name != "lot_id"}
    if not changes:
        message = f"The amendment of lot {lot_id} names no field."
        raise refuse("data", request.event.data, message, "Add the fields that change.")
    fields = MODELS[request.book.plant.model].lot.model_fields
    merged = {k: v for k, v in (known.data | changes).items() if v is not None or k not in fields}
    data = read_lot(request.book, merged).as_json()
    if data == known.data:
        return Effect(notes=[f"Lot {lot_id} already has these values."])
    if known.status == "started" and data.get("lot_type") != known.data.get("lot_type"):
        message = f"Lot {lot_id} has started as {known.data['lot_type']}; its type cannot change."
        raise refuse("data.lot_type", data["lot_type"], message, _REMEDIES["started"])
    postponed = "not_before" in data and read_time(data["not_before"]) >= request.now
    if known.closed and (known.status == "started" or not postponed):
        raise refuse(
            "data.lot_id", lot_id, "The lot is no longer open.", taken_as_made(request.book, lot_id)
        )
    effect = Effect([LotChange(audit.LOT_AMENDED, lot_id, known.changed(data=data, closed=False))])
    check_room(request.book, effect)
    return effect


def hold(request: Request) -> Effect:
    request.need_reason()
    lot_id = request.data(LotReference).lot_id
    known = _known(request, lot_id, "held", ("released", "held"))
    if known.status == "held":
        return Effect(notes=[f"Lot {lot_id} was already held."])
    change = LotChange(audit.LOT_HELD, lot_id, known.changed(status="held"))
    return Effect([change], notes=_if_begun(request, lot_id, known))


def cancel(request: Request) -> Effect:
    request.need_reason()
    lot_id = request.data(LotReference).lot_id
    known = _known(request, lot_id, "cancelled", ("released", "held", "withdrawn", "cancelled"))
    if known.status == "cancelled":
        return Effect(notes=[f"Lot {lot_id} was already cancelled."])
    change = LotChange(audit.LOT_CANCELLED, lot_id, known.changed(status="cancelled", closed=True))
    return Effect([change], notes=_if_begun(request, lot_id, known))


def start(request: Request) -> Effect:
    actual = request.data(LotActual)
    known = _known(request, actual.lot_id)
    if known.started_at is not None:
        return _reported_again(actual, "start", known.started_at)
    if known.completed_at is not None and actual.at > known.completed_at:
        raise _out_of_order(actual, actual.at, known.completed_at)
    status = "started" if known.completed_at is None else "completed"
    state = known.changed(status=status, started_at=actual.at)
    return _as_fact(request, audit.LOT_STARTED, actual, known, state)


def complete(request: Request) -> Effect:
    actual = request.data(LotActual)
    known = _known(request, actual.lot_id)
    if known.completed_at is not None:
        return _reported_again(actual, "end", known.completed_at)
    if known.started_at is not None and actual.at < known.started_at:
        raise _out_of_order(actual, known.started_at, actual.at)
    state = known.changed(status="completed", completed_at=actual.at)
    return _as_fact(request, audit.LOT_COMPLETED, actual, known, state)


def _known(
    request: Request, lot_id: str, step: str = "", allowed: tuple[str, ...] = ()
) -> LotState:
    book = request.book
    known = book.lot(lot_id)
    if known is None:
        near = suggest(lot_id, book.open_lots()) if book.open_count <= _LOTS_SEARCHED else ""
        message = f"Plant {book.plant.id} has no lot {quote(lot_id)}."
        raise refuse("data.lot_id", lot_id, message, f"{near} Release a new lot first.".strip())
    if known.is_demand:
        raise InputError(id_taken("data.lot_id", lot_id, "demand"))
    if allowed and known.status not in allowed:
        message = f"Lot {lot_id} is {known.status}, and cannot be {step}."
        raise refuse("data.lot_id", lot_id, message, _REMEDIES[known.status])
    return known


def _if_begun(request: Request, lot_id: str, known: LotState) -> list[str]:
    planned_end = request.begun().get(lot_id)
    if planned_end is not None and planned_end > request.now:
        return [f"By the published plan lot {lot_id} has begun. Check what is on the line."]
    return [taken_as_made(request.book, lot_id)] if planned_end is not None or known.closed else []


def _reported_again(actual: LotActual, moment: str, recorded: int) -> Effect:
    fact = f"The {moment} of lot {actual.lot_id} is already recorded, at {iso(recorded)}."
    if actual.at != recorded:
        remedy = "An actual is recorded once. Settle the difference in the batch record."
        raise refuse("data.at", iso(actual.at), fact, remedy)
    return Effect(notes=[fact])


def _out_of_order(actual: LotActual, began: int, ended: int) -> InputError:
    message = f"Lot {actual.lot_id} would end at {iso(ended)}, before its start at {iso(began)}."
    return refuse("data.at", iso(actual.at), message, "Correct the time.")


def _as_fact(
    request: Request, action: str, actual: LotActual, known: LotState, state: LotState
) -> Effect:
    """What happened is recorded whatever it broke, and what it broke is flagged."""
    request.need_past(actual.at)
    counted = known.closed and known.status in LIVE
    lot_id, state = actual.lot_id, state.changed(closed=False, reopened=known.reopened or counted)
    before = situation_of(request.book, request.now)
    after = replace(before, states=before.states | {lot_id: state})
    found = list(RULES[before.plant.model].deviations(after, lot_id, actual.at))
    if known.status in ("held", "cancelled", "withdrawn"):
        message = f"Lot {lot_id} was worked on although it was {known.status}."
        found.insert(0, Deviation("released-only", message, lot_id))
    flagged = {deviation.rule for deviation in known.deviations}
    new = [deviation for deviation in found if deviation.rule not in flagged]
    state = state.changed(deviations=(*known.deviations, *new))
    return Effect([LotChange(action, lot_id, state)], deviations=new)
