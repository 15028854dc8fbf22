"""B2MML on the inbox, bare or in a CloudEvent, as an ordinary submission."""

import re
from collections.abc import Callable, Collection

from integration.b2mml.equipment import plant_named
from integration.b2mml.mapping import Mapping
from integration.b2mml.markup import text_of
from integration.b2mml.message import Message
from integration.store.books import Book
from schemas import events
from schemas.base import Json
from schemas.errors import quote, refuse
from schemas.events import Event
from schemas.validation import validate
from worker.intake.decoding import Decoded, from_base64
from worker.intake.order_book.effect import Effect
from worker.intake.order_book.handlers import effect_of


def submission(
    decoded: Decoded,
    book_of: Callable[[str], Book | None],
    now: int,
    plant_ids: Callable[[], Collection[str]],
) -> tuple[Event, Effect]:
    data = decoded.data
    if decoded.bare:
        # In place, so that a rejection too is recorded under its plant.
        data["subject"] = plant_named(
            decoded.bare,
            plant_ids(),
            lambda name: known.plant if (known := book_of(name)) else None,
        )
    event = validate(Event, {k: v for k, v in data.items() if k != "data_base64"} | {"data": {}})
    if event.type != events.LOTS_SUBMITTED:
        message = f"An event of the type {quote(event.type)} cannot carry XML."
        raise refuse("type", event.type, message, f"Send B2MML as {events.LOTS_SUBMITTED}.")
    book = book_of(event.subject)
    if book is None:
        return event, effect_of(event, None, now, plant_ids)  # which words the refusal
    mapping = Mapping(decoded.bare or Message.of(_carried(data)), book.plant)
    event = event.model_copy(update={"data": {"lots": mapping.lots}})
    with mapping.locating():
        effect = effect_of(event, book, now, plant_ids)
    effect.notes[:0] = mapping.notes
    return event, effect


def _carried(data: Json) -> str:
    text, encoded = data.get("data"), data.get("data_base64")
    if isinstance(text, str) and encoded is None:
        return text
    if text is not None or not isinstance(encoded, str):
        remedy = "Give the XML as a string in `data`, or in `data_base64`, and not in both."
        raise refuse("data", text, "The event says that it carries XML, and does not.", remedy)
    charset = re.search(r'charset\s*=\s*"?([\w.:-]+)', data["datacontenttype"], re.IGNORECASE)
    return text_of(from_base64(encoded), charset[1] if charset else None)
