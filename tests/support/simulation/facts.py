"""The plain records that the simulation is made of. Times are seconds since 1970."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol

Json = dict[str, Any]
MINUTE, HOUR, DAY = 60, 3600, 86400
CALENDAR = {"days": ["mon", "tue", "wed", "thu", "fri", "sat"], "from": "06:00", "to": "18:00"}


def iso(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds(text: str) -> int:
    return int(datetime.fromisoformat(text).timestamp())


def in_shift(time: int) -> bool:
    moment = datetime.fromtimestamp(time, UTC)
    return moment.weekday() < 6 and 6 <= moment.hour < 18


def off_shift(time: int) -> list[tuple[int, int]]:
    """The hours of the coming week in which nobody works."""
    hours = range(time - time % HOUR, time + 7 * DAY, HOUR)
    return [(hour, hour + HOUR) for hour in hours if not in_shift(hour)]


def end_of_work(start: int, length: int, pauses: Iterable[tuple[int, int]]) -> int:
    for pause_start, pause_end in sorted(pauses):
        if pause_end > start and pause_start < start + length:
            length -= max(0, pause_start - start)
            start = pause_end
    return start + length


class Lotline(Protocol):
    """The scheduler, as a plant sees it. What is queued is planned together with the next event."""

    def set_clock(self, time: str) -> None: ...
    def send(self, kind: str, data: Json, **attributes: str) -> Json: ...
    def queue(self, kind: str, data: Json, **attributes: str) -> Json: ...
    def newly_published(self) -> list[Json]: ...
    def failures(self) -> list[str]: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Settings:
    """A `silent` floor keeps to the plan, and reports only its stops.

    `first_release` leaves out the events and plant fields that Lotline 0.1 does not know.
    """

    expects_reports: bool = False
    silent: bool = False
    release_lifts_hold: bool = True
    first_release: bool = False


@dataclass
class Lot:
    """`size` and `made` are in the model's unit. `began` is the start of the present attempt."""

    id: str
    type: str
    size: int
    data: Json
    made: int = 0
    made_before: int = 0  # in earlier attempts
    began: int | None = None
    held_at: int | None = None
    cancelled: bool = False
    aborted: bool = False

    @property
    def allowed(self) -> bool:
        return self.held_at is None and not self.cancelled

    @property
    def finished(self) -> bool:
        return self.made >= self.size


@dataclass(frozen=True)
class Activity:
    """A line of a published schedule."""

    kind: str
    resource: str
    start: int
    end: int
    lot: Lot | None = None
    state: str | None = None


@dataclass
class Job:
    """Work that the floor has really begun. It takes `overrun` longer than it should."""

    activity: Activity
    start: int
    length: int
    overrun: int = 0
    due: int = 0
    end: int = 0
    in_doubt: bool = False  # Lotline lacked a report when it began


@dataclass(frozen=True)
class Stop:
    resource: str
    start: int
    end: int
    breaks_clean: bool
