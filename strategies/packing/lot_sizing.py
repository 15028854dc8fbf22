"""A lower bound on a packing plan's cost, for plans that ship every demand.

The relaxation is lot sizing with set-up carry-over (Haase, 1998), whose periods end at the
shipments. It counts how many lots of each type a line ends in each period, and not their order.
It is solved for several numbers of crews, since these limit the work that is done in any time.
"""

import math
import time
from collections.abc import Iterator
from itertools import count, pairwise
from typing import Any

from schemas.times import HOUR
from strategies.common.milp import LpContinuous, LpInteger, LpProblem, Status, lpSum, solve_milp
from strategies.packing.bounds import soonest
from strategies.packing.data import ProblemData

MOST_COUNTS = 3_000
_SPANNED = 4  # periods in a row whose work is held against their length


def counts(data: ProblemData) -> int:
    return len(data.demands) * sum(len(spans) for spans in data.spans)


def lower_bound(data: ProblemData, cost: float, peak: int, deadline: float) -> float:
    """No more than `cost`, that of a known plan. Crews far from its `peak` share a model."""
    least, most = data.fixed_peak, len(data.lines)
    ranges = [(least, peak - 2), (peak + 1, most), (peak - 1, peak - 1), (peak, peak)]
    ranges = (
        [(low, high) for low, high in ranges if least <= low <= high]
        if data.weights.workforce
        else [(0, most)]
    )
    models, bounds = [], []
    for low, high in ranges:
        relaxed = _LotSizing(data, low, high)
        relaxed.model += relaxed.cost <= cost
        models.append(relaxed.model)
        # Every range needs a bound of its own, so each gets a quick one first.
        bounds.append(_bound(relaxed.model, deadline, {"solve_relaxation": True}))
        if bounds[-1] == -math.inf:
            return -math.inf
    tried = set[int]()
    while min(bounds) < cost and (weakest := bounds.index(min(bounds))) not in tried:
        tried.add(weakest)
        others = sum(bound < cost for n, bound in enumerate(bounds) if n not in tried)
        until = (now := time.monotonic()) + (deadline - now) / (1 + min(others, 1))
        bounds[weakest] = max(bounds[weakest], _bound(models[weakest], until, {}))
    return min(cost, *bounds)


def _bound(model: LpProblem, deadline: float, options: dict[str, bool]) -> float:
    outcome = solve_milp(model, deadline, options=options)
    if outcome.status is Status.INFEASIBLE:
        return math.inf
    return -math.inf if outcome.bound is None else outcome.bound


class _LotSizing:
    """It pays for the `fewest` crews, and may use the `most`. The horizon ends a last period."""

    def __init__(self, data: ProblemData, fewest: int, most: int) -> None:
        self._data, self.model, self._names = data, LpProblem("lot_sizing"), count()
        self._kinds = [kind for kind, lots in enumerate(data.supply) if lots]
        end = (max(data.horizon, data.ships_from) - data.start) / HOUR
        soon = [min(end, (at - data.start) / HOUR) for at in soonest(data)]
        self._times = [self._amount(least, end) for least in (*soon, end)]
        places = [(kind, line) for kind in self._kinds for line in data.spans[kind]]
        self._made = [{p: self._whole(len(data.supply[p[0]])) for p in places} for _ in self._times]
        for earlier, later in pairwise(self._times):
            self.model += earlier <= later
        by_line = [list(self._line(line)) for line in range(len(data.lines))]
        longest = max((data.spans[kind][line] for kind, line in places), default=0) / HOUR
        self._within_time([lpSum(hours) for hours in zip(*by_line, strict=True)], most, longest)
        late = lpSum(
            demand.priority * (at - (demand.due - data.start) / HOUR)
            for demand, at in zip(data.demands, self._times, strict=False)
        )
        weights = data.weights
        self.cost = weights.lateness * late + weights.wip * self._stock() + self._not_run()
        self.cost += data.sunk + weights.workforce * fewest + 0 * self._whole(1)
        self.model.setObjective(self.cost)

    def _within_time(self, hours: list[Any], workers: int, longest: float) -> None:
        """Each worker's first lot of a stretch of periods may have begun before it."""
        for last, until in enumerate(self._times):
            self.model += lpSum(hours[: last + 1]) <= workers * until
            for first in range(max(1, last - _SPANNED + 1), last + 1):
                length = until - self._times[first - 1] + longest
                self.model += lpSum(hours[first : last + 1]) <= workers * length

    def _line(self, line: int) -> Iterator[Any]:
        """Has the line's lots and changeovers fit the periods. Yields each one's working hours."""
        data, kinds = self._data, [kind for kind in self._kinds if line in self._data.spans[kind]]
        spans = {kind: data.spans[kind][line] / HOUR for kind in kinds}
        others = {kind: [other for other in kinds if other != kind] for kind in kinds}
        into = {k: min((data.change(n, k) for n in others[k]), default=0) / HOUR for k in kinds}
        # The type that a period leaves on the line. At first it may be any, for nothing.
        left, taken = self._one_of(kinds), []
        for period, made in enumerate(self._made):
            before, left, first = left, self._one_of(kinds), self._one_of(kinds)
            changes = {kind: self._whole(1) for kind in kinds}
            for kind in kinds:
                self.model += made[kind, line] <= len(data.supply[kind]) * (
                    changes[kind] + before[kind]
                )
                self.model += left[kind] <= changes[kind] + before[kind]
                self.model += changes[kind] <= made[kind, line]
                for other in others[kind]:
                    # To end on the type that it began with, it changes to no other, or back.
                    self.model += changes[other] <= 2 - before[kind] - left[kind] + changes[kind]
                    self.model += first[kind] <= made[kind, line] + 1 - changes[other]
            hours = lpSum(spans[kind] * made[kind, line] for kind in kinds)
            taken.append(hours + lpSum(into[kind] * changes[kind] for kind in kinds))
            if period:
                begun = lpSum((spans[kind] + into[kind]) * first[kind] for kind in kinds)
                self.model += taken[-1] - begun <= self._times[period] - self._times[period - 1]
            yield hours
        self._within_time(taken, 1, max((spans[k] + into[k] for k in kinds), default=0))

    def _stock(self) -> Any:
        """Summed over the shipments. Units of fixed lots may serve, but are not charged for."""
        data, total = self._data, []
        held = [
            lpSum([units + len(ends)])
            for units, ends in zip(data.stock, data.arriving, strict=True)
        ]
        for demand, own, made in zip(data.demands, data.demand_types, self._made, strict=False):
            for (kind, _), lots in made.items():
                held[kind] = held[kind] + lots
            held[own] = held[own] - demand.quantity
            total.append(charged := self._amount(0))
            self.model += held[own] + 0 * charged >= 0
            self.model += charged >= lpSum(held) - len(data.arrivals)
        return lpSum(total)

    def _not_run(self) -> Any:
        data = self._data
        runs = {lot: self._amount(0, 1) for lots in data.supply for lot in lots}
        for kind in self._kinds:
            made = (lots for made in self._made for (k, _), lots in made.items() if k == kind)
            self.model += lpSum(made) == lpSum(runs[lot] for lot in data.supply[kind])
        return sum(data.savings) - lpSum(data.savings[lot] * run for lot, run in runs.items())

    def _one_of(self, kinds: list[int]) -> dict[int, Any]:
        flags = {kind: self._whole(1) for kind in kinds}
        if flags:
            self.model += lpSum(flags.values()) == 1
        return flags

    def _whole(self, most: int) -> Any:
        return self.model.add_variable(f"v{next(self._names)}", 0, most, LpInteger)

    def _amount(self, least: float, most: float | None = None) -> Any:
        return self.model.add_variable(f"v{next(self._names)}", least, most, LpContinuous)
