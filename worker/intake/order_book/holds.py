"""Holds. One is always accepted, and only a later event ends it."""

from schemas import audit
from schemas.book import LotState
from schemas.errors import InputError, quote
from schemas.events import LotReference
from worker.intake.order_book.demands import id_taken
from worker.intake.order_book.effect import Effect, LotChange, Request
from worker.intake.order_book.lookup import if_begun, known_lot, meant, reopened, taken_as_made
from worker.plant_state.registry import model_for


def hold(request: Request) -> Effect:
    request.need_reason()
    lot_id, book, effect = request.data(LotReference).lot_id, request.book, Effect()
    known, near = book.lot(lot_id), book.near(lot_id)
    if known and known.is_demand:
        raise InputError(id_taken("data.lot_id", lot_id, "demand"))
    if known or not near:
        _hold(request, lot_id, known, effect)
        effect.notes += (f"Lot {quote(other)} has nearly the same id." for other in near)
    for other in near if not known else ():
        effect.notes.append(f"There is no lot {quote(lot_id)}. The hold is on {quote(other)}.")
        _hold(request, other, book.lot(other), effect)
    return effect


def lift(request: Request) -> Effect:
    request.need_reason()
    lot_id, effect = request.data(LotReference).lot_id, Effect()
    known = known_lot(request, lot_id, released=False)
    if known.is_held:
        end_hold(request, lot_id, known, audit.HOLD_LIFTED, effect)
    else:
        effect.notes.append(f"Lot {lot_id} is not held.")
    return effect


def end_hold(request: Request, lot_id: str, known: LotState, action: str, effect: Effect) -> bool:
    """Unless the event is older than the hold. Returns whether it has ended."""
    if request.is_older_than(known.held_at):
        effect.notes.append(f"Lot {lot_id} stays held: this event is older than the hold.")
        return False
    state = known if known.is_dropped else reopened(known, request.now)
    status = "released" if state.status == "held" else state.status
    state = state.changed(status=status, on_hold=False, held_at=None)
    if not known.was_released:
        state = state.changed(status="withdrawn", closed=True)
    effect.lots.append(LotChange(action, lot_id, state))
    effect.corrects = request.corrects(lot_id, audit.LOT_HELD)
    if status == "released" and (state.is_long_made or _is_presumed_made(request, lot_id)):
        effect.notes.append(taken_as_made(lot_id))
    return True


def _is_presumed_made(request: Request, lot_id: str) -> bool:
    """A lot of several steps goes on after a hold, with those that it has left."""
    plant, now = request.book.plant, request.now
    is_over = not plant.expects_reports and request.begun().get(lot_id, now + 1) <= now
    return is_over and model_for(plant).single_step


def _hold(request: Request, lot_id: str, known: LotState | None, effect: Effect) -> None:
    if known is None:
        known = LotState(status="released", data={"lot_id": lot_id})
        kept = f"Lot {lot_id} is not released yet. The hold is kept for it."
        effect.notes.append(f"{kept} {meant(request, lot_id)}".strip())
    elif known.is_held:
        effect.notes.append(f"Lot {lot_id} was already held.")
        if known.held_at is not None and request.time <= known.held_at:
            return
    else:
        effect.notes += if_begun(request, lot_id, known)
    effect.lots.append(LotChange(audit.LOT_HELD, lot_id, held(request, known)))


def held(request: Request, known: LotState) -> LotState:
    state = known if known.is_dropped else reopened(known, request.now)
    status = "held" if state.status == "released" else state.status
    return state.changed(status=status, on_hold=True, held_at=request.time)
