"""Lowers a packing plan's cost as `annealing.py` does, but in compiled code.

Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) in `kernel.py`. This module sets up its
arrays, cools it, and reads the result.
"""

import math
from random import Random

import numpy as np

from strategies.common.compiling import Compiler, Kernel
from strategies.common.cooling import Slices
from strategies.packing.arrays import MOST_TYPES, Model, ints, model_of
from strategies.packing.data import ProblemData
from strategies.packing.search import kernel
from strategies.packing.search.kernel import BEST, Walk
from strategies.packing.timing import PartialSchedule, Plan, Timed

_COMPILER = Compiler(kernel.anneal, kernel.HELPERS, seconds=6)
_NO_DRAWS = np.zeros((0, kernel.DRAWS))
_COOLING, _LEAST_STRIDE = 0.1, 6


class Annealer:
    def __init__(self, data: ProblemData, model: Model, run: Kernel) -> None:
        self._data, self._model, self._run = data, model, run

    def anneal(self, start: Timed, draw: Random, moves: int, heat: float, until: float) -> Timed:
        """It cools by the clock if that is faster than by the count of moves."""
        if not start.plan.steps:
            return start
        walk, draws = walk_of(self._data, start.plan), np.random.default_rng(draw.getrandbits(64))
        self._run(self._model, walk, _NO_DRAWS, 1.0)
        for count, temperature in Slices(64).cooling(heat, _COOLING, moves, until):
            self._run(self._model, walk, draws.random((count, kernel.DRAWS)), temperature)
        plan = Plan(walk.steps[BEST].tolist(), walk.lines[BEST].tolist(), start.plan.crews)
        return min(start, Timed(self._data, plan))


def compiled_annealer(data: ProblemData, deadline: float) -> Annealer | None:
    """None if the types are too many, or there is no time to compile it."""
    if len(data.types) > MOST_TYPES:
        return None
    model, idle = model_of(data), walk_of(data, Plan([], [], 1))
    run = _COMPILER.best(deadline, model, idle, _NO_DRAWS, 1.0)
    return None if run is kernel.anneal else Annealer(data, model, run)


def walk_of(data: ProblemData, plan: Plan) -> Walk:
    at = PartialSchedule(data, plan.crews)
    lasts = range(len(data.types), len(data.types) + len(data.lines))
    state = [at.after, at.ready, at.total, *at.free, *lasts, *at.stock, *at.crews]
    stride = max(_LEAST_STRIDE, len(state) // 8)
    segments = math.ceil(len(plan.steps) / stride)
    states, costs = ints([state] * (segments + 1), len(state)), np.zeros((segments, 3))
    scores = np.zeros((3, 3))
    scores[BEST] = math.inf
    steps, lines = (ints([row] * 3, len(row)) for row in (plan.steps, plan.lines))
    return Walk(steps, lines, scores, states, costs, states.copy(), costs.copy(), stride)
