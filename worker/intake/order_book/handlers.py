"""Each inbound event type, and what handles it."""

from collections.abc import Callable, Iterable

from integration.store.books import Book
from schemas import events
from schemas.errors import quote, refuse, suggest
from schemas.events import Event
from worker.intake.order_book import (
    actuals,
    cleans,
    holds,
    pins,
    plants,
    releases,
    retractions,
    steps,
)
from worker.intake.order_book.effect import Effect, Request
from worker.intake.order_book.recorded import Recorded

HANDLERS: dict[str, Callable[[Request], Effect]] = {
    events.LOT_RELEASED: releases.release,
    events.LOTS_SUBMITTED: releases.submit,
    events.LOT_AMENDED: steps.amend,
    events.LOT_HELD: holds.hold,
    events.HOLD_LIFTED: holds.lift,
    events.LOT_CANCELLED: steps.cancel,
    events.LOT_PINNED: pins.pin,
    events.LOT_UNPINNED: pins.unpin,
    events.LOT_STARTED: actuals.start,
    events.LOT_COMPLETED: actuals.complete,
    events.LOT_ABORTED: actuals.abort,
    events.LOT_REQUEUED: steps.requeue,
    events.REPORT_RETRACTED: retractions.retract,
    events.CLEAN_COMPLETED: cleans.complete_clean,
    events.DOWNTIME_REPORTED: plants.report_downtime,
}
TYPES = (events.PLANT_CONFIGURED, *HANDLERS)


def effect_of(
    event: Event,
    book: Book | None,
    now: int,
    plant_ids: Callable[[], Iterable[str]],
    earlier: Recorded | None = None,
) -> Effect:
    if event.type not in TYPES:
        message = f"Unknown event type {quote(event.type)}."
        raise refuse("type", event.type, message, suggest(event.type, TYPES))
    if event.type == events.PLANT_CONFIGURED:
        plant = plants.plant_in(event)
        return Effect() if book and event.ifabsent else plants.configure(book, plant, now)
    if book is None:
        remedy = f"{suggest(event.subject, plant_ids())} A new plant needs plant.configured first."
        message = f"Unknown plant {quote(event.subject)}."
        raise refuse("subject", event.subject, message, remedy.strip())
    return HANDLERS[event.type](Request(event, book, now, earlier))
