"""The plant that is configured now, against the one that a submitted file brings."""

from integration.audit.wording import differences
from integration.store.books import Book
from schemas.errors import ServiceError, refuse
from schemas.loosened import loosened
from schemas.plant import Plant
from worker.cli.terminal import tell
from worker.runtime.services import Services

_DIFFERENCES_SHOWN = 60


def live_plant(services: Services, plant_id: str) -> Plant | None:
    """Raises ServiceError without a database, as a sender may have Redis alone."""
    with services.database.read() as connection:
        book = Book.load(connection, plant_id)
    return book.plant if book else None


def is_live(services: Services, plant: Plant) -> bool:
    """Whether the plant is known to be configured so. If it is otherwise, that is refused."""
    try:
        live = live_plant(services, plant.id)
    except ServiceError:
        unseen = f"There is no database here to compare plant {plant.id} with."
        tell(f"{unseen} If it is configured otherwise, it stays so, and the lots are rejected.")
        return False
    if live is None or live.as_json() == plant.as_json():
        return live is not None
    _show_difference(live, plant, services.clock())
    message = f"Nothing was sent: plant {plant.id} is configured otherwise than in the file."
    remedy = f"Add --reconfigure to replace its configuration, or use --to {plant.id} to keep it."
    raise refuse("", None, message, remedy)


def _show_difference(live: Plant, plant: Plant, now: int) -> None:
    found = [str(one) for one in differences(live.as_json(), plant.as_json(), plant.zone)]
    if (more := len(found) - _DIFFERENCES_SHOWN) > 0:
        found[_DIFFERENCES_SHOWN:] = [f"{more:,} more differences"]
    tell(f"The file would change plant {plant.id}:")
    tell(*(f"  {line}" for line in found or ["only the order or form of its entries"]))
    if sentences := loosened(live, plant, now):
        tell("That drops or loosens limits:", *(f"  {sentence}" for sentence in sentences))
