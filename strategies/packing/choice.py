"""Which demands to serve when the units of a type do not cover them all."""

from collections import defaultdict
from collections.abc import Collection

from strategies.packing.shop import Shop

_MOST_STATES = 400_000


def choose(shop: Shop, barred: Collection[int] = ()) -> tuple[set[int], bool]:
    """The demands to serve, and whether no other choice leaves less out. Time is not counted."""
    by_type = defaultdict(list)
    for number, demand in enumerate(shop.demands):
        lot_type = shop.demand_types[number]
        possible = demand.due <= shop.horizon and demand.quantity <= shop.units(lot_type)
        if possible and number not in barred:
            by_type[lot_type].append(number)
    chosen: set[int] = set()
    exact, width = True, _MOST_STATES // max(1, len(shop.demands))
    for lot_type, numbers in by_type.items():
        units = shop.units(lot_type)
        if sum(shop.demands[number].quantity for number in numbers) <= units:
            chosen.update(numbers)
        elif (best := _knapsack(shop, numbers, units, width)) is not None:
            chosen.update(best)
        else:
            exact = False
            chosen.update(_densest(shop, numbers, units))
    return chosen, exact


def _knapsack(shop: Shop, numbers: list[int], units: int, width: int) -> list[int] | None:
    # An earlier demand has a higher bit, so that of equal choices the later demand is left out.
    bits = {number: 1 << place for place, number in enumerate(reversed(numbers))}
    best = {0: (0.0, 0, 0)}  # by units used: priority, count and bits of the demands served
    for number in numbers:
        demand = shop.demands[number]
        for used, (priority, count, served) in list(best.items()):
            if (more := used + demand.quantity) <= units:
                offer = round(priority + demand.priority, 6), count + 1, served | bits[number]
                best[more] = max(offer, best.get(more, offer))
        if len(best) > width:
            return None
    served = max(best.values())[2]
    return [number for number in numbers if served & bits[number]]


def _densest(shop: Shop, numbers: list[int], units: int) -> list[int]:
    taken = []
    for number in sorted(
        numbers, key=lambda n: -shop.demands[n].priority / shop.demands[n].quantity
    ):
        if shop.demands[number].quantity <= units:
            units -= shop.demands[number].quantity
            taken.append(number)
    return taken
