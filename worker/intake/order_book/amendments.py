"""Changing a lot's data, so that an older event never undoes a newer amendment."""

from collections.abc import Iterable

from schemas.base import Json
from schemas.book import LotState
from schemas.models import MODELS
from schemas.plant import Plant
from worker.intake.order_book.effect import Effect, Request


def merged(plant: Plant, data: Json, changes: Json) -> Json:
    """A null removes a field. One for an unknown field stays, to be refused."""
    fields = MODELS[plant.model].lot.model_fields
    return {k: v for k, v in (data | changes).items() if v is not None or k not in fields}


def unless_stale(request: Request, known: LotState, data: Json, effect: Effect) -> Json:
    """`data`, but for the fields that an amendment has set since the event was sent."""
    later = [
        name
        for name, time in (known.amended_at or {}).items()
        if data.get(name) != known.data.get(name) and request.is_older_than(time)
    ]
    if not later:
        return data
    kept = f"Lot {known.data['lot_id']} keeps its {' and '.join(later)}"
    effect.notes.append(f"{kept}: this event is older than the amendment.")
    newer = {name: value for name, value in known.data.items() if name in later}
    return {name: value for name, value in data.items() if name not in later} | newer


def amended(request: Request, known: LotState, data: Json, named: Iterable[str] = ()) -> LotState:
    """An amount that is amended is what is to be made, also after a requeue."""
    times = known.amended_at or {}
    changed = {
        name for name in data.keys() | known.data.keys() if data.get(name) != known.data.get(name)
    }
    changed.update(name for name in named if not request.is_older_than(times.get(name)))
    amount = MODELS[request.book.plant.model].lot.amount_field
    return known.changed(
        data=data,
        amended_at=times | dict.fromkeys(sorted(changed), request.time),
        to_make=None if amount in changed else known.to_make,
    )
