"""The best plan and bound of a long search, and what may be claimed of them."""

import math
import time

from schemas.schedule import Draft
from strategies.base import Search
from strategies.packing import edd
from strategies.packing.bounds import plain_bound
from strategies.packing.choice import choose
from strategies.packing.drafting import drafted
from strategies.packing.floor import Timed
from strategies.packing.greedy import fresh_plans
from strategies.packing.leftovers import with_leftovers_shipped
from strategies.packing.shop import Shop
from strategies.packing.stability import former_queues, steady

_GAP = 1e-5


class Board:
    """`least_out` is set once it is known that no plan leaves out less."""

    def __init__(self, shop: Shop, search: Search) -> None:
        self.shop, self.search = shop, search
        now, limit = time.monotonic(), shop.problem.plant.time_limit_seconds
        deadline = search.deadline if math.isfinite(search.deadline) else now + limit
        self.deadline = deadline - min(0.3, 0.02 * max(0, deadline - now))
        self.starts = fresh_plans(shop)
        self.first = steady(shop, self.starts[0])
        self.best, self.maker = min(self.first, self.starts[0]), edd.NAME
        self.margin = shop.problem.plant.stability_margin if any(former_queues(shop)) else 0.0
        self.notes: list[str] = []
        self.provable = shop.provable
        self.wanted, exact = choose(shop)
        out = [demand.priority for n, demand in enumerate(shop.demands) if n not in self.wanted]
        self.least_out = (round(sum(out), 6), len(out)) if exact else None
        self.bound = plain_bound(shop, complete=not self.best.rank[1])
        search.report(self.draft())

    def share(self, part: float) -> float:
        """The time by which this part of what is left has passed."""
        now = time.monotonic()
        return now + part * (self.deadline - now)

    @property
    def closed(self) -> bool:
        return self._is_optimal(self.best)

    @property
    def searching(self) -> bool:
        return not self.closed and time.monotonic() < self.deadline

    def _is_optimal(self, timed: Timed) -> bool:
        return timed.rank[:2] == self.least_out and timed.rank[2] <= self.bound + _GAP

    def offer(self, timed: Timed, maker: str) -> None:
        timed = with_leftovers_shipped(self.shop, timed)
        if timed < self.best:
            self.best, self.maker = timed, maker
            self.search.report(self.draft())

    def draft(self) -> Draft:
        moves = self.best.gains_on(self.first, self.margin)
        timed, maker = (self.best, self.maker) if moves else (self.first, edd.NAME)
        claims = {
            "proven": self.provable and self._is_optimal(timed),
            "bound": min(self.bound, timed.rank[2]) if self.provable else None,
            "notes": tuple(self.notes),
        }
        return drafted(self.shop, timed, maker).model_copy(update=claims)
