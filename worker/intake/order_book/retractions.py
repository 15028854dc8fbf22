"""Taking a report back. What holds afterwards is what the other reports of that thing say."""

from collections.abc import Sequence
from typing import TypeVar

from schemas import audit, events
from schemas.audit import Record, report_in
from schemas.base import Json
from schemas.book import Actuals, LotState
from schemas.errors import InputError, quote, refuse
from schemas.events import CleanActual, Retraction
from schemas.plant import Downtime, DowntimeReport
from schemas.times import read_time
from worker.intake.order_book.actuals import MOMENTS
from worker.intake.order_book.cleans import merged_clean
from worker.intake.order_book.effect import Effect, LotChange, PlantChange, Request
from worker.intake.order_book.lookup import reopened, taken_as_made
from worker.intake.order_book.plants import is_same_stop, resource_meant
from worker.intake.order_book.recorded import action_of, reference
from worker.plant_state.deviations import OF_A_START, OF_AN_END

A = TypeVar("A", bound=Actuals)

_REVISIONS_KEPT = 50


def retract(request: Request) -> Effect:
    request.need_reason()
    record = _report_named(request, request.data(Retraction))
    report, action = report_in(record), action_of(record)
    alike = [
        other
        for other in request.recorded.reports_like(record)
        if record.lot_id or _is_on_same_line(request, action, report, report_in(other))
    ]
    taken_back = request.recorded.retractions(record).keys() | {record.sequence}
    standing = [other for other in alike if other.sequence not in taken_back]
    revisions = request.recorded.revisions(r for r in alike if r.sequence in taken_back)
    effect = Effect(corrects=reference(record) | {"report": report})
    if record.lot_id and action in MOMENTS:
        _of_lot(request, record, [] if standing else revisions, effect)
    else:
        _of_plant(request, record, [report_in(other) for other in standing], revisions, effect)
    for other in standing[-1:]:
        event = other.details["event"]
        name = f"Event {quote(event['id'])} of {quote(event['source'])}"
        effect.notes.append(f"{name} reports this too, and stands until it is retracted.")
    return effect


def _report_named(request: Request, named: Retraction) -> Record:
    def refusal(cause: str, remedy: str) -> InputError:
        name = f"Event {quote(named.event_id)} of {quote(named.event_source)}"
        return refuse("data.event_id", named.event_id, f"{name} {cause}.", remedy)

    record = request.recorded.of_event(named.event_source, named.event_id)
    if record is None:
        raise refusal("has not been received", "Give the `source` and `id` of the report.")
    where = f"(audit record {record.sequence})"
    if record.action == audit.EVENT_REJECTED:
        raise refusal(f"was rejected {where}, and changed nothing", "It needs no retraction.")
    if record.plant != request.book.plant.id:
        remedy = "Send the retraction with that plant as its subject."
        kind = "a report" if _is_report(record) else "an event"
        raise refusal(f"is {kind} of another plant, {record.plant}", remedy)
    if not _is_report(record):
        remedy = "Only a start, completion, abort, clean or downtime can be retracted."
        raise refusal(f"is a {action_of(record)}, not a report", remedy)
    if earlier := request.recorded.retractions(record).get(record.sequence):
        cause = f"is retracted already (audit record {earlier})"
        raise refusal(cause, "If it was right after all, report it again under a new id.")
    return record


def _is_report(record: Record) -> bool:
    return record.details.get("event", {}).get("type") in events.REPORTS


def _of_lot(request: Request, record: Record, revisions: Sequence[int], effect: Effect) -> None:
    lot_id, report = record.lot_id or "", report_in(record)
    state = request.book.lot(lot_id)
    assert state is not None
    if revisions and report:
        changed = _without(reopened(state, request.now), action_of(record), read_time(report["at"]))
        if changed.earlier != state.earlier and len(changed.earlier) < len(state.earlier):
            effect.notes.append(
                f"The requeue of lot {lot_id} rested on this report, and is undone."
            )
        if changed.is_long_made and not changed.is_reported:
            effect.notes.append(taken_as_made(lot_id))
        state = changed.changed(retracted=(*state.retracted, *revisions)[-_REVISIONS_KEPT:])
    effect.lots.append(LotChange(audit.REPORT_RETRACTED, lot_id, state))


def _without(state: LotState, action: str, at: int) -> LotState:
    field = MOMENTS[action][0]
    if getattr(state, field) == at:
        kept = _cleared(state, field)
        others = OF_AN_END if field == "started_at" else OF_A_START
        still_true = (*others, "released-only", "unplanned") if kept.is_reported else ()
        return kept.restated(deviations=tuple(d for d in state.deviations if d.rule in still_true))
    earlier = [_cleared(one, field) if getattr(one, field) == at else one for one in state.earlier]
    if not earlier or earlier[-1] == state.earlier[-1]:
        return state.changed(earlier=tuple(earlier))
    last = earlier[-1]
    if state.is_reported or last.ended_at is not None:
        return state.changed(earlier=tuple(earlier))
    # Without the report that ended it, the attempt is not over.
    restored = {name: getattr(last, name) for name in (*Actuals.model_fields, "to_make")}
    return state.restated(**restored, earlier=tuple(earlier[:-1]))


def _cleared(attempt: A, field: str) -> A:
    kept = attempt.model_copy(update={field: None})
    made = None if kept.ended_at is None else kept.made
    resource = kept.resource if kept.is_reported and field != "started_at" else None
    return kept.model_copy(update={"made": made, "resource": resource})


def _of_plant(
    request: Request,
    record: Record,
    standing: Sequence[Json],
    revisions: Sequence[int],
    effect: Effect,
) -> None:
    book, report = request.book, report_in(record)
    reports, now_reported = book.reports, standing[-1] if standing else None
    if report and action_of(record) == audit.CLEAN_COMPLETED:
        at, left = read_time(report["at"]), None
        for other in standing:
            left = merged_clean(left, CleanActual.model_validate(other))
        line = _line_of_clean(request, report)
        left = left and left.model_copy(
            update={"resource": line if reports.sole_line else left.resource}
        )
        cleans = (
            left if (c.at, c.line_in(book.plant)) == (at, line) else c for c in reports.cleans
        )
        reports = reports.model_copy(update={"cleans": tuple(filter(None, cleans))})
    elif report:
        wrong, right = (
            _stop(request, report),
            _stop(request, now_reported) if now_reported else None,
        )
        stops = (right if is_same_stop(book.plant, s, wrong) else s for s in reports.downtime)
        reports = reports.model_copy(update={"downtime": tuple(filter(None, stops))})
    if reports != book.reports:
        retracted = (*reports.retracted, *revisions)[-_REVISIONS_KEPT:]
        reports = reports.model_copy(update={"retracted": retracted})
    effect.plant = PlantChange(audit.REPORT_RETRACTED, book.plant, reports, report, now_reported)


def _is_on_same_line(request: Request, action: str, first: Json, second: Json) -> bool:
    if action == audit.CLEAN_COMPLETED:
        return _line_of_clean(request, first) == _line_of_clean(request, second)
    return is_same_stop(request.book.plant, _stop(request, first), _stop(request, second))


def _line_of_clean(request: Request, report: Json) -> str:
    book = request.book
    if (named := report.get("resource")) is not None:
        return str(named)
    at = read_time(report["at"])
    is_unnamed = any(c.at == at and c.resource is None for c in book.reports.cleans)
    return (not is_unnamed and book.reports.sole_line) or book.plant.resources[0]


def _stop(request: Request, report: Json) -> Downtime:
    stop = DowntimeReport.model_validate(report).as_downtime()
    return stop.model_copy(update={"resource": resource_meant(request.book, stop)})
