"""From a stored order book to the problem of planning it now."""

from integration.store.books import Book
from schemas.times import seconds
from worker.rules.carry import Situation


def situation_of(book: Book, now: int, answer_within: int = 0) -> Situation:
    """Work that will be frozen by the time the answer comes is frozen already."""
    plant = book.plant
    downtime = (*plant.downtime, *book.reports.downtime)
    return Situation(
        plant=plant.model_copy(update={"downtime": downtime}),
        states=book.open_lots(),
        cleans=book.reports.cleans,
        history=book.history,
        standing=book.standing.schedule.activities if book.standing else (),
        memory=book.memory,
        now=now,
        horizon=now + seconds(plant.freeze_hours) + answer_within,
        counted_at=book.reports.counted_at,
    )
