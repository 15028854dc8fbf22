"""Compiles the annealing kernel if there is time, and runs it in slices that keep a deadline."""

import time
from collections.abc import Callable

import numpy as np

from strategies.common.arrays import Floats
from strategies.common.compiling import Compiler
from strategies.common.cooling import Slices
from strategies.filling.search import kernel
from strategies.filling.search.kernel import COST, DRAWS, Model, Walk

COLD = 0.02  # temperatures are multiples of a typical poor move's cost


Kernel = Callable[[Model, Walk, Floats, float], None]
_COMPILER = Compiler(kernel.anneal, kernel.HELPERS)


def best_kernel(model: Model, walk: Walk, deadline: float) -> Kernel:
    return _COMPILER.best(deadline, model, walk, np.zeros((0, DRAWS)), 0.0)


class Cooler:
    def __init__(self, run: Kernel, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.pace = 1e5  # steps a second
        self._kernel, self._slices = run, Slices(50)

    def cost(self, model: Model, walk: Walk) -> float:
        """The cost of the sequence as it is. This brings its states up to date."""
        self._kernel(model, walk, np.zeros((0, DRAWS)), 0.0)
        return float(walk.costs[-1, COST])

    def cool(
        self, model: Model, walk: Walk, unit: float, heat: float, steps: int, deadline: float
    ) -> None:
        """Reach the cold end by `steps` or by `deadline`, and leave the best sequence seen."""
        began, done = time.monotonic(), 0
        for count, temperature in self._slices.cooling(unit * heat, COLD / heat, steps, deadline):
            self._kernel(model, walk, self.random.random((count, DRAWS)), temperature)
            done += count
        if done:
            self.pace = done / max(time.monotonic() - began, 1e-9)
        walk.sequence[:] = walk.best
        self.cost(model, walk)
