"""What the floor reports of a lot. It is recorded whatever it broke, and that is flagged."""

from typing import TypeVar

from schemas import audit
from schemas.base import Json
from schemas.book import Actuals, LotState
from schemas.errors import InputError, refuse
from schemas.events import LotActual, LotEnd
from schemas.models import MODELS
from schemas.schedule import Deviation
from schemas.times import DAY, iso
from worker.intake.order_book.effect import Effect, LotChange, Request
from worker.intake.order_book.lookup import known_lot, reopened
from worker.snapshot.book_state import deviations_of

A = TypeVar("A", bound=Actuals)

DAYS_BEFORE_KNOWN = 30
# For each report's action, the field that holds its time, and its name in a sentence.
MOMENTS = {
    audit.LOT_STARTED: ("started_at", "start"),
    audit.LOT_COMPLETED: ("completed_at", "end"),
    audit.LOT_ABORTED: ("aborted_at", "abort"),
}
_AS_PLANNED = "Leave it out for the planned one."
_RETRACT = "If the earlier report is wrong, retract it with report.retracted first."


def start(request: Request) -> Effect:
    return _report(request, audit.LOT_STARTED, request.data(LotActual))


def complete(request: Request) -> Effect:
    return _report(request, audit.LOT_COMPLETED, request.data(MODELS[request.book.plant.model].end))


def abort(request: Request) -> Effect:
    request.need_reason()
    return _report(request, audit.LOT_ABORTED, request.data(MODELS[request.book.plant.model].end))


def _report(request: Request, action: str, actual: LotActual) -> Effect:
    lot_id, (field, moment) = actual.lot_id, MOMENTS[action]
    known, effect = known_lot(request, lot_id), Effect(report=actual.as_json())
    faults = request.book.plant.resource_faults(actual.resource, _AS_PLANNED)
    if faults and actual.resource not in _former_resources(request, lot_id, known):
        raise InputError(*faults).under("data")
    place = _earlier_attempt(known, action, actual.at)
    attempt = known if place is None else known.earlier[place]
    if (recorded := getattr(attempt, field)) is not None:
        fact = f"The {moment} of lot {lot_id} is already recorded, at {iso(recorded)}."
        amount = actual.amount if isinstance(actual, LotEnd) else None
        elsewhere = actual.resource and attempt.resource not in (None, actual.resource)
        is_moved = action == audit.LOT_STARTED and elsewhere
        if actual.at != recorded or amount not in (None, attempt.made) or is_moved:
            raise refuse("data.at", iso(actual.at), fact, _RETRACT)
        effect.notes.append(fact)
        return effect
    _check_time(request, actual, known)
    state = reopened(known, request.now)
    if place is None:
        state = _flagged(
            request, lot_id, known, _with_report(state, action, actual), actual, effect
        )
    else:
        earlier = list(state.earlier)
        earlier[place] = _with_report(earlier[place], action, actual)
        state = state.changed(earlier=tuple(earlier))
        effect.notes.append(f"This is taken as the {moment} of lot {lot_id} before its requeue.")
    effect.lots.append(LotChange(action, lot_id, state))
    return effect


def _former_resources(request: Request, lot_id: str, known: LotState) -> set[str | None]:
    """A lot that has begun on a resource ends there, even if the plant no longer lists it."""
    work = request.book.published_work()
    return {
        known.resource,
        *(a.resource for a in work if a.lot_id == lot_id and a.start < request.now),
    }


def _earlier_attempt(known: LotState, action: str, at: int) -> int | None:
    """The place of the attempt before a requeue that a late report is of."""
    for place, attempt in enumerate(known.earlier):
        if at == getattr(attempt, MOMENTS[action][0]):
            return place
        if attempt.ended_at is not None and at < attempt.ended_at:
            return place
        is_open = attempt.started_at is not None and attempt.ended_at is None
        if action == audit.LOT_ABORTED and is_open and at <= attempt.requeued_at:
            return place
    return None


def _check_time(request: Request, actual: LotActual, known: LotState) -> None:
    request.need_past(actual.at)
    since = known.known_at or request.first_recorded(actual.lot_id)
    if actual.at < since - DAYS_BEFORE_KNOWN * DAY:
        span = f"more than {DAYS_BEFORE_KNOWN} days before lot {actual.lot_id} became known"
        message = f"{iso(actual.at)} is {span}, at {iso(since)}."
        raise refuse("data.at", iso(actual.at), message, "Check its year and month.")


def _with_report(attempt: A, action: str, actual: LotActual) -> A:
    completed_at = attempt.completed_at
    if action == audit.LOT_ABORTED and completed_at is not None and actual.at > completed_at:
        message = f"Lot {actual.lot_id} is completed, at {iso(completed_at)}."
        raise refuse("data.lot_id", actual.lot_id, message, _RETRACT)
    made = actual.amount if isinstance(actual, LotEnd) else None
    changes: Json = {MOMENTS[action][0]: actual.at, "made": attempt.made if made is None else made}
    if action == audit.LOT_STARTED or attempt.resource is None:
        changes["resource"] = actual.resource or attempt.resource
    told = attempt.model_copy(update=changes)
    times = [at for at in (told.started_at, told.aborted_at, told.completed_at) if at is not None]
    if times != sorted(times):
        raise _out_of_order(actual, max(times[:-1]), min(times[1:]))
    return told


def _out_of_order(actual: LotActual, began: int, ended: int) -> InputError:
    message = f"Lot {actual.lot_id} would end at {iso(ended)}, before its start at {iso(began)}."
    return refuse("data.at", iso(actual.at), message, f"Correct the time. {_RETRACT}")


def _flagged(
    request: Request,
    lot_id: str,
    known: LotState,
    state: LotState,
    actual: LotActual,
    effect: Effect,
) -> LotState:
    state, is_abort = state.restated(), state.aborted_at != known.aborted_at
    found: list[Deviation] = []
    if not is_abort:
        if (known.is_held or known.is_dropped) and not known.is_reported:
            message = f"Lot {lot_id} was worked on although it was {known.status}."
            found.append(Deviation("released-only", message, lot_id))
        found += deviations_of(request.inputs(lot_id, state), lot_id, actual.at)
    lot = MODELS[request.book.plant.model].lot.model_validate(state.data)
    whole = state.to_make or lot.amount
    is_short = state.aborted_at is not None or (state.made is not None and state.made < whole)
    if state.completed_at is not None and is_short:
        amounts = f"{state.made or 0:,.10g} of {whole:,.10g}"
        message = f"Lot {lot_id} is closed short, with {amounts} made."
        found.append(Deviation("closed-short", message, lot_id))
    flagged = {deviation.rule for deviation in known.deviations}
    effect.deviations += {d.rule: d for d in found if d.rule not in flagged}.values()
    return state.changed(deviations=(*known.deviations, *effect.deviations))
