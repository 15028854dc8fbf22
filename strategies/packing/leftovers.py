"""No demand stays out while the units that a plan leaves over would cover it."""

from bisect import bisect_right

from strategies.packing.floor import IDLE, Plan, Timed, plan_at
from strategies.packing.shop import Shop


def with_leftovers_shipped(shop: Shop, timed: Timed) -> Timed:
    """The lots stay as they are. A demand ships once its units are there, and later ones wait."""
    ships = dict(timed.ships)
    if len(ships) == len(shop.demands):
        return timed
    units = [ends[: bisect_right(ends, shop.horizon)] for ends in shop.arriving]
    lines = [IDLE] * len(shop.lots)
    for lot, line, _, end in timed.runs:
        units[shop.lot_types[lot]].append(end)
        lines[lot] = line
    spare = [stock + len(ends) for stock, ends in zip(shop.stock, units, strict=True)]
    for number in ships:
        spare[shop.demand_types[number]] -= shop.demands[number].quantity
    for number, demand in sorted(enumerate(shop.demands), key=lambda pair: -pair[1].priority):
        covered = demand.quantity <= spare[shop.demand_types[number]]
        if number not in ships and covered and demand.due <= shop.horizon:
            spare[shop.demand_types[number]] -= demand.quantity
            ships[number] = demand.due
    if len(ships) == len(timed.ships):
        return timed
    at, stock, units = shop.ships_from, shop.stock[:], [sorted(ends) for ends in units]
    for number in sorted(ships):
        lot_type = shop.demand_types[number]
        stock[lot_type] -= shop.demands[number].quantity
        ready = units[lot_type][-stock[lot_type] - 1] if stock[lot_type] < 0 else at
        ships[number] = at = max(at, ready, shop.demands[number].due)
    ends = {lot: end for lot, _, _, end in timed.runs}
    steps = plan_at(shop, ends, lines, ships, timed.plan.crews).steps
    starts = {lot: start for lot, _, start, _ in timed.runs}
    # The crews are not limited, since the starts are given and keep the peak as it was.
    plan = Plan(steps, lines, len(shop.lines) + len(shop.under_way), starts)
    shipped = Timed(shop, plan)
    return min(Timed(shop, Plan(steps, lines, timed.plan.crews, starts)), shipped)
