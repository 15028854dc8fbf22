"""When no strategy gives a valid schedule, the lots concerned wait, and the rest is published."""

from collections.abc import Collection, Iterable

from integration.store.books import Book
from schemas.base import Json

# After so many tries without the lots that the rules named, every lot waits.
_NARROW_TRIES = 4
_REMEDY = "It waits, and is tried again with the next event. Check its reports, and the line's."


class LastResort:
    """Which lots to set aside for each further try: none but thaw, the suspects, and then all."""

    def __init__(self, book: Book, cause: str) -> None:
        self._cause, self._tries = cause, 0
        self._open = [name for name, lot in book.open_lots().items() if lot.was_released]
        self._waiting: dict[str, str] = {}

    def next_try(
        self, violations: Iterable[Json], suspects: Collection[str]
    ) -> dict[str, str] | None:
        """Each lot that is to wait, with why. None when nothing is left to try.

        `violations` are those of the last try. If they name no lot, the `suspects` wait.
        """
        self._tries += 1
        if self._tries == 1:
            return {}
        named = {one["lot_id"]: one["message"] for one in violations if one["lot_id"] in self._open}
        choices = (
            (named, dict.fromkeys(suspects, self._cause)) if self._tries <= _NARROW_TRIES else ()
        )
        for found in (*choices, dict.fromkeys(self._open, self._cause)):
            if new := [name for name in found if name not in self._waiting]:
                self._waiting |= {name: _reason(name, found[name]) for name in new}
                return dict(self._waiting)
        return None


def _reason(name: str, cause: str) -> str:
    return f"No valid schedule could be made with {name}. {cause} {_REMEDY}"
