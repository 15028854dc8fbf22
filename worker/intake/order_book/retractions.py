"""Taking a report back. What holds afterwards is what the other reports of that thing say."""

from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter

from integration.store.topics import NEVER
from schemas import audit, events
from schemas.audit import Record, report_in
from schemas.base import Json
from schemas.book import CleanReport, LotState, Reports, Statement
from schemas.errors import InputError, quote, refuse
from schemas.events import Retraction
from schemas.plant import Downtime, DowntimeReport
from schemas.times import read_time
from worker.intake.order_book import downtime
from worker.intake.order_book.actuals import MOMENTS, statement_of
from worker.intake.order_book.attempts import attempts_in
from worker.intake.order_book.cleans import merged_clean
from worker.intake.order_book.effect import Effect, LotChange, PlantChange, Request
from worker.intake.order_book.lookup import made_note, reopen
from worker.intake.order_book.recorded import History, action_of, reference
from worker.plant_state.deviations import OF_A_START, OF_AN_END

_REVISIONS_KEPT = 50


def retract(request: Request) -> Effect:
    record, (alike, retractions) = _report_named(request, request.data(Retraction))
    report, action = report_in(record), action_of(record)
    taken_back = retractions.keys() | {record.sequence}
    standing = [other for other in alike if other.sequence not in taken_back]
    revisions = request.recorded.revisions(r for r in alike if r.sequence in taken_back)
    effect = Effect(corrects=reference(record) | {"report": report})
    if record.lot_id and action in MOMENTS:
        _of_lot(request, record, standing, revisions, effect)
    else:
        _of_plant(request, record, standing, revisions, effect)
    for other in standing[-1:]:
        event = other.details["event"]
        name = f"Event {quote(event['id'])} of {quote(event['source'])}"
        effect.notes.append(f"{name} reports this too, and stands until it is retracted.")
    return effect


def _report_named(request: Request, named: Retraction) -> tuple[Record, History]:
    def refusal(cause: str, remedy: str) -> InputError:
        name = f"Event {quote(named.event_id)} of {quote(named.event_source)}"
        return refuse("data.event_id", named.event_id, f"{name} {cause}.", remedy)

    record = request.recorded.of_event(named.event_source, named.event_id)
    if record is None:
        remedy = "Give the `source` and `id` of the report. If it is yet to come, retract it then."
        raise refusal("has not been received", remedy)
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
    if record.lot_id:
        history = request.recorded.lot_history(record)
    else:
        history = history_of(request, action_of(record), report_in(record), record.sequence)
    if earlier := history.retractions.get(record.sequence):
        cause = f"is retracted already (audit record {earlier})"
        raise refusal(cause, "If it was right after all, report it again under a new id.")
    return record, history


def _is_report(record: Record) -> bool:
    return record.details.get("event", {}).get("type") in events.REPORTS


def _of_lot(
    request: Request,
    record: Record,
    standing: Sequence[Record],
    revisions: Sequence[int],
    effect: Effect,
) -> None:
    lot_id, report = record.lot_id or "", report_in(record)
    known = state = request.lot(lot_id)
    assert known is not None and state is not None
    said = MOMENTS[action_of(record)][0], read_time(report["at"]) if report else None
    wrong = [one for one in known.statements if (one.kind, one.at) == said]
    right = [_as_statement(request, other, wrong) for other in standing]
    if wrong:
        statements = _without(known.statements, wrong, right)
        state = request.folded(reopen(known, request.now), statements)
        if len(state.earlier) < len(known.earlier):
            undone = f"The requeue of lot {lot_id} rested on this report, and is undone."
            effect.notes.append(undone)
        if state.is_taken_as_made and not state.is_reported:
            effect.notes.append(made_note(lot_id))
        state = _with_true_deviations(known, state, said[0])
        if not right or state.resource != known.resource:
            state = state.changed(retracted=(*state.retracted, *revisions)[-_REVISIONS_KEPT:])
        state = state if statements else state.changed(closed=True)
    effect.lots.append(LotChange(audit.REPORT_RETRACTED, lot_id, state))


def _as_statement(request: Request, record: Record, alike: Sequence[Statement]) -> Statement:
    """That of a report which may only have repeated one of those `alike`."""
    event, action = record.details["event"], action_of(record)
    actual = request.types.end.model_validate(report_in(record))
    own = {"source": event["source"], "id": event["id"], "time": _time_of(record)}
    arrived = next((one.arrived for one in alike if one.arrived is not None), None)
    return statement_of(request, action, actual).model_copy(update=own | {"arrived": arrived})


def _without(
    statements: Sequence[Statement], wrong: Sequence[Statement], right: Sequence[Statement]
) -> list[Statement]:
    """Without the report that ended it an attempt is not over, so its requeue goes too."""
    place = statements.index(wrong[0])
    kept = [*statements[:place], *right, *(one for one in statements[place:] if one not in wrong)]
    before, after = attempts_in(statements)[-2:], attempts_in(kept)[-2:]
    requeue = after[0].requeue
    if requeue and not after[1].reports and after[0].actuals.ended_at is None:
        rested_on_it = any(one in wrong for one in before[0].reports)
        return [one for one in kept if one is not requeue] if rested_on_it else kept
    return kept


def _with_true_deviations(known: LotState, state: LotState, kind: str) -> LotState:
    times = attrgetter("started_at", "ended_at", "completed_at")
    if times(known) == times(state):
        return state
    others = OF_AN_END if kind == "started" else OF_A_START
    still_true = (*others, "released-only", "unplanned") if state.is_reported else ()
    return state.changed(deviations=tuple(d for d in known.deviations if d.rule in still_true))


def _of_plant(
    request: Request,
    record: Record,
    standing: Sequence[Record],
    revisions: Sequence[int],
    effect: Effect,
) -> None:
    book, report = request.book, report_in(record)
    reports, holding = book.reports, report_in(standing[-1]) if standing else None
    if report and action_of(record) == audit.CLEAN_COMPLETED:
        reports = _with_other_cleans(request, report, standing)
    elif report:
        holding, time = _stop_that_holds(request, standing)
        wrong, right = _stop(request, report), _stop(request, holding) if holding else None
        if right and not right.reason:  # as intake had filled it in
            given = [report_in(one).get("reason") for one in reversed(standing)]
            reason = next(filter(None, [*given, *(one.reason for one in standing)]), None)
            right = right.model_copy(update={"reason": reason})
        stops = (
            right if downtime.is_same_stop(book.plant, s, wrong) else s for s in reports.downtime
        )
        reports = reports.model_copy(update={"downtime": tuple(filter(None, stops))})
        effect.reset_topics[downtime.topic_of(book, wrong)] = time
    if reports != book.reports and holding != report:
        retracted = (*reports.retracted, *revisions)[-_REVISIONS_KEPT:]
        reports = reports.model_copy(update={"retracted": retracted})
    effect.plant = PlantChange(audit.REPORT_RETRACTED, book.plant, reports, report, holding)


def _with_other_cleans(request: Request, wrong: Json, standing: Sequence[Record]) -> Reports:
    plant, reports = request.book.plant, request.book.reports
    at, line, cleans = read_time(wrong["at"]), _line_of_clean(request, wrong), []
    for clean in reports.cleans:
        if (clean.at, clean.line_in(plant)) != (at, line):
            cleans.append(clean)
            continue
        left = None
        for other in standing:
            own = {name: other.details["event"][name] for name in ("source", "id")}
            left = merged_clean(left, CleanReport.model_validate(report_in(other) | own))
        kept = {"resource": clean.resource, "arrived": clean.arrived}
        cleans += [left.model_copy(update=kept)] if left else []
    return reports.model_copy(update={"cleans": tuple(cleans)})


def _stop_that_holds(request: Request, records: Sequence[Record]) -> tuple[Json | None, datetime]:
    """Of these reports of one stop, with its time."""
    holding, since = None, NEVER
    for record in records:
        report, time = report_in(record), _time_of(record)
        if holding is None or not downtime.why_it_holds(
            _stop(request, holding), since, _stop(request, report), time
        ):
            holding, since = report, time
    return holding, since


def _time_of(record: Record) -> datetime:
    """Formats 1 and 2 did not record it."""
    text = record.details.get("counts_from")
    return datetime.fromisoformat(text) if text else NEVER


def history_of(request: Request, action: str, report: Json, at: int = 0) -> History:
    """That of a clean or stop on its line, as of the record `at` or else of now."""
    plant = request.book.plant

    def is_on_same_line(other: Json) -> bool:
        if action == audit.CLEAN_COMPLETED:
            return _line_of_clean(request, report) == _line_of_clean(request, other)
        return downtime.is_same_stop(plant, _stop(request, report), _stop(request, other))

    return request.recorded.history(plant.id, action, report, is_on_same_line, at)


def _line_of_clean(request: Request, report: Json) -> str:
    book = request.book
    if (named := report.get("resource")) is not None:
        return str(named)
    at = read_time(report["at"])
    is_unnamed = any(c.at == at and c.resource is None for c in book.reports.cleans)
    return (not is_unnamed and book.reports.sole_line) or book.plant.resources[0]


def _stop(request: Request, report: Json) -> Downtime:
    stop = DowntimeReport.model_validate(report).as_downtime()
    return stop.model_copy(update={"resource": downtime.resource_meant(request.book, stop)})
