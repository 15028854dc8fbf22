"""When a better plan is worth giving up the published one for."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from schemas.changes import firm_order
from schemas.plant import FIRM_GAIN
from schemas.problem import Problem
from schemas.schedule import Activity
from strategies.common.score import AnyScore, gains, gains_share

Plan = TypeVar("Plan")


class Stability:
    """Any change must gain the margin. One to the order of the firm lots must gain a share too."""

    def __init__(self, problem: Problem) -> None:
        self.margin, self.firm = problem.margin, frozenset(problem.firm_lots)

    def allows(
        self,
        kept: Plan,
        other: Plan,
        score: Callable[[Plan], AnyScore],
        activities: Callable[[Plan], Iterable[Activity]],
    ) -> bool:
        """Whether `other` may replace `kept`, which has the published order."""
        old, new = score(kept), score(other)
        if not gains(old, new, self.margin):
            return False
        if not self.firm or gains_share(old, new, self.margin, FIRM_GAIN):
            return True
        return firm_order(activities(kept), self.firm) == firm_order(activities(other), self.firm)
