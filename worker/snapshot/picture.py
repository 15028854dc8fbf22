"""A stored book as the picture that `lotline show` and the desk give."""

from integration.store import trail
from integration.store.books import Book
from schemas import audit
from schemas.picture import NOT_RELEASED, Picture, Waiting
from schemas.schedule import RESOURCE_DOWN
from worker.plant_state.beliefs import beliefs
from worker.snapshot.book_state import inputs_of, state_of

_NO_RELEASE = "It is reported, and has no release. Release it, or retract the report."


def picture_of(book: Book, now: int) -> Picture:
    inputs = inputs_of(book, now)
    state = state_of(inputs)
    held = (i for i, lot in inputs.states.items() if lot.is_held and not lot.is_dropped)
    lots = [Waiting(lot_id, "held", _why_held(book, lot_id)) for lot_id in held]
    early = (i for i, lot in inputs.states.items() if lot.is_reported and not lot.was_released)
    lots += (
        Waiting(i, NOT_RELEASED, _NO_RELEASE) for i in early if not inputs.states[i].is_dropped
    )
    listed = {left.id for left in book.standing.schedule.unscheduled} if book.standing else set()
    lots += (
        Waiting(left.id, left.rule, left.reason)
        for left in state.problem.waiting
        if left.rule != RESOURCE_DOWN or left.id in listed
    )
    return Picture(book.plant.id, now, list(beliefs(state.timeline)), lots)


def _why_held(book: Book, lot_id: str) -> str:
    record = trail.last_of_lot(book.connection, [audit.LOT_HELD], book.plant.id, lot_id)
    state = book.lot(lot_id)
    progress = "not released yet" if state and not state.was_released else state and state.status
    also = f" It is {progress}." if progress != "held" else ""
    return f"{record.actor}, record {record.sequence}: {record.reason}{also}" if record else also
