"""Get the annealing kernel as machine code, if the cache has it or there is time to make it."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pickle import UnpicklingError
from typing import Any

import numpy as np

from strategies.filling.search import kernel
from strategies.filling.search.kernel import Floats, Model, Walk

Kernel = Callable[[Model, Walk, Floats, float], None]

_IMPORT_SECONDS = 0.5
_COMPILE_SECONDS = 4.0  # with less time than this, compiling is not begun
_LAST_PASS_SECONDS = 1.5  # a compiler pass cannot be interrupted

_ready: list[Kernel] = []


class _NoTime(BaseException):
    """Not an Exception, which numba would take for a fault in the code and try to get round."""


def best_kernel(model: Model, walk: Walk, deadline: float) -> Kernel:
    if not _ready and deadline - time.monotonic() > _IMPORT_SECONDS:
        with suppress(_NoTime):
            _ready.append(_compile(model, walk, deadline))
    return _ready[0] if _ready else kernel.anneal


def _compile(model: Model, walk: Walk, deadline: float) -> Kernel:
    from numba.core import event

    class Watch(event.Listener):  # type: ignore[misc]
        needed = _COMPILE_SECONDS

        def on_start(self, _: Any) -> None:
            if deadline - time.monotonic() < self.needed:
                raise _NoTime
            self.needed = _LAST_PASS_SECONDS

        def on_end(self, _: Any) -> None:
            pass

    arguments = model, walk, np.zeros((0, kernel.DRAWS)), 0.0
    with event.install_listener("numba:run_pass", Watch()):
        try:
            _dispatcher(cached=True)(*arguments)
        except (RuntimeError, OSError, EOFError, UnpicklingError):
            # No folder can be written, or the cache is damaged.
            _dispatcher(cached=False)(*arguments)
            return _dispatcher(cached=False)
    return _dispatcher(cached=True)


@cache
def _dispatcher(cached: bool) -> Kernel:
    from numba import njit

    _register_helpers()
    # The kernel allocates nothing, so counting references to its arrays would only slow it.
    compiled: Kernel = njit(cache=cached, _nrt=False)(kernel.anneal)
    return compiled


@cache
def _register_helpers() -> None:
    from numba.extending import register_jitable

    for helper in kernel.HELPERS:
        register_jitable(_nrt=False, forceinline=True)(helper)
