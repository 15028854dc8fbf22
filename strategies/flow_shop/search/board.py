"""The best plan and bound of a long search, and what may be claimed of them."""

import math
import time

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import Search
from strategies.flow_shop import ddga, saga
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated, by_due_day
from strategies.flow_shop.jobs import Plan
from strategies.flow_shop.search.bounds import least_costs
from strategies.flow_shop.search.window import Usage
from strategies.flow_shop.shop import Shop
from strategies.flow_shop.stability import kept

GAP = 1e-5
_SAGA_STARTS = 10  # with time for fewer allocations than this, saga is not worth beginning


class Board:
    """`usage` holds the plan under search: as good as `best`, though perhaps another.

    No plan places more than `most_placed` lots. `least` is the least cost of each that it may.
    """

    def __init__(self, problem: FlowProblem, search: Search) -> None:
        began, limit = time.monotonic(), problem.plant.time_limit_seconds
        deadline = search.deadline if math.isfinite(search.deadline) else began + limit
        self.deadline = deadline - min(0.3, 0.02 * max(0, deadline - began))
        self.shop, self.search = Shop(problem), search
        self.notes: list[str] = []
        self.least = least_costs(self.shop)
        self.most_placed = len(self.least)
        self._cheapest = sorted(self.least.values())
        self._bounds: dict[int, float] = {}  # by the number of lots placed
        self._former = kept(self.shop)
        starts = [self._former, allocated(self.shop, by_due_day(self.shop))]
        self.best = min((plan for plan in starts if plan is not None), key=self.shop.rank)
        self.maker = ddga.NAME
        self.usage = Usage(self.shop, self.best)
        self.start_seconds = time.monotonic() - began
        self._quiet_until = 0.0
        drafting = self.report()
        self.deadline -= 2 * drafting

    def share(self, part: float) -> float:
        """The time by which this part of what is left has passed."""
        now = time.monotonic()
        return now + part * (self.deadline - now)

    @property
    def searching(self) -> bool:
        return not self._is_optimal(self.best) and time.monotonic() < self.deadline

    def run_saga(self, until: float) -> None:
        if not self.searching or time.monotonic() + _SAGA_STARTS * self.start_seconds > until:
            return
        for plan in saga.annealed(self.shop, self.search.seed, until - self.start_seconds):
            if self.shop.rank(plan) < self.shop.rank(self.best):
                self.best, self.maker = plan, saga.NAME
        self.usage = Usage(self.shop, self.best)
        self.report()

    def offer(self, numbers: list[int], part: Plan, maker: str) -> None:
        """Plan these lots as `part` says, unless that is worse. Ties open new ways on."""
        plan = self.usage.plan
        before = {number: plan[number] for number in numbers if number in plan}
        if self.shop.rank(part) > self.shop.rank(before):
            return
        self.usage.replace(numbers, part)
        if self._gains(self.best, plan, 0):
            self.best, self.maker = dict(plan), maker
            if time.monotonic() >= self._quiet_until:
                self.report()

    def raise_bound(self, cost: float) -> None:
        """For plans that place at least as many lots as the best does now."""
        self._bounds[len(self.best)] = max(cost, self._bound(self.best))

    def report(self) -> float:
        """Returns the seconds that it took. A large book is reported less often."""
        began = time.monotonic()
        self.search.report(self.draft())
        seconds = time.monotonic() - began
        self._quiet_until = began + 10 * seconds
        return seconds

    def draft(self) -> Draft:
        plan, maker, former = self.best, self.maker, self._former
        margin = self.shop.problem.plant.stability_margin
        if former is not None and not self._gains(former, plan, margin):
            plan, maker = former, ddga.NAME
        claims = {
            "proven": self._is_optimal(plan),
            "bound": min(self._bound(plan), self.shop.cost(plan)),
            "notes": tuple(self.notes),
        }
        return drafted(self.shop, plan, maker).model_copy(update=claims)

    def _gains(self, old: Plan, new: Plan, margin: float) -> bool:
        if len(old) != len(new):
            return len(new) > len(old)
        return self.shop.cost(old) - self.shop.cost(new) >= max(GAP, margin - GAP)

    def _bound(self, plan: Plan) -> float:
        plain = self.shop.sunk_cost + sum(self._cheapest[: len(plan)])
        return max([plain, *(cost for placed, cost in self._bounds.items() if placed <= len(plan))])

    def _is_optimal(self, plan: Plan) -> bool:
        return len(plan) >= self.most_placed and self.shop.cost(plan) <= self._bound(plan) + GAP
