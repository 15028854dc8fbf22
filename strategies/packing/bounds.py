"""A lower bound on a packing plan's cost, from the earliest time at which each demand can ship."""

from heapq import heapify, heapreplace

from schemas.times import HOUR
from strategies.packing.data import ProblemData


def soonest(data: ProblemData) -> list[int]:
    """When each demand can ship at best if all do: by its type's lines, and by all the work."""
    times, at, work = [], data.ships_from, 0
    stock = [units + len(ends) for units, ends in zip(data.stock, data.arriving, strict=True)]
    ends = [[(data.start + span, span) for span in spans.values()] for spans in data.spans]
    for heap in ends:
        heapify(heap)
    for demand, lot_type in zip(data.demands, data.demand_types, strict=True):
        heap, quickest = ends[lot_type], min(data.spans[lot_type].values(), default=0)
        for _ in range(min(demand.quantity - stock[lot_type], len(data.supply[lot_type]))):
            end, span = heap[0]
            heapreplace(heap, (end + span, span))
            at, work = max(at, end), work + quickest
        stock[lot_type] = max(0, stock[lot_type] - demand.quantity)
        at = max(at, demand.due, data.start + work // len(data.lines))
        times.append(at)
    return times


def plain_bound(data: ProblemData, *, complete: bool) -> float:
    """The cost of fixed work, of lots that no line can run, and of certain stock and lateness."""
    weights, peak = data.weights, data.fixed_peak
    able = sum(data.savings[lot] for lots in data.supply for lot in lots)
    bound, needs_lots = data.sunk + sum(data.savings) - able, False
    if complete:
        stock, total = data.stock[:], sum(data.stock)
        for demand, lot_type, at in zip(
            data.demands, data.demand_types, soonest(data), strict=True
        ):
            total -= min(demand.quantity, max(0, stock[lot_type]))
            stock[lot_type] -= demand.quantity
            needs_lots |= stock[lot_type] < 0
            late = (at - demand.due) / HOUR
            bound += weights.wip * total + weights.lateness * demand.priority * late
    if peak or needs_lots:
        return bound + weights.workforce * max(1, peak)
    return bound + min(weights.workforce, able)
