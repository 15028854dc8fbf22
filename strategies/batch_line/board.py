"""The best plan and bound of a long search so far."""

import math
import time

from schemas.batch_line import BatchProblem
from schemas.schedule import Draft
from schemas.times import HOUR
from strategies.base import Search
from strategies.batch_line import edd
from strategies.batch_line.bounds import least_end
from strategies.batch_line.drafting import drafted
from strategies.batch_line.gaps import filled
from strategies.batch_line.line import Line
from strategies.batch_line.timing import Plan


class Board:
    def __init__(self, problem: BatchProblem, search: Search) -> None:
        self.line, self.search = Line(problem), search
        limit = time.monotonic() + problem.plant.time_limit_seconds
        self.deadline = search.deadline if math.isfinite(search.deadline) else limit
        self.plan, self.maker = edd.first_plan(self.line), edd.NAME
        self.bound = least_end(self.line, self.plan)
        self.fewest_left_out = False  # shown by a MILP
        self.notes: list[str] = []
        search.report(self.draft())

    @property
    def settled(self) -> bool:
        """Whether no schedule leaves less out."""
        return self.fewest_left_out or not self.plan.left_out

    @property
    def proven(self) -> bool:
        return self.settled and self.bound >= self.plan.end

    @property
    def done(self) -> bool:
        return self.proven or time.monotonic() >= self.deadline

    def share(self, fraction: float) -> float:
        """The time at which that much of what is left will have passed."""
        now = time.monotonic()
        return now + fraction * (self.deadline - now)

    def offer(self, plan: Plan, maker: str) -> None:
        if plan.rank < self.plan.rank:
            left_out = self.plan.rank[:2]
            self.plan, self.maker = filled(self.line, plan), maker
            if self.plan.rank[:2] < left_out:
                self.bound = max(self.bound, least_end(self.line, self.plan))
            self.search.report(self.draft())

    def raise_bound(self, end: int) -> None:
        if end > self.bound:
            self.bound = end
            self.search.report(self.draft())

    def draft(self) -> Draft:
        bound = (self.bound - self.line.problem.start) / HOUR
        claims = {"proven": self.proven, "bound": bound, "notes": tuple(self.notes)}
        return drafted(self.line, self.plan, self.maker).model_copy(update=claims)
