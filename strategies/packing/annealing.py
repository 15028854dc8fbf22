"""Simulated annealing over the order of steps and the lots' lines."""

import math
import time
from collections.abc import Callable
from random import Random

from strategies.packing.floor import IDLE, Floor, Plan, Timed
from strategies.packing.shop import Shop

Move = tuple[Plan, int]  # and the first step that differs
Mover = Callable[[Shop, Plan, Random], Move | None]

_MARKS = 8  # saved floors, so that a move is timed from near its first step
_COOLING = 0.03


def _near(place: int, size: int, draw: Random) -> int:
    reach = draw.choice((2, 5, 12, size))
    return draw.randint(max(0, place - reach), min(size - 1, place + reach))


def any_move(shop: Shop, plan: Plan, draw: Random) -> Move | None:
    steps, lines = plan.steps[:], plan.lines[:]
    here = draw.randrange(len(steps))
    there, lot, kind = _near(here, len(steps), draw), steps[here], draw.random()
    if lot < 0:
        return shift(shop, plan, draw)
    spans = shop.spans[shop.lot_types[lot]]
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
                if lines[moved] != IDLE and lines[moved] not in shop.spans[shop.lot_types[moved]]:
                    return None
    else:
        return None
    if steps == plan.steps and lines == plan.lines:
        return None
    return Plan(steps, lines, plan.crews), min(here, there)


def shift(shop: Shop, plan: Plan, draw: Random) -> Move | None:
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
    shop: Shop,
    start: Timed,
    draw: Random,
    moves: int,
    heat: float,
    *,
    mover: Mover = any_move,
    deadline: float | None = None,
) -> Timed:
    """With a deadline it cools by the clock if that is faster than by the count of moves."""
    plan, best = Plan(start.plan.steps, start.plan.lines, start.plan.crews), start
    if not plan.steps:
        return start
    stride = max(8, len(plan.steps) // _MARKS)
    marks = [Floor(shop, plan.crews)]
    rank = least = _mark(marks, plan, 0, stride).rank(plan.crews)
    began = 0.0 if deadline is None else time.monotonic()
    for count in range(moves):
        progress = count / moves
        if deadline is not None:
            if (now := time.monotonic()) >= deadline:
                break
            progress = max(progress, (now - began) / (deadline - began))
        if (move := mover(shop, plan, draw)) is None:
            continue
        changed, mark = move[0], move[1] // stride
        offer = marks[mark].fork().follow(changed, mark * stride).rank(plan.crews)
        allowed = -heat * _COOLING**progress * math.log(1 - draw.random())
        if offer <= (*rank[:2], rank[2] + allowed):
            plan, rank = changed, offer
            _mark(marks, plan, mark, stride)
            if rank < least:
                least, best = rank, min(best, Timed(shop, plan))
    return best


def _mark(marks: list[Floor], plan: Plan, mark: int, stride: int) -> Floor:
    del marks[mark + 1 :]
    for first in range(mark * stride, len(plan.steps), stride):
        marks.append(marks[-1].fork().follow(plan, first, first + stride))
    return marks[-1]


def usual_heat(shop: Shop) -> float:
    """About what the smallest real step costs: a unit in stock, a lot not run, an hour late."""
    saving = sum(shop.savings) / max(1, len(shop.savings))
    return max(shop.weights.wip, saving) or shop.weights.lateness or 1.0
