"""The best rank of a problem a few seconds long, by trying every second for everything."""

from itertools import pairwise, product

from schemas.packing import PROCESS, SHIP
from schemas.times import HOUR, seconds
from tests.support.changeovers import hours_between


def best_rank(problem):
    plant = problem.plant
    horizon = problem.start + seconds(plant.horizon_hours)
    demands = sorted(problem.demands, key=lambda demand: demand.due)
    shipped = {a.demand_id: [a.start] for a in problem.fixed if a.kind == SHIP}
    times = [
        shipped.get(d.demand_id) or [None, *range(max(d.due, problem.start), horizon + 1)]
        for d in demands
    ]
    orders = [
        chosen
        for chosen in product(*times)
        if all(a <= b for a, b in pairwise(at for at in chosen if at is not None))
    ]
    cheapest = {}  # shipments depend only on when each type's units arrive
    for chosen in product(*(_places(problem, lot, horizon) for lot in problem.lots)):
        runs = [run for run in chosen if run]
        if _apart(plant, runs):
            peak = max((sum(r[1] <= run[1] < r[2] for r in runs) for run in runs), default=0)
            idle = sum(x.priority for x, run in zip(problem.lots, chosen, strict=True) if not run)
            cost = plant.weights.workforce * peak + plant.weights.unassigned * idle
            ends = tuple(sorted(run[2:] for run in runs))
            cheapest[ends] = min(cost, cheapest.get(ends, cost))
    ranks = (
        _rank(plant, demands, order, ends, cost)
        for ends, cost in cheapest.items()
        for order in orders
    )
    return min(filter(None, ranks))


def _places(problem, lot, horizon):
    for a in problem.fixed:
        if a.kind == PROCESS and a.lot_id == lot.lot_id:
            return [(a.resource, a.start, a.end, lot.lot_type)]
    return [None] + [
        (line, start, start + seconds(hours), lot.lot_type)
        for line, hours in problem.plant.hours[lot.lot_type].items()
        for start in range(problem.start, horizon - seconds(hours) + 1)
        if not any(
            stop.resource in (None, line)
            and start < stop.end
            and stop.start < start + seconds(hours)
            for stop in problem.plant.downtime
        )
    ]


def _apart(plant, runs):
    given = plant.changeover.as_json()
    for a, b in pairwise(sorted(runs)):
        if a[0] == b[0] and b[1] - a[2] < seconds(hours_between(given, a[3], b[3])):
            return False
    return True


def _rank(plant, demands, order, ends, cost):
    stock, out = dict(plant.stock), []
    for demand, at in zip(demands, order, strict=True):
        if at is None:
            out.append(demand.priority)
            continue
        stock[demand.lot_type] -= demand.quantity
        made = [lot_type for end, lot_type in ends if end <= at]
        if stock[demand.lot_type] + made.count(demand.lot_type) < 0:
            return None
        cost += plant.weights.wip * (sum(stock.values()) + len(made))
        cost += plant.weights.lateness * demand.priority * (at - demand.due) / HOUR
    return sum(out), len(out), cost
