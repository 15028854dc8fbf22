"""When a better plan is worth giving up the published one for."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from schemas.changes import firm_order
from schemas.plant import FIRM_GAIN
from schemas.problem import Problem
from schemas.schedule import Activity
from strategies.common.score import AnyScore, gains, gains_share

Plan = TypeVar("Plan")
# A model's way to score a plan, and to list its activities.
Judges = tuple[Callable[[Plan], AnyScore], Callable[[Plan], Iterable[Activity]]]


class Stability:
    """Any change must gain the margin. One to the order of the firm lots must gain a share too."""

    def __init__(self, problem: Problem) -> None:
        self.margin, self.firm = problem.margin, frozenset(problem.firm_lots)
        self._problem = problem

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

    def repaired(
        self,
        kept: Plan,
        repair: Callable[[], Plan],
        score: Callable[[Plan], AnyScore],
        activities: Callable[[Plan], Iterable[Activity]],
    ) -> Plan:
        """`kept`, or its repair if the problem asks for one and that is worth a change."""
        if not self._problem.repairs:
            return kept
        usual = Stability(self._problem.model_copy(update={"keeps_order": False}))
        return other if usual.allows(kept, other := repair(), score, activities) else kept
