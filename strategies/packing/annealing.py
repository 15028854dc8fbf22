"""Lowers a packing plan's cost by reordering lots and shipments, and moving lots between lines.

Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983). Stock, lateness and the peak of crews
all follow from the one order, so a move is priced exactly by timing it again.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from random import Random

from strategies.common.cooling import temperatures
from strategies.common.score import Score
from strategies.packing.data import ProblemData
from strategies.packing.timing import IDLE, PartialSchedule, Plan, Timed

Move = tuple[Plan, int]  # and the first step that differs
Mover = Callable[[ProblemData, Plan, Random], Move | None]

_CHECKPOINTS = 8  # saved partial schedules, so that a move is timed from near its first step
_COOLING = 0.03


def _near(place: int, size: int, draw: Random) -> int:
    reach = draw.choice((2, 5, 12, size))
    return draw.randint(max(0, place - reach), min(size - 1, place + reach))


def any_move(data: ProblemData, plan: Plan, draw: Random) -> Move | None:
    steps, lines = plan.steps[:], plan.lines[:]
    here = draw.randrange(len(steps))
    there, lot, kind = _near(here, len(steps), draw), steps[here], draw.random()
    if lot < 0:
        return shift(data, plan, draw)
    spans = data.spans[data.lot_types[lot]]
    if kind < 0.55:
        if kind < 0.35 or lines[lot] == IDLE:
            lines[lot] = IDLE if kind < 0.02 else draw.choice(list(spans))
        there = here if 0.2 < kind < 0.35 else there
        steps.insert(there, steps.pop(here))
    elif (other := steps[there]) >= 0 and other != lot:
        if kind < 0.85:
            steps[here], steps[there] = other, lot
        if kind > 0.65:
            lines[lot], lines[other] = lines[other], lines[lot]
            for moved in (lot, other):
                if lines[moved] != IDLE and lines[moved] not in data.spans[data.lot_types[moved]]:
                    return None
    else:
        return None
    if steps == plan.steps and lines == plan.lines:
        return None
    return Plan(steps, lines, plan.crews), min(here, there)


def shift(data: ProblemData, plan: Plan, draw: Random) -> Move | None:
    """Moves a step, but keeps the order on each line and that of the shipments."""
    steps, lines = plan.steps, plan.lines
    here = there = draw.randrange(len(steps))
    step, way = steps[here], draw.choice((-1, 1))
    for _ in range(draw.choice((1, 2, 4, 8))):
        if not 0 <= there + way < len(steps):
            break
        other = steps[there + way]
        if max(step, other) < 0 or (min(step, other) >= 0 and lines[step] == lines[other]):
            break
        there += way
    if there == here:
        return None
    steps = steps[:]
    steps.insert(there, steps.pop(here))
    return Plan(steps, lines, plan.crews), min(here, there)


def anneal(
    data: ProblemData,
    start: Timed,
    draw: Random,
    moves: int,
    heat: float,
    *,
    mover: Mover = any_move,
    deadline: float = math.inf,
) -> Timed:
    """With a deadline it cools by the clock if that is faster than by the count of moves."""
    plan = Plan(start.plan.steps, start.plan.lines, start.plan.crews)
    if not plan.steps:
        return start
    best, origin = start, PartialSchedule(data, plan.crews)
    cooling = temperatures(heat, _COOLING, moves, deadline)
    for found in walk(origin, plan, draw, cooling, mover, lambda at: at.score(plan.crews)):
        best = min(best, Timed(data, found))
    return best


def walk(
    origin: PartialSchedule,
    plan: Plan,
    draw: Random,
    cooling: Iterable[float],
    mover: Mover,
    scored: Callable[[PartialSchedule], Score],
) -> Iterator[Plan]:
    """Each plan for the steps from `origin` on that scores better than all before it."""
    stride, checkpoints = max(8, len(plan.steps) // _CHECKPOINTS), [origin]
    score = least = scored(_save(checkpoints, plan, 0, stride))
    for temperature in cooling:
        if (move := mover(origin.data, plan, draw)) is None:
            continue
        changed, checkpoint = move[0], move[1] // stride
        offer = scored(checkpoints[checkpoint].fork().follow(changed, checkpoint * stride))
        allowed = temperature * draw.expovariate(1)
        if offer <= (*score.shortfall, score.objective + allowed):
            plan, score = changed, offer
            _save(checkpoints, plan, checkpoint, stride)
            if score < least:
                least = score
                yield plan


def _save(
    checkpoints: list[PartialSchedule], plan: Plan, checkpoint: int, stride: int
) -> PartialSchedule:
    del checkpoints[checkpoint + 1 :]
    for first in range(checkpoint * stride, len(plan.steps), stride):
        checkpoints.append(checkpoints[-1].fork().follow(plan, first, first + stride))
    return checkpoints[-1]


def usual_heat(data: ProblemData) -> float:
    """About what the smallest real step costs: a unit in stock, a lot not run, an hour late."""
    saving = sum(data.savings) / max(1, len(data.savings))
    return max(data.weights.wip, saving) or data.weights.lateness or 1.0
