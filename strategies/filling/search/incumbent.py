"""The incumbent of a filling line's search."""

from typing import Any

from schemas.schedule import Draft
from strategies.base import Search
from strategies.common.incumbent import Incumbent
from strategies.common.score import TOLERANCE
from strategies.common.spans import NEVER
from strategies.common.time_budget import TimeBudget
from strategies.filling.job import Job
from strategies.filling.move_prices import MovePrices
from strategies.filling.single_line.bounds import lateness_bound
from strategies.filling.single_line.timing import FillingScore, Plan

_KEPT = "The former order is kept: no better one gains the stability margin."


class FillingIncumbent(Incumbent[Plan]):
    """`lower_bound` is on the makespan. `lowest` is the best score seen, even if it was not taken.

    `link_cost` is charged for each pair of former neighbours that a plan parts, or more.
    """

    def __init__(
        self,
        job: Job,
        search: Search,
        budget: TimeBudget,
        start: Plan,
        maker: str,
        max_blocks: int | None = None,
        link_cost: float = 0.0,
    ) -> None:
        self.job, self.line, kept = job, job.line, job.kept(start)
        super().__init__(search, budget, kept or start, maker, kept, job.stability)
        self.max_blocks, self.link_cost = max_blocks, link_cost
        self.lowest = self.best.score
        self.lateness_bound = round(lateness_bound(self.line, job.possible), 8)
        self.relaxed_lateness = 0.0  # a lower bound that also holds where gaps are filled
        self.optimum: FillingScore | None = None
        self._is_solved = self.exact_method_ran = False
        former, problem = [lot for block in job.former for lot in block], self.line.problem
        ends = None
        if kept and problem.plant.firm_days:
            timed = zip(kept.order, (end for block in kept.ends for end in block), strict=True)
            ends = dict.fromkeys(former, NEVER) | dict(timed)
        self.prices = MovePrices(problem, self.line.lots, [former], link_cost, ends)
        self.offer(start, maker)

    def score(self, plan: Plan) -> FillingScore:
        return plan.score

    def simple_bound(self) -> float:
        return 0.0  # the job puts it into every draft

    def drafted(self, plan: Plan, maker: str) -> Draft:
        is_kept = plan is self.former and self.lowest < plan.score and not self.max_blocks
        return self.job.draft(maker, plan, notes=[_KEPT] * is_kept)

    def offer(self, plan: Plan | None, maker: str) -> None:
        self.lowest = min(self.lowest, plan.score) if plan else self.lowest
        super().offer(plan, maker)

    def offer_optimum(self, plan: Plan, maker: str) -> None:
        """Take note that no plan has a lower score."""
        self.optimum, self._is_solved = plan.score, not self.over_cap(plan)
        if self._is_solved and plan.score < self.best.score and self.is_worth_a_change(plan):
            self._adopt(plan, maker)
        self._unreported = True
        self.offer(plan, maker)

    def raise_lateness_bound(self, value: float) -> None:
        """For the plans that leave nothing out."""
        self.relaxed_lateness, self._unreported = max(self.relaxed_lateness, value), True

    def improves(self, plan: Plan) -> bool:
        return self._key(plan) < self._key(self.best) and self.is_worth_a_change(plan)

    def is_worth_a_change(self, plan: Plan) -> bool:
        return bool(self.former and self.over_cap(self.former)) or super().is_worth_a_change(plan)

    @property
    def proven(self) -> bool:
        """The optimum is known, though the former order may stay in its place."""
        return self._is_solved

    @property
    def lateness_matters(self) -> bool:
        """Whether lateness may still fall; if not, the makespan is what is left to gain."""
        return self.line.has_dues and self.lowest.lateness > self.lateness_bound + TOLERANCE

    def over_cap(self, plan: Plan) -> bool:
        return self.max_blocks is not None and plan.cleans > self.max_blocks

    def claims(self, plan: Plan) -> dict[str, Any]:
        job, optimum, bound, proven = self.job, self.optimum, 0.0, False
        if not job.usable_gaps:
            if not job.dated and job.is_complete(plan):
                bound = self.lower_bound
            if optimum and optimum.shortfall == plan.score.shortfall:
                bound = optimum.lateness if job.dated else optimum.makespan
                proven = plan.score <= optimum
        if job.dated and not plan.left_out:
            bound = max(bound, self.relaxed_lateness)
        return {"proven": proven, "bound": max(bound, job.lower_bound(plan))}

    def _key(self, plan: Plan) -> tuple[float, ...]:
        score = plan.score
        if self.link_cost:
            score = self.prices.charged(score, [plan.order], for_lateness=self.lateness_matters)
        weight, count, *costs = score
        return weight, count, self.over_cap(plan), *costs
