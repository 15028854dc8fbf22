"""What a search knows so far: its best plan, its bounds, and whether it is done."""

import time
from itertools import pairwise

from schemas.schedule import Draft
from strategies.base import Search
from strategies.filling.bounds import lateness_floor
from strategies.filling.job import Job
from strategies.filling.timing import TOLERANCE, Plan, Rank, gains

_QUIET_SECONDS_PER_LOT = 2e-4  # a report costs time in proportion to its lots


class Board:
    """`link_cost` is charged for each pair of former neighbours that a plan parts."""

    def __init__(
        self,
        job: Job,
        search: Search,
        start: Plan,
        name: str,
        max_blocks: int | None = None,
        link_cost: float = 0.0,
    ) -> None:
        self.job, self.line, self.seed = job, job.line, search.seed
        self.max_blocks, self.link_cost = max_blocks, link_cost
        self.kept = job.kept(start)
        self.best, self.name = self.kept or start, name
        self.lowest = self.best.rank
        self.makespan_floor = 0.0
        self.lateness_floor = round(lateness_floor(self.line, job.possible), 8)
        self.optimum: Rank | None = None
        self.done = self.exact_method_ran = False
        former = [lot for block in job.former for lot in block]
        self.former_before = {after: before for before, after in pairwise([-1, *former])}
        self._report, self._quiet_until = search.report, 0.0
        self._news = True
        self.offer(start, name)

    def offer(self, plan: Plan, name: str) -> None:
        self.lowest = min(self.lowest, plan.rank)
        if self._key(plan) < self._key(self.best) and self._worth_the_change(plan):
            self.best, self.name, self._news = plan, name, True
        self.announce()

    def settle(self, plan: Plan, name: str) -> None:
        """Take note that no plan has a lower rank."""
        self.optimum, self.done = plan.rank, not self.over_cap(plan)
        if plan.rank < self.best.rank and not self.over_cap(plan) and self._worth_the_change(plan):
            self.best, self.name = plan, name
        self._news = True
        self.offer(plan, name)

    def raise_makespan_floor(self, hours: float) -> None:
        if hours > self.makespan_floor:
            self.makespan_floor = hours
            self._news |= not self.job.dated

    @property
    def lateness_matters(self) -> bool:
        """Whether lateness may still fall; if not, the makespan is what is left to gain."""
        return self.line.has_dues and self.lowest.lateness > self.lateness_floor + TOLERANCE

    def over_cap(self, plan: Plan) -> bool:
        return self.max_blocks is not None and plan.cleans > self.max_blocks

    def announce(self) -> None:
        """Report what is new, unless the last report was too recent."""
        if self._news and time.monotonic() >= self._quiet_until:
            self._report(self.draft())
            self._news = False
            self._quiet_until = time.monotonic() + _QUIET_SECONDS_PER_LOT * len(self.line.lots)

    def draft(self, notes: tuple[str, ...] = ()) -> Draft:
        job, rank, bound, proven = self.job, self.best.rank, 0.0, False
        if not job.usable_gaps:
            if not job.dated and job.is_complete(self.best):
                bound = self.makespan_floor
            if self.optimum and self.optimum[:2] == rank[:2]:
                bound = self.optimum.lateness if job.dated else self.optimum.makespan
                proven = rank <= self.optimum
        if self.best is self.kept and self.lowest < rank and not self.max_blocks:
            notes += ("The former order is kept: no better one gains the stability margin.",)
        return job.draft(self.name, self.best, bound, proven, notes)

    def _worth_the_change(self, plan: Plan) -> bool:
        kept = self.kept
        return kept is None or self.over_cap(kept) or gains(kept.rank, plan.rank, self.job.margin)

    def _key(self, plan: Plan) -> tuple[float, ...]:
        weight, count, late, makespan, *rest = plan.rank
        charge = self.link_cost * self._broken_links(plan) if self.link_cost else 0.0
        if self.lateness_matters:
            return weight, count, self.over_cap(plan), late + charge, makespan, *rest
        return weight, count, self.over_cap(plan), late, makespan + charge, *rest

    def _broken_links(self, plan: Plan) -> int:
        former = self.former_before
        order = [lot for lot in plan.order if lot in former]
        return sum(former[after] != before for before, after in pairwise([-1, *order]))
