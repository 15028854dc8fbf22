"""Finding the lot that an event names, and what handlers say of a lot's past."""

from schemas.book import Dropped, LotState
from schemas.errors import InputError, quote, refuse, suggest
from worker.intake.order_book.demands import id_taken
from worker.intake.order_book.effect import Request

_LOTS_SEARCHED = 2_000


def known_lot(request: Request, lot_id: str, *, released: bool = True) -> LotState:
    """With `released`, a lot of which only a hold is known counts as unknown."""
    book = request.book
    known = book.lot(lot_id)
    if known is None or (released and not known.was_released):
        hint = "" if known else f"{meant(request, lot_id)} ".lstrip()
        message = f"Plant {book.plant.id} has no lot {quote(lot_id)}."
        raise refuse("data.lot_id", lot_id, message, f"{hint}Release a new lot first.")
    if known.is_demand:
        raise InputError(id_taken("data.lot_id", lot_id, "demand"))
    return known


def meant(request: Request, lot_id: str) -> str:
    """A hint at the lot that an unknown id may stand for."""
    book = request.book
    if near := book.near(lot_id):
        return f"Did you mean {quote(near[0])}?"
    return suggest(lot_id, book.open_lots()) if book.open_count <= _LOTS_SEARCHED else ""


def reopened(known: LotState, now: int) -> LotState:
    """The lot in the open book again. One that was closed as made stays made."""
    if not known.closed:
        return known
    if known.is_dropped:
        return known.changed(closed=False)
    return known.changed(closed=False, reopened=True, reopened_at=now)


def dropped(request: Request, lot_id: str, known: LotState, status: Dropped) -> LotState:
    """A lot that has touched a resource stays open for as long as its work is remembered."""
    state = known if known.is_dropped else reopened(known, request.now)
    has_run = state.is_reported or state.reopened or state.earlier or lot_id in request.begun()
    return state.changed(status=status, on_hold=known.is_held, closed=state.closed or not has_run)


def taken_as_made(lot_id: str) -> str:
    fact = f"Lot {lot_id} is taken as made, since its planned time has passed."
    return f"{fact} If it was not, send lot.requeued."


def if_begun(request: Request, lot_id: str, known: LotState) -> list[str]:
    """What a hold or a cancellation comes too late for."""
    if known.ended_at is not None or known.is_dropped or not known.was_released:
        return []
    planned_end = request.begun().get(lot_id)
    if known.started_at is not None or (planned_end is not None and planned_end > request.now):
        basis = "has started" if known.started_at is not None else "has begun by the published plan"
        remedy = "If it is stopped, report lot.aborted."
        return [f"Lot {lot_id} {basis}, and its resource is not freed. {remedy}"]
    is_made = planned_end is not None and not request.book.plant.expects_reports
    return [taken_as_made(lot_id)] if is_made or known.closed or known.is_long_made else []
