"""Ships the left-out demands that a plan's spare units would cover."""

from bisect import bisect_right

from strategies.packing.data import ProblemData
from strategies.packing.timing import IDLE, Plan, Timed, plan_at


def with_leftovers_shipped(data: ProblemData, timed: Timed) -> Timed:
    """The lots stay as they are. A demand ships once its units are there, and later ones wait."""
    ships = dict(timed.ships)
    if len(ships) == len(data.demands):
        return timed
    units = [ends[: bisect_right(ends, data.horizon)] for ends in data.arriving]
    lines = [IDLE] * len(data.lots)
    for lot, line, _, end in timed.runs:
        units[data.lot_types[lot]].append(end)
        lines[lot] = line
    spare = [stock + len(ends) for stock, ends in zip(data.stock, units, strict=True)]
    for number in ships:
        spare[data.demand_types[number]] -= data.demands[number].quantity
    for number, demand in sorted(enumerate(data.demands), key=lambda pair: -pair[1].priority):
        covered = demand.quantity <= spare[data.demand_types[number]]
        if number not in ships and covered and demand.due <= data.horizon:
            spare[data.demand_types[number]] -= demand.quantity
            ships[number] = demand.due
    if len(ships) == len(timed.ships):
        return timed
    at, stock, units = data.ships_from, data.stock[:], [sorted(ends) for ends in units]
    for number in sorted(ships):
        lot_type = data.demand_types[number]
        stock[lot_type] -= data.demands[number].quantity
        ready = units[lot_type][-stock[lot_type] - 1] if stock[lot_type] < 0 else at
        ships[number] = at = max(at, ready, data.demands[number].due)
    ends = {lot: end for lot, _, _, end in timed.runs}
    steps = plan_at(data, ends, lines, ships, timed.plan.crews).steps
    starts = {lot: start for lot, _, start, _ in timed.runs}
    # The crews are not limited, since the starts are given and keep the peak as it was.
    plan = Plan(steps, lines, len(data.lines) + len(data.under_way), starts)
    shipped = Timed(data, plan)
    return min(Timed(data, Plan(steps, lines, timed.plan.crews, starts)), shipped)
