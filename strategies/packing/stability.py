"""The former order on each line, carried over to the book as it is now."""

from collections import deque
from random import Random

from strategies.packing.annealing import anneal, shift, usual_heat
from strategies.packing.choice import choose
from strategies.packing.floor import IDLE, Floor, Plan, Timed, step_of
from strategies.packing.greedy import add_spare, best_line, crew_counts
from strategies.packing.leftovers import with_leftovers_shipped
from strategies.packing.shop import Shop, peak_of

_RETIMING_STEPS = 120_000


def former_queues(shop: Shop) -> list[list[int]]:
    numbers = {lot.lot_id: number for number, lot in enumerate(shop.lots)}
    queues: list[list[int]] = [[] for _ in shop.lines]
    for line, group in enumerate(shop.problem.former_sequence[: len(queues)]):
        lots = [numbers.pop(lot_id) for lot_id in group if lot_id in numbers]
        queues[line] = [lot for lot in lots if line in shop.spans[shop.lot_types[lot]]]
    return queues


def steady(shop: Shop, fresh: Timed) -> Timed:
    """The former order with new lots fitted in, unless `fresh` gains the plant's margin on it."""
    former, margin = former_queues(shop), shop.problem.plant.stability_margin
    if not any(former):
        return fresh
    wanted, _ = choose(shop)
    size = len(shop.lots) + len(shop.demands)
    counts = crew_counts(shop, max(1, min(10, 4_000 // size)))
    retimed = min(
        Timed(shop, _Merge(shop, former, crews, nearest=nearest).plan(wanted))
        for crews in counts
        for nearest in (False, True)
    )
    moves = min(20 * size, _RETIMING_STEPS // size)
    retimed = anneal(shop, retimed, Random(0), moves, usual_heat(shop) / 2, mover=shift)
    kept = with_leftovers_shipped(shop, _as_timed(shop, former, wanted))
    for other in (with_leftovers_shipped(shop, retimed), fresh):
        kept = other if other.gains_on(kept, margin) else kept
    return kept


def _as_timed(shop: Shop, former: list[list[int]], wanted: set[int]) -> Timed:
    """Nothing starts sooner than it was to, since the stock at each shipment hangs on that."""
    times = shop.problem.former_starts
    starts, spans = {}, [(a.start, a.end) for a in shop.under_way]
    for line, queue in enumerate(former):
        for lot in queue:
            if (start := times.get(shop.lots[lot].lot_id)) is not None:
                starts[lot] = start
                spans.append((start, start + shop.spans[shop.lot_types[lot]][line]))
    served = {n for n, demand in enumerate(shop.demands) if demand.demand_id in times}
    peak = max(1, peak_of(spans))
    return min(
        Timed(shop, _Merge(shop, former, crews, nearest=True, starts=starts).plan(demands))
        for crews in (peak, peak + 1)
        for demands in ([wanted] if served <= wanted else [served, wanted])
    )


class _Merge:
    """Draws on the lines' queues as the demands need units."""

    def __init__(
        self,
        shop: Shop,
        former: list[list[int]],
        crews: int,
        *,
        nearest: bool,
        starts: dict[int, int] | None = None,
    ) -> None:
        self.starts = starts or {}
        self.shop, self.crews, self.nearest = shop, crews, nearest
        self.floor, self.lines = Floor(shop, crews), [IDLE] * len(shop.lots)
        self.floor.after = shop.ships_from
        self.steps = [~n for n in range(len(shop.pinned))]
        self.former, self.heads = former, [0] * len(former)
        self.places: list[dict[int, deque[int]]] = [{} for _ in shop.types]  # by type and line
        for line, queue in enumerate(former):
            for place, lot in enumerate(queue):
                self.places[shop.lot_types[lot]].setdefault(line, deque()).append(place)
        self.timeline = deque(
            sorted(
                (self.starts[lot] + shop.spans[shop.lot_types[lot]][line], line, place)
                for line, queue in enumerate(former)
                for place, lot in enumerate(queue)
                if lot in self.starts
            )
        )
        known = {lot for queue in former for lot in queue}
        self.new = [deque(lot for lot in lots if lot not in known) for lots in shop.supply]

    def plan(self, wanted: set[int]) -> Plan:
        shop, floor = self.shop, self.floor
        for number in sorted(wanted):
            lot_type, demand = shop.demand_types[number], shop.demands[number]
            self._catch_up(shop.problem.former_starts.get(demand.demand_id, demand.due))
            needed = demand.quantity - len(shop.arriving[lot_type])
            while floor.stock[lot_type] < needed and self._make(lot_type):
                pass
            floor.ship(number)
            self.steps.append(step_of(shop, number))
        self._catch_up(shop.horizon)
        while waiting := [n for n, queue in enumerate(self.former) if self.heads[n] < len(queue)]:
            self._advance(min(waiting, key=floor.free.__getitem__))
        spare = [lot for lots in self.new for lot in lots]
        self.steps += add_spare(floor, spare, self.lines, thrifty=False)
        return Plan(self.steps, self.lines, self.crews, self.starts)

    def _catch_up(self, until: int) -> None:
        while self.timeline and self.timeline[0][0] <= until:
            _, line, place = self.timeline.popleft()
            while self.heads[line] <= place:
                self._advance(line)

    def _make(self, lot_type: int) -> bool:
        offers = [self._offer(lot_type, line) for line, at in self.places[lot_type].items() if at]
        if offers:
            self._advance(min(offers)[-1])
        elif self.new[lot_type]:
            lot = self.new[lot_type].popleft()
            self._take(lot, best_line(self.floor, lot, 0))
        else:
            return False
        return True

    def _offer(self, lot_type: int, line: int) -> tuple[int, int, int]:
        behind = self.places[lot_type][line][0] - self.heads[line]
        head = self.shop.lot_types[self.former[line][self.heads[line]]]
        end = self.floor.end_on(head, line) + behind * self.shop.spans[lot_type][line]
        return behind if self.nearest else 0, end, line

    def _advance(self, line: int) -> None:
        lot = self.former[line][self.heads[line]]
        self.heads[line] += 1
        self.places[self.shop.lot_types[lot]][line].popleft()
        self._take(lot, line)

    def _take(self, lot: int, line: int) -> None:
        self.lines[lot] = line
        self.steps.append(lot)
        self.floor.run(lot, line, self.starts.get(lot, 0))
