"""Shortens the makespan by changing which machine makes which cycle, and in what order.

Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over the machines' queues, which
`non_delay.py` turns into times. Queues are far fewer than timetables, and any of them gives one
that the operators can follow.
"""

import math
from random import Random

from strategies.common.cooling import temperatures
from strategies.cycles.incumbent import CyclesIncumbent
from strategies.cycles.moves import changed
from strategies.cycles.non_delay import NonDelayScheduler, Queues, Timing, plan_of

MAKER = "queue-search"
_COOLING = 0.05  # the last temperature over the first
_SOFTNESS = 0.015  # of the makespan: how near to the end a machine counts as one of the last
_HEAT = 0.001  # of the makespan
_LATE = 10.0  # seconds of makespan that a second of lateness is worth


def anneal(
    incumbent: CyclesIncumbent, queues: Queues, draw: Random, until: float, moves: int
) -> None:
    """Cools over `moves` or by `until`, whichever comes first."""
    like, span = incumbent.best, max(1, incumbent.best.end - incumbent.data.start)
    scheduler = NonDelayScheduler(incumbent.data, like.end)
    dated = any(order.deadline for order in incumbent.data.orders)
    timing = scheduler.schedule(queues)
    if timing is None or not timing.rows:
        return
    cost = _cost(timing, span, dated)
    for temperature in temperatures(_HEAT * span, _COOLING, moves, until):
        if incumbent.proven:
            return
        other = changed(queues, _machine(timing, draw), draw)
        if other is None or (result := scheduler.schedule(other)) is None:
            continue
        if (new := _cost(result, span, dated)) <= cost + temperature * draw.expovariate(1):
            queues, timing, cost = other, result, new
            incumbent.offer(plan_of(timing, like) if _promising(timing, incumbent) else None, MAKER)


def _promising(timing: Timing, incumbent: CyclesIncumbent) -> bool:
    best, last = incumbent.best, max(ends[-1] for ends in timing.ends)
    if best.score.missed_deadlines or last < max(cycle.end for cycle in best.cycles):
        return True
    total = sum(sum(ends) - len(ends) * incumbent.data.start for ends in timing.ends)
    return last <= best.end and total / 3600 < best.score.sum_of_ends


def _machine(timing: Timing, draw: Random) -> str:
    """A machine to change, drawn with a bias towards those that end late."""
    rows = draw.choices(range(len(timing.rows)), k=draw.choice((1, 3, 12)))
    return timing.rows[max(rows, key=lambda row: timing.ends[row][-1])][0].job.mode.machine


def _cost(timing: Timing, span: int, dated: bool) -> float:
    """A soft maximum, since relieving one of several last machines is progress too."""
    lasts, soft = [ends[-1] for ends in timing.ends], _SOFTNESS * span
    last = max(lasts)
    cost = last + soft * math.log(sum(math.exp((end - last) / soft) for end in lasts))
    if dated:
        for row, ends in zip(timing.rows, timing.ends, strict=True):
            for (job, _), end in zip(row, ends, strict=True):
                cost += _LATE * max(0, end - (job.order.deadline or end))
    return cost
