"""The annealing kernel, as machine code if that can be had in time."""

from collections.abc import Callable

import numpy as np

from strategies.compiling import Compiler
from strategies.filling.search import kernel
from strategies.filling.search.kernel import Floats, Model, Walk

Kernel = Callable[[Model, Walk, Floats, float], None]

_COMPILER = Compiler(kernel.anneal, kernel.HELPERS)


def best_kernel(model: Model, walk: Walk, deadline: float) -> Kernel:
    return _COMPILER.best(deadline, model, walk, np.zeros((0, kernel.DRAWS)), 0.0)
