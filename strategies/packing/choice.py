"""Chooses the demands to serve when the units of a type do not cover them all.

For each type this is a 0-1 knapsack, solved by dynamic programming over the units used (Bellman,
1957). Past a limit of states, the most priority per unit goes first.
"""

from collections import defaultdict
from collections.abc import Collection

from strategies.packing.data import ProblemData

_MOST_STATES = 400_000


def choose(data: ProblemData, barred: Collection[int] = ()) -> tuple[set[int], bool]:
    """The demands to serve, and whether no other choice leaves less out. Time is not counted."""
    by_type = defaultdict(list)
    for number, demand in enumerate(data.demands):
        lot_type = data.demand_types[number]
        possible = demand.due <= data.horizon and demand.quantity <= data.units(lot_type)
        if possible and number not in barred:
            by_type[lot_type].append(number)
    chosen: set[int] = set()
    exact, width = True, _MOST_STATES // max(1, len(data.demands))
    for lot_type, numbers in by_type.items():
        units = data.units(lot_type)
        if sum(data.demands[number].quantity for number in numbers) <= units:
            chosen.update(numbers)
        elif (best := _knapsack(data, numbers, units, width)) is not None:
            chosen.update(best)
        else:
            exact = False
            chosen.update(_densest(data, numbers, units))
    return chosen, exact


def _knapsack(data: ProblemData, numbers: list[int], units: int, width: int) -> list[int] | None:
    # An earlier demand has a higher bit, so that of equal choices the later demand is left out.
    bits = {number: 1 << place for place, number in enumerate(reversed(numbers))}
    best = {0: (0.0, 0, 0)}  # by units used: priority, count and bits of the demands served
    for number in numbers:
        demand = data.demands[number]
        for used, (priority, count, served) in list(best.items()):
            if (more := used + demand.quantity) <= units:
                offer = round(priority + demand.priority, 6), count + 1, served | bits[number]
                best[more] = max(offer, best.get(more, offer))
        if len(best) > width:
            return None
    served = max(best.values())[2]
    return [number for number in numbers if served & bits[number]]


def _densest(data: ProblemData, numbers: list[int], units: int) -> list[int]:
    taken = []
    for number in sorted(
        numbers, key=lambda n: -data.demands[n].priority / data.demands[n].quantity
    ):
        if data.demands[number].quantity <= units:
            units -= data.demands[number].quantity
            taken.append(number)
    return taken
