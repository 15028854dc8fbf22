"""Turn the relaxation into a solution by fixing its most used patterns, a few at a time."""

import time
from math import ceil
from random import Random

from strategies.filling.packing.catalogue import Ints, Pattern
from strategies.filling.packing.master import Master
from strategies.filling.packing.scope import Scope

_WIDTHS = (16,)
_ROUNDS = 3  # of pricing after a step, while the goal is in reach
_ROUNDS_TO_RECOVER = 12
_DRIFT = 0.003  # a rise of the LP's value, in setups, that is not worth a round of pricing


def dive(master: Master, scope: Scope, random: Random, noise: float, until: float) -> list[Pattern]:
    """Patterns for all the lots, or for some if `until` passes. `noise` varies the choices.

    The dive keeps to `scope` for as long as the LP can.
    """
    catalogue = master.catalogue
    demand, with_opening = catalogue.demand.copy(), True
    fixed: list[Pattern] = []
    master.pose(demand, with_opening, scope)
    goal = float(ceil(master.objective - 1e-4))
    while time.monotonic() < until and (step := _fix(master, demand, random, noise)):
        fixed += step
        if not demand.any():
            break
        with_opening &= not any(pattern.opening for pattern in step)
        spent = sum(map(master.cost, step))
        expected, goal = master.objective - spent, goal - spent
        floors = catalogue.setup_floors(demand, with_opening)
        master.pose(demand, with_opening, master.scope.after(catalogue, step, floors))
        _reprice(master, expected, goal)
        if master.strays:
            master.pose(demand, with_opening, Scope.whole(catalogue, floors))
            _reprice(master, 0.0, master.objective)
            goal = float(ceil(master.objective - 1e-4))
    return fixed


def _reprice(master: Master, expected: float, goal: float) -> None:
    enough = min(expected + _DRIFT, goal + 1e-4)
    if master.objective <= enough:
        return
    for rounds, _ in enumerate(master.generate(_WIDTHS)):
        patience = _ROUNDS if master.objective <= goal + 1e-4 else _ROUNDS_TO_RECOVER
        if rounds >= patience or master.objective <= enough:
            return


def _fix(master: Master, demand: Ints, random: Random, noise: float) -> list[Pattern]:
    """Take from `demand` the patterns that the LP uses whole, or else the one it uses most."""
    take, support = master.catalogue.take, master.support()
    whole = [
        take(pattern, demand) for amount, pattern in support for _ in range(int(amount + 1e-4))
    ]
    if step := [pattern for pattern in whole if pattern.slots]:
        return step
    for _, pattern in sorted(support, key=lambda entry: noise * random.random() - entry[0]):
        if (taken := take(pattern, demand)).slots:
            return [taken]
    return []
