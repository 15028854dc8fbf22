"""The time that a search may take. Every instant here is on `time.monotonic`."""

import math
import time

from schemas.problem import Problem
from strategies.base import Search

_RESERVED_SHARE, _MOST_RESERVED_SECONDS = 0.02, 0.3


class OutOfTime(Exception):
    """The deadline passed in the middle of a step."""


def check_clock(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise OutOfTime


class TimeBudget:
    """Searching stops at `deadline`, which leaves time to hand in the last draft."""

    def __init__(self, problem: Problem, search: Search) -> None:
        now = time.monotonic()
        own_limit = now + problem.plant.time_limit_seconds
        self.deadline = self._limit = search.deadline if search.deadline < math.inf else own_limit
        self.reserve(min(_MOST_RESERVED_SECONDS, _RESERVED_SHARE * max(0, self._limit - now)))

    def reserve(self, seconds: float) -> None:
        """Stop at least this long before the time limit."""
        self.deadline = min(self.deadline, self._limit - seconds)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def share(self, part: float, most_seconds: float = math.inf) -> float:
        """The instant by which this part of the remaining time has passed."""
        now = time.monotonic()
        return now + min(most_seconds, part * (self.deadline - now))
