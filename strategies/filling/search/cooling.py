"""Drive the annealing kernel in slices that are short enough to keep a deadline."""

import time

import numpy as np

from strategies.filling.search.compiled import Kernel
from strategies.filling.search.kernel import COST, DRAWS, Model, Walk

COLD = 0.02  # temperatures are multiples of a typical poor move's cost

_SLICE_SECONDS = 0.01
_LEVELS = 30


class Cooler:
    def __init__(self, kernel: Kernel, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.pace = 1e5  # steps a second
        self._kernel, self._slice = kernel, 50

    def cost(self, model: Model, walk: Walk) -> float:
        """The cost of the sequence as it is. This brings its states up to date."""
        self._kernel(model, walk, np.zeros((0, DRAWS)), 0.0)
        return float(walk.costs[-1, COST])

    def cool(
        self, model: Model, walk: Walk, unit: float, heat: float, steps: int, deadline: float
    ) -> None:
        """Reach the cold end by `steps` or by `deadline`, and leave the best sequence seen."""
        began = now = time.monotonic()
        done, progress = 0, 0.0
        while progress < 1 and now < deadline:
            count, before = min(self._slice, steps // _LEVELS + 1), now
            temperature = unit * heat * (COLD / heat) ** progress
            self._kernel(model, walk, self.random.random((count, DRAWS)), temperature)
            done, now = done + count, time.monotonic()
            quick = now - before < _SLICE_SECONDS
            self._slice = min(2 * count, 20_000) if quick else max(50, count // 2)
            progress = max(done / steps, (now - began) / (deadline - began))
        if done:
            self.pace = done / max(now - began, 1e-9)
        walk.sequence[:] = walk.best
        self.cost(model, walk)
