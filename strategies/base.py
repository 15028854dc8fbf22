"""What a strategy is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from schemas.base import StrictModel
from schemas.schedule import Draft


class NoOptions(StrictModel):
    """The parameters of a strategy that has none."""


@dataclass(frozen=True)
class Search:
    """The terms of one run: when to stop, how to draw, and whom to tell of each better draft."""

    deadline: float = math.inf  # on time.monotonic
    seed: int = 0
    report: Callable[[Draft], None] = lambda draft: None
    cores: int = 1


@dataclass(frozen=True)
class Strategy:
    """`plan(problem, options, search)` returns a draft.

    A `slow` strategy runs on the `milp` queue, in a process that can be killed. Any other must
    answer within moments, and give the same draft for the same problem, options and seed.
    `warm_up` does once what the first `plan` would otherwise spend its time limit on. A filling
    strategy without `plans_sites` is refused for any plant but one plain line.
    """

    name: str
    summary: str
    plan: Callable[[Any, Any, Search], Draft]
    options: type[StrictModel] = NoOptions
    slow: bool = False
    warm_up: Callable[[], None] | None = None
    plans_sites: bool = False
