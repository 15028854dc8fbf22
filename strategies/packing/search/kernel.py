"""The moves and the timing of a packing plan's annealing, in the Python that numba compiles.

The steps are cut into segments, and the plant's state is kept at each cut. A move is timed from the
cut before it until the state is again what it was. Lots are made just in time, so that is soon, and
a move costs the same on a book of any length.
"""

import math
from typing import NamedTuple

from strategies.common.arrays import Floats, Ints
from strategies.packing.arrays import Model
from strategies.packing.timing import IDLE

DRAWS = 6  # random numbers a move
# A state begins with these. Then come each line's end, its last type, the stock, and the crews.
AFTER, READY, TOTAL, LINES = range(4)
LEFT_WEIGHT, LEFT, COST = range(3)
NOW, BEST, CHANGE = range(3)
_NOISE = 1e-7
_HOPELESS = 12  # temperatures: a move that has lost so much is not timed to its end


class Walk(NamedTuple):
    """`steps` and `lines` have the rows NOW, BEST and CHANGE, and so has `scores`."""

    steps: Ints
    lines: Ints
    scores: Floats
    states: Ints  # at each cut
    costs: Floats  # of each segment, as scores
    new_states: Ints
    new_costs: Floats
    stride: int


def _before(times: Ints, at: int) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < at else (low, middle)
    return low


def _run(model: Model, state: Ints, lot: int, line: int) -> float:
    """As `PartialSchedule.run`. Returns what the lot costs."""
    if line == IDLE:
        return float(model.savings[lot])
    kind, (kinds, lines) = model.types[lot], model.spans.shape
    span, crew = model.spans[kind, line], LINES + 2 * lines + kinds
    start = state[LINES + line] + model.changes[state[LINES + lines + line], kind]
    start = max(start, state[crew], state[AFTER] + 1 - span)
    stop = model.stops_from[line]
    while stop < model.stops_from[line + 1] and model.stops[stop, 0] < start + span:
        start, stop = max(start, model.stops[stop, 1]), stop + 1
    end = start + span
    if end > model.horizon:
        return float(model.savings[lot])
    while crew + 1 < len(state) and state[crew + 1] <= start:
        crew += 1
    while crew + 1 < len(state) and state[crew + 1] < end:
        state[crew] = state[crew + 1]
        crew += 1
    state[crew] = state[LINES + line] = end
    state[LINES + lines + line] = kind
    state[LINES + 2 * lines + kind] += 1
    state[TOTAL] += 1
    state[READY] = max(state[READY], end)
    return model.wip * (len(model.pinned) - _before(model.pinned, end))


def _ship(model: Model, state: Ints, number: int, costs: Floats) -> None:
    """As `PartialSchedule.ship`."""
    kind, quantity, due = model.demands[number]
    stock = LINES + 2 * model.spans.shape[1] + kind
    at, short = max(state[READY], due), quantity - state[stock]
    if short > model.arriving_from[kind + 1] - model.arriving_from[kind]:
        at = model.horizon + 1
    elif short > 0:
        at = max(at, model.arriving[model.arriving_from[kind] + short - 1])
    if at > model.horizon:
        costs[LEFT_WEIGHT] += model.priorities[number]
        costs[LEFT] += 1
        return
    state[stock] -= quantity
    state[TOTAL] -= quantity
    state[AFTER] = state[READY] = at
    costs[COST] += model.wip * (state[TOTAL] + _before(model.arrivals, at + 1))
    costs[COST] += model.lateness * model.priorities[number] * (at - due)


def _time(model: Model, walk: Walk, first: int, last: int, hopeless: float) -> int:
    """Times the changed plan from that segment on. Returns the cut at which it ends, or 0."""
    change, cut, count = walk.scores[CHANGE], first, walk.steps.shape[1]
    change[LEFT_WEIGHT] = change[LEFT] = change[COST] = 0
    before = walk.states[first]
    while cut < len(walk.costs):
        state, costs = walk.new_states[cut + 1], walk.new_costs[cut]
        for place in range(len(state)):
            state[place] = before[place]
        costs[LEFT_WEIGHT] = costs[LEFT] = costs[COST] = 0
        for place in range(cut * walk.stride, min(count, (cut + 1) * walk.stride)):
            step = walk.steps[CHANGE, place]
            if step >= 0:
                costs[COST] += _run(model, state, step, walk.lines[CHANGE, step])
            elif ~step < len(model.pinned):
                state[AFTER] = model.pinned[~step]
            else:
                _ship(model, state, ~step - len(model.pinned), costs)
        for aim in range(3):
            change[aim] += costs[aim] - walk.costs[cut, aim]
        before, cut = state, cut + 1
        if cut > last:
            if change[COST] > hopeless and change[LEFT_WEIGHT] >= 0:
                return 0
            place = 0
            while place < len(state) and state[place] == walk.states[cut, place]:
                place += 1
            if place == len(state):
                break
    return cut


def _is_within(weight: float, number: float, cost: float, allowed: float) -> bool:
    if abs(weight) > _NOISE:
        return weight < 0
    return number < 0 if number else cost <= allowed


def _copy(walk: Walk, source: int, target: int, low: int, high: int) -> None:
    for place in range(low, high + 1):
        step = walk.steps[target, place] = walk.steps[source, place]
        if step >= 0:
            walk.lines[target, step] = walk.lines[source, step]


def _carry(steps: Ints, here: int, there: int) -> None:
    step, way = steps[here], 1 if there > here else -1
    for place in range(here, there, way):
        steps[place] = steps[place + way]
    steps[there] = step


def _trade(walk: Walk, low: int, high: int, one: int, other: int) -> None:
    """Two lines trade their work between these places."""
    for place in range(low, high + 1):
        step = walk.steps[CHANGE, place]
        if step >= 0 and walk.lines[CHANGE, step] in (one, other):
            walk.lines[CHANGE, step] = one + other - walk.lines[CHANGE, step]


def _is_plan(model: Model, walk: Walk, low: int, high: int) -> bool:
    """Whether each lot's line can run it, and the shipments are in order."""
    shipment, lines = 0, walk.lines[CHANGE]
    for place in range(low, high + 1):
        step = walk.steps[CHANGE, place]
        if step < 0:
            if step > shipment:
                return False
            shipment = step
        elif lines[step] != IDLE and not model.spans[model.types[step], lines[step]]:
            return False
    return True


def _move(model: Model, walk: Walk, here: int, there: int, kind: float, pick: float) -> None:
    """Changes the row CHANGE between these places."""
    steps, lines = walk.steps[CHANGE], walk.lines[CHANGE]
    lot, other = steps[here], steps[there]
    if lot < 0 or (other < 0 and 0.55 <= kind < 0.85):
        _carry(steps, here, there)
        return
    able = model.able[model.types[lot]]
    line = able[1 + int(pick * able[0])]
    if kind < 0.55:
        if kind < 0.35 or lines[lot] == IDLE:
            lines[lot] = IDLE if kind < 0.01 else line
        _carry(steps, here, here if 0.25 < kind < 0.35 else there)
    elif kind < 0.85:
        if kind < 0.78:
            steps[here], steps[there] = other, lot
        if kind > 0.62:
            lines[lot], lines[other] = lines[other], lines[lot]
    else:
        _trade(walk, min(here, there), max(here, there), lines[lot], line)


def _accept(walk: Walk, first: int, cut: int) -> None:
    for segment in range(first, cut):
        for place in range(walk.states.shape[1]):
            walk.states[segment + 1, place] = walk.new_states[segment + 1, place]
        for aim in range(3):
            walk.costs[segment, aim] = walk.new_costs[segment, aim]
    now, best = walk.scores[NOW], walk.scores[BEST]
    for aim in range(3):
        now[aim] += walk.scores[CHANGE, aim]
    weight, number = now[LEFT_WEIGHT] - best[LEFT_WEIGHT], now[LEFT] - best[LEFT]
    if _is_within(weight, number, now[COST] - best[COST], -_NOISE):
        _copy(walk, CHANGE, BEST, 0, walk.steps.shape[1] - 1)
        for aim in range(3):
            best[aim] = now[aim]


def anneal(model: Model, walk: Walk, draws: Floats, temperature: float) -> None:
    """One move for each row of `draws`. With none, a new walk's plan is timed."""
    count, change = walk.steps.shape[1], walk.scores[CHANGE]
    for number in range(max(1, len(draws))):
        low, high, allowed, is_plan = 0, count - 1, math.inf, True
        if len(draws):
            draw = draws[number]
            here = int(draw[0] * count)
            reach = 2 if draw[1] < 0.4 else 5 if draw[1] < 0.75 else 12 if draw[1] < 0.99 else 60
            low, high = max(0, here - reach), min(count - 1, here + reach)
            there = low + int(draw[2] * (high - low + 1))
            low, high = min(here, there), max(here, there)
            allowed = -temperature * math.log(1 - draw[5])
            _move(model, walk, here, there, draw[3], draw[4])
            is_plan = _is_plan(model, walk, low, high)
        first, hopeless = low // walk.stride, allowed + _HOPELESS * temperature
        cut = _time(model, walk, first, high // walk.stride, hopeless) if is_plan else 0
        if cut and (
            not len(draws) or _is_within(change[LEFT_WEIGHT], change[LEFT], change[COST], allowed)
        ):
            _accept(walk, first, cut)
            _copy(walk, CHANGE, NOW, low, high)
        else:
            _copy(walk, NOW, CHANGE, low, high)


HELPERS = (_before, _run, _ship, _time, _is_within, _copy, _carry, _trade, _is_plan, _move, _accept)
