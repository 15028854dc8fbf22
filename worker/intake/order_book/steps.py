"""What the business decides of a released lot: amended, cancelled, requeued."""

from schemas import audit
from schemas.book import Actuals, Attempt, LotState
from schemas.errors import InputError, refuse
from schemas.events import Amendment, LotReference
from schemas.models import MODELS
from schemas.plant import Lot
from schemas.times import read_time
from worker.intake.order_book.amendments import amended, merged, unless_stale
from worker.intake.order_book.effect import Effect, LotChange, Request
from worker.intake.order_book.lookup import dropped, if_begun, known_lot, reopened, taken_as_made
from worker.intake.order_book.pins import check_circles
from worker.intake.order_book.releases import check_room, read_lot
from worker.plant_state.operations import Operation
from worker.plant_state.timeline import Timeline
from worker.snapshot.book_state import inputs_of, timeline_of

_REMEDIES = {
    "cancelled": "Send lot.requeued first, or release a new lot under another id.",
    "withdrawn": "Release it again first.",
    "started": "Report its end with lot.completed or lot.aborted, or retract its start.",
    "completed": "Hold it to keep it from use, or send lot.requeued to make it again.",
}


def amend(request: Request) -> Effect:
    request.need_reason()
    lot_id, effect = request.data(Amendment).lot_id, Effect()
    known = known_lot(request, lot_id)
    if known.is_dropped or known.status == "completed":
        raise _impossible(lot_id, known, "amended")
    changes = {name: value for name, value in request.event.data.items() if name != "lot_id"}
    if not changes:
        message = f"The amendment of lot {lot_id} names no field."
        raise refuse("data", request.event.data, message, "Add the fields that change.")
    data = read_lot(
        request.book, merged(request.book.plant, known.data, changes), effect.notes
    ).as_json()
    data = unless_stale(request, known, data, effect)
    state = amended(request, known, data, changes)
    if data == known.data and state.to_make == known.to_make:
        return Effect(notes=effect.notes or [f"Lot {lot_id} already has these values."])
    if known.is_reported and request.differs_in_type(known.data, data):
        message = f"Lot {lot_id} has started as {known.data['lot_type']}; its type cannot change."
        raise refuse("data.lot_type", data["lot_type"], message, _REMEDIES["started"])
    if known.closed or known.is_long_made:
        postponed = "not_before" in data and read_time(data["not_before"]) >= request.now
        if known.is_reported or not postponed:
            raise refuse("data.lot_id", lot_id, "The lot is no longer open.", taken_as_made(lot_id))
        state = state.changed(closed=False, reopened=False, reopened_at=None)
    effect.lots.append(LotChange(audit.LOT_AMENDED, lot_id, state))
    check_circles(request.book, effect, {lot_id: "data.pin.after"})
    check_room(request.book, effect)
    return effect


def cancel(request: Request) -> Effect:
    """Of a lot that has started, only once it is aborted, or made and held."""
    request.need_reason()
    lot_id = request.data(LotReference).lot_id
    known = known_lot(request, lot_id, released=False)
    if known.status == "cancelled":
        return Effect(notes=[f"Lot {lot_id} was already cancelled."])
    notes = if_begun(request, lot_id, known)
    if known.status == "started":
        timeline = timeline_of(inputs_of(request.book, request.now))
        if not timeline or lot_id not in timeline.lots.interrupted:
            raise _impossible(lot_id, known, "cancelled")
        notes = []
    elif known.status == "completed" and not known.is_held:
        raise _impossible(lot_id, known, "cancelled")
    state = dropped(request, lot_id, known, "cancelled")
    return Effect([LotChange(audit.LOT_CANCELLED, lot_id, state)], notes=notes)


def requeue(request: Request) -> Effect:
    request.need_reason()
    types, now = MODELS[request.book.plant.model], request.now
    asked = request.data(types.requeue)
    lot_id, effect = asked.lot_id, Effect()
    known = known_lot(request, lot_id)
    if known.status == "withdrawn":
        raise _impossible(lot_id, known, "requeued")
    state, lot = reopened(known, now), types.lot.model_validate(known.data)
    timeline = timeline_of(request.inputs(lot_id, state))
    attempt = _attempt_that_is_over(request, timeline, lot_id, state)
    if attempt is None and not known.is_dropped:
        doing = (
            "under way" if known.is_reported or lot_id in request.begun() else "still to be made"
        )
        remedy = "Report lot.aborted if it is stopped. To change what is to be made, amend it."
        raise refuse(
            "data.lot_id", lot_id, f"Lot {lot_id} is {doing}, and cannot be requeued.", remedy
        )
    to_make = asked.amount
    if attempt is not None:
        to_make = to_make or _rest(timeline, lot, state, effect)
        actuals = dict.fromkeys(Actuals.model_fields)
        state = state.changed(**actuals, deviations=(), earlier=(*state.earlier, attempt))
    to_make = to_make or (None if attempt else state.to_make)
    if to_make and (
        faults := request.book.plant.lot_faults(request.respelt(lot).with_amount(to_make))
    ):
        raise InputError(*faults).under("data")
    state = state.restated(dropped=None, to_make=to_make)
    effect.notes += [f"Lot {lot_id} stays held."] * state.is_held
    effect.lots.append(LotChange(audit.LOT_REQUEUED, lot_id, state))
    ends = (audit.LOT_CANCELLED, audit.LOT_ABORTED, audit.LOT_COMPLETED, audit.LOT_UNREPORTED)
    effect.corrects = request.corrects(
        lot_id, *ends, audit.LOT_STARTED, audit.LOT_CLOSED, audit.LOT_RELEASED
    )
    check_room(request.book, effect)
    return effect


def _attempt_that_is_over(
    request: Request, timeline: Timeline | None, lot_id: str, state: LotState
) -> Attempt | None:
    """None if the lot has not begun, or is still under way."""
    now, last = request.now, None
    is_over = state.ended_at is not None or (state.is_long_made and not state.is_reported)
    if timeline is None:
        is_over |= request.begun().get(lot_id, now + 1) <= now
    else:
        work = [op for op in (*timeline.shown, *timeline.hidden) if op.lot_id == lot_id]
        last = max(work, key=lambda op: op.end, default=None)
        is_over |= lot_id in timeline.lots.interrupted or lot_id in timeline.unreported
        is_over |= _is_presumed_made(timeline, lot_id, last) or (state.is_long_made and not work)
    if not is_over:
        return None
    return Attempt(
        **{name: getattr(state, name) for name in Actuals.model_fields},
        to_make=state.to_make,
        requeued_at=now,
        lot_type=state.data.get("lot_type"),
        work=last.steps[-1] if last else None,
    )


def _is_presumed_made(timeline: Timeline, lot_id: str, last: Operation | None) -> bool:
    if last is None or last.overdue or last.end > timeline.now:
        return False
    plan = timeline.lots.plans.get(lot_id, ())
    return timeline.model.single_step or all(op.end <= timeline.now for op in plan)


def _rest(timeline: Timeline | None, lot: Lot, state: LotState, effect: Effect) -> float | None:
    """What is left of an aborted lot, and of an unreported attempt all. None for the whole lot."""
    whole, name = state.to_make or lot.amount, f"lot {lot.lot_id}"
    if state.aborted_at is not None:
        if state.made is None:
            effect.notes.append(f"The abort of {name} gave no amount, so none counts as made.")
        elif state.made >= whole:
            message = f"All of {name} is reported as made, so there is no rest."
            raise refuse("data.lot_id", lot.lot_id, message, "Give the amount to make.")
        return round(whole - state.made, 6) if state.made else state.to_make
    if timeline and (share := timeline.lots.share_before_interruption(lot.lot_id)) < 1:
        rest = max(1, round(whole * (1 - share)))
        basis = f"By the time that {name} ran before the stop, {rest:,} are left"
        effect.notes.append(f"{basis}. If that is wrong, amend its {lot.amount_field}.")
        return rest
    return None if state.is_reported else state.to_make


def _impossible(lot_id: str, known: LotState, step: str) -> InputError:
    message = f"Lot {lot_id} is {known.status}, and cannot be {step}."
    return refuse("data.lot_id", lot_id, message, _REMEDIES[known.status])
