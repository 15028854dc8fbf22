"""What no plan can do better than."""

from heapq import heapify, heapreplace

from schemas.times import HOUR
from strategies.packing.shop import Shop


def soonest(shop: Shop) -> list[int]:
    """When each demand can ship at best if all do: by its type's lines, and by all the work."""
    times, at, work = [], shop.ships_from, 0
    stock = [units + len(ends) for units, ends in zip(shop.stock, shop.arriving, strict=True)]
    ends = [[(shop.start + span, span) for span in spans.values()] for spans in shop.spans]
    for heap in ends:
        heapify(heap)
    for demand, lot_type in zip(shop.demands, shop.demand_types, strict=True):
        heap, quickest = ends[lot_type], min(shop.spans[lot_type].values(), default=0)
        for _ in range(min(demand.quantity - stock[lot_type], len(shop.supply[lot_type]))):
            end, span = heap[0]
            heapreplace(heap, (end + span, span))
            at, work = max(at, end), work + quickest
        stock[lot_type] = max(0, stock[lot_type] - demand.quantity)
        at = max(at, demand.due, shop.start + work // len(shop.lines))
        times.append(at)
    return times


def plain_bound(shop: Shop, *, complete: bool) -> float:
    """Fixed work, lots that no line can run, stock that waits, and lateness that is certain."""
    weights, peak = shop.weights, shop.fixed_peak
    able = sum(shop.savings[lot] for lots in shop.supply for lot in lots)
    bound, needs_lots = shop.sunk + sum(shop.savings) - able, False
    if complete:
        stock, total = shop.stock[:], sum(shop.stock)
        for demand, lot_type, at in zip(
            shop.demands, shop.demand_types, soonest(shop), strict=True
        ):
            total -= min(demand.quantity, max(0, stock[lot_type]))
            stock[lot_type] -= demand.quantity
            needs_lots |= stock[lot_type] < 0
            late = (at - demand.due) / HOUR
            bound += weights.wip * total + weights.lateness * demand.priority * late
    if peak or needs_lots:
        return bound + weights.workforce * max(1, peak)
    return bound + min(weights.workforce, able)
