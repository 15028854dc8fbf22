"""The best plan and bound of a search so far."""

import time

from schemas.schedule import Draft
from strategies.base import Search
from strategies.cycles import dispatch
from strategies.cycles.bounds import earliest_end
from strategies.cycles.jobs import Order
from strategies.cycles.plan import Plan
from strategies.cycles.shop import Shop

_UNLIMITED_SECONDS = 600.0


class Board:
    """`bound` is an instant. It holds for every schedule that leaves out no more than `best`."""

    def __init__(self, shop: Shop, search: Search) -> None:
        self.shop, self.search, self.maker = shop, search, dispatch.NAME
        self.best, self._former = dispatch.starts(shop)
        self.least_out: tuple[float, int] = (0.0, 0)
        self.notes: list[str] = []
        self.bound = earliest_end(shop, self.certain)
        began = time.monotonic()
        self.report()
        end = search.deadline if search.deadline < float("inf") else began + _UNLIMITED_SECONDS
        self.deadline = end - 3 * (time.monotonic() - began)  # the last draft takes time too

    @property
    def certain(self) -> list[Order]:
        """The lots that every schedule as good as the best one makes."""
        return [o for o in self.shop.orders if not self.best.left or o.hard_deadline is None]

    @property
    def proven(self) -> bool:
        return self._proves(self.best)

    @property
    def searching(self) -> bool:
        return not self.proven and time.monotonic() < self.deadline

    def share(self, part: float) -> float:
        now = time.monotonic()
        return now + part * (self.deadline - now)

    def offer(self, plan: Plan | None, maker: str) -> None:
        if plan and plan < self.best:
            fewer_out = plan.rank[:2] < self.best.rank[:2]
            self.best, self.maker = plan, maker
            if fewer_out:
                self.raise_bound(earliest_end(self.shop, self.certain))

    def raise_bound(self, instant: int) -> None:
        self.bound = max(self.bound, instant)

    def report(self) -> None:
        self.search.report(self.draft())

    def draft(self, name: str | None = None) -> Draft:
        plan = dispatch.steady(self.best, self._former)
        maker = dispatch.NAME if plan is self._former else self.maker
        bound = (self.bound - self.shop.start) / 3600
        claims = {"proven": self._proves(plan), "bound": bound, "notes": tuple(self.notes)}
        return plan.draft(name or maker).model_copy(update=claims)

    def _proves(self, plan: Plan) -> bool:
        return plan.rank[:2] <= self.least_out and plan.end <= self.bound
