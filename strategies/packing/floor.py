"""Timing. A plan is an order of lot ends and shipments, and each happens as early as that allows.

A lot that is listed after a shipment ends after it, if only by a second. So the order alone
settles the stock at each shipment, and lots are made just in time.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field

from schemas.times import HOUR
from strategies.packing.shop import Shop, peak_of

IDLE = -1
TOLERANCE = 1e-6

Rank = tuple[float, int, float]  # priority left out, demands left out, cost


@dataclass(frozen=True)
class Plan:
    """A step is a lot, or `~n` for shipment n: the shop's pinned ones, then its demands.

    `lines` has each lot's line or IDLE. At most `crews` lots run at once. A step that cannot be
    taken within the horizon, or without stock, is passed over.
    """

    steps: list[int]
    lines: list[int]
    crews: int
    not_before: Mapping[int, int] = field(default_factory=dict)


def step_of(shop: Shop, demand: int) -> int:
    return ~(len(shop.pinned) + demand)


class Floor:
    """The plant after some steps. `runs` holds (lot, line, start, end), `ships` (demand, time)."""

    def __init__(self, shop: Shop, crews: int) -> None:
        self.shop = shop
        self.free, self.ended, self.last = shop.free[:], shop.ended[:], shop.last[:]
        self.crews = [shop.start] * max(1, crews, shop.fixed_peak)  # when each is free, in order
        for activity in shop.under_way:
            self._take_crew(max(activity.start, shop.start), activity.end)
        self.stock, self.total = shop.stock[:], sum(shop.stock)
        self.after, self.ready = shop.start, shop.ships_from  # the last shipment; the next
        self.cost = shop.sunk + sum(shop.savings)
        self.runs: list[tuple[int, int, int, int]] = []
        self.ships: list[tuple[int, int]] = []

    def fork(self) -> "Floor":
        other = copy(self)
        other.free, other.ended, other.last = self.free[:], self.ended[:], self.last[:]
        other.crews, other.stock = self.crews[:], self.stock[:]
        other.runs, other.ships = self.runs[:], self.ships[:]
        return other

    def end_on(self, lot_type: int, line: int, not_before: int = 0) -> int:
        shop = self.shop
        span = shop.spans[lot_type][line]
        changed = self.ended[line] + shop.change(self.last[line], lot_type)
        start = max(changed, self.free[line], self.crews[0], self.after + 1 - span, not_before)
        if stops := shop.stops[line]:
            place = max(0, bisect_left(stops, (start, 0)) - 1)
            while place < len(stops) and stops[place][0] < start + span:
                start = max(start, stops[place][1])
                place += 1
        return start + span

    def run(self, lot: int, line: int, not_before: int = 0) -> bool:
        shop = self.shop
        lot_type = shop.lot_types[lot]
        end = self.end_on(lot_type, line, not_before)
        if end > shop.horizon:
            return False
        start = end - shop.spans[lot_type][line]
        self._take_crew(start, end)
        self.free[line] = self.ended[line] = end
        self.last[line] = lot_type
        self.stock[lot_type] += 1
        self.total += 1
        self.cost -= shop.savings[lot]
        if end > self.ready:
            self.ready = end
        elif shop.pinned:
            self.cost += shop.weights.wip * (len(shop.pinned) - bisect_left(shop.pinned, end))
        self.runs.append((lot, line, start, end))
        return True

    def ship(self, number: int) -> bool:
        shop = self.shop
        demand, lot_type = shop.demands[number], shop.demand_types[number]
        at, short = max(self.ready, demand.due), demand.quantity - self.stock[lot_type]
        if short > len(shop.arriving[lot_type]):
            return False
        if short > 0:
            at = max(at, shop.arriving[lot_type][short - 1])
        if at > shop.horizon:
            return False
        self.stock[lot_type] -= demand.quantity
        self.total -= demand.quantity
        self.after = self.ready = at
        self.cost += shop.weights.wip * (self.total + bisect_right(shop.arrivals, at))
        self.cost += shop.weights.lateness * demand.priority * (at - demand.due) / HOUR
        self.ships.append((number, at))
        return True

    def follow(self, plan: Plan, first: int = 0, stop: int | None = None) -> "Floor":
        pinned, lines, waits = self.shop.pinned, plan.lines, plan.not_before
        for step in plan.steps[first:stop]:
            if step >= 0:
                if lines[step] != IDLE:
                    self.run(step, lines[step], waits.get(step, 0))
            elif ~step < len(pinned):
                self.after = pinned[~step]
            else:
                self.ship(~step - len(pinned))
        return self

    def rank(self, peak: int) -> Rank:
        demands, left = self.shop.demands, 0.0
        if len(self.ships) < len(demands):
            shipped = {number for number, _ in self.ships}
            left = round(sum(d.priority for n, d in enumerate(demands) if n not in shipped), 6)
        cost = round(self.cost + self.shop.weights.workforce * peak, 7)
        return left, len(demands) - len(self.ships), cost

    def _take_crew(self, start: int, end: int) -> None:
        # The crew that came free last, which leaves the others for lots that start sooner.
        del self.crews[max(0, bisect_right(self.crews, start) - 1)]
        insort(self.crews, end)


class Timed:
    """A plan with its times and its true rank."""

    def __init__(self, shop: Shop, plan: Plan) -> None:
        floor = Floor(shop, plan.crews).follow(plan)
        self.plan, self.runs, self.ships = plan, floor.runs, floor.ships
        spans = [(a.start, a.end) for a in shop.under_way] + [run[2:] for run in self.runs]
        self.peak = max(shop.fixed_peak, peak_of(spans))
        self.rank = floor.rank(self.peak)

    def __lt__(self, other: "Timed") -> bool:
        return self.rank < other.rank

    def gains_on(self, other: "Timed", margin: float) -> bool:
        if self.rank[:2] != other.rank[:2]:
            return self.rank < other.rank
        return other.rank[2] - self.rank[2] >= max(margin - TOLERANCE, TOLERANCE)


def plan_at(
    shop: Shop, ends: Mapping[int, int], lines: list[int], ships: Mapping[int, int], crews: int
) -> Plan:
    """The plan that has its steps in the order of these times. Other lots come last."""
    events = [(end, 0, lot) for lot, end in ends.items()]
    events += [(at, 1 + n, ~n) for n, at in enumerate(shop.pinned)]
    events += [(at, 1 + len(shop.pinned) + n, step_of(shop, n)) for n, at in ships.items()]
    rest = [lot for lots in shop.supply for lot in lots if lot not in ends]
    return Plan([step for *_, step in sorted(events)] + rest, lines, crews)
