"""The statements of a lot that was stored in format 1 or 2, which kept only their outcome."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from integration.store.topics import NEVER
from schemas.audit import Record
from schemas.book import Actuals, LotState, Statement
from worker.intake.order_book.attempts import TIME_FIELDS
from worker.intake.order_book.fold import differences


def statements_of(state: LotState, records: Callable[[], Sequence[Record]]) -> Iterator[Statement]:
    """They fold to `state`, and are older than any event to come unless their time was kept.

    `records` are the lot's changes in the trail.
    """
    if state.amended_at:
        yield from _descriptions(state, records())
    elif state.was_released:
        yield Statement(kind="released", time=NEVER, fields=state.data)
    for attempt, following in pairwise((*state.earlier, state)):
        yield from _reports(attempt)
        # Those formats could give a report to the attempt after the one in which it lies.
        times = (report.at or 0 for report in _reports(following))
        at = min([getattr(attempt, "requeued_at", 0), *(time - 1 for time in times)])
        ends = (report.at or 0 for report in _reports(attempt))
        work = getattr(attempt, "work", None)
        amount = getattr(following, "to_make", None)
        yield Statement(kind="requeued", time=NEVER, at=max([at, *ends]), work=work, amount=amount)
    latest = max((state.amended_at or {}).values(), default=NEVER)
    if state.to_make:
        yield Statement(kind="requeued", time=latest, amount=state.to_make)
    if state.dropped and not state.is_dropped:
        yield Statement(kind=state.dropped, time=latest)
    yield from _reports(state)
    if state.status == "cancelled" or (state.status == "withdrawn" and state.was_released):
        yield Statement(kind=state.status, time=latest)
    if state.is_held:
        yield Statement(kind="held", time=state.held_at or NEVER)


def _reports(attempt: Actuals) -> Iterator[Statement]:
    for kind, field in TIME_FIELDS.items():
        if (at := getattr(attempt, field)) is not None:
            said = {"at": at, "resource": attempt.resource}
            said |= {"amount": attempt.made} if kind != "started" else {}
            yield Statement.model_validate({"kind": kind, "time": NEVER}).model_copy(update=said)


def _descriptions(state: LotState, records: Sequence[Record]) -> Iterator[Statement]:
    """The lot's first data, and each field's last change by each source."""
    changes = [r for r in records if len(r.new["data"]) > 1]
    yield Statement(kind="released", time=NEVER, fields=changes[0].new["data"])
    last = {}
    for record in changes[1:]:
        source = record.details.get("event", {}).get("source", "")
        for name, value in differences(record.old["data"], record.new["data"]).items():
            last[source, name] = record.sequence, value
    for (source, name), (_, value) in sorted(last.items(), key=lambda item: item[1][0]):
        holds = state.data.get(name) == value
        time = (state.amended_at or {}).get(name, NEVER) if holds else NEVER
        yield Statement(kind="amended", time=time, source=source, fields={name: value})
