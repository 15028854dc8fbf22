"""Get a kernel as machine code, if the cache has it or there is time to make it."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

Kernel = Callable[..., None]

CACHE_VARIABLE = "NUMBA_CACHE_DIR"

_IMPORT_SECONDS = 0.5
_COMPILE_SECONDS = 4.0  # with less time than this, compiling is not begun
_LAST_PASS_SECONDS = 1.5  # a compiler pass cannot be interrupted


def cache_folder() -> Path | None:
    """Where numba will keep what this user compiles, if anywhere."""
    own = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")  # noqa: PTH111
    chosen = [Path(named)] if (named := os.environ.get(CACHE_VARIABLE)) else []
    for folder in (*chosen, Path(__file__).parent, own):
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.access(p, os.F_OK))
        if os.access(nearest, os.W_OK):
            return folder
    return None


class _NoTime(BaseException):
    """Not an Exception, which numba would take for a fault in the code and try to get round."""


class Compiler:
    """For a function that allocates nothing, and the helpers that it calls."""

    def __init__(self, function: Kernel, helpers: Sequence[Callable[..., Any]]) -> None:
        self._function, self._unregistered = function, list(helpers)
        self._ready: Kernel | None = None

    def best(self, deadline: float, *idle_arguments: Any) -> Kernel:
        """The compiled function, or else the plain one. It may be called once, to compile it."""
        if self._ready is None and deadline - time.monotonic() > _IMPORT_SECONDS:
            with suppress(_NoTime):
                self._ready = self._compile(deadline, idle_arguments)
        return self._ready or self._function

    def _compile(self, deadline: float, arguments: tuple[Any, ...]) -> Kernel:
        from numba.core import event

        class Watch(event.Listener):  # type: ignore[misc]
            needed = _COMPILE_SECONDS

            def on_start(self, _: Any) -> None:
                if deadline - time.monotonic() < self.needed:
                    raise _NoTime
                self.needed = _LAST_PASS_SECONDS

            def on_end(self, _: Any) -> None:
                pass

        with event.install_listener("numba:run_pass", Watch()):
            try:
                return self._called(arguments, cached=True)
            except (RuntimeError, OSError, EOFError, UnpicklingError):
                # The disk is full, or the cache is damaged.
                return self._called(arguments, cached=False)

    def _called(self, arguments: tuple[Any, ...], cached: bool) -> Kernel:
        from numba import njit
        from numba.extending import register_jitable

        from strategies.common.kernel_cache import KernelCache

        # As nothing is allocated, counting references to the arrays would only slow it.
        while self._unregistered:
            register_jitable(_nrt=False, forceinline=True)(self._unregistered.pop())
        compiled: Kernel = njit(_nrt=False)(self._function)
        if cached:
            vars(compiled)["_cache"] = KernelCache(self._function)
        compiled(*arguments)
        return compiled
