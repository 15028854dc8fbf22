"""The time of planning. Audit records and leases always use the machine's own clock."""

import time
from collections.abc import Callable
from pathlib import Path

from schemas.errors import InputError, ServiceError
from schemas.times import iso, read_time

Clock = Callable[[], int]


def real_clock() -> int:
    return int(time.time())


class FileClock:
    """A clock that several processes share, and that stands still until it is set."""

    def __init__(self, file: Path) -> None:
        self._file = file

    def __call__(self) -> int:
        try:
            return read_time(self._file.read_text())
        except (OSError, ValueError, InputError) as error:
            raise ServiceError(f"The clock file {self._file} cannot be read: {error}") from None

    def set(self, instant: int) -> None:
        draft = self._file.with_suffix(".new")
        draft.write_text(iso(instant))
        draft.replace(self._file)
