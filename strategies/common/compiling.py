"""Get a kernel as machine code, if the cache has it or there is time to make it."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from schemas.version import __version__

Kernel = Callable[..., None]

CACHE_VARIABLE = "NUMBA_CACHE_DIR"

_IMPORT_SECONDS = 0.5
_LAST_PASS_SECONDS = 1.5  # a compiler pass cannot be interrupted
# As nothing is allocated, counting references to the arrays would only slow a kernel.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def cache_folder() -> Path | None:
    """Where numba will keep what this user compiles, if anywhere."""
    own = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")  # noqa: PTH111
    chosen = [Path(named)] if (named := os.environ.get(CACHE_VARIABLE)) else []
    for folder in (*chosen, Path(__file__).parent, own):
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.access(p, os.F_OK))
        if os.access(nearest, os.W_OK):
            return folder
    return None


def warm_mark() -> Path | None:
    """A file that `lotline warm-up` leaves beside what it has compiled."""
    name = f"warm-{__version__}-{version('numba')}-{sys.implementation.cache_tag}"
    return folder / "__pycache__" / name if (folder := cache_folder()) else None


class _NoTime(BaseException):
    """Not an Exception, which numba would take for a fault in the code and try to get round."""


class Compiler:
    """For a function that allocates nothing, and the helpers that it calls.

    With less time than `seconds`, compiling is not begun.
    """

    def __init__(
        self, function: Kernel, helpers: Sequence[Callable[..., Any]], seconds: float = 4.0
    ) -> None:
        self._seconds = seconds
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
            needed = self._seconds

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

        while self._unregistered:
            register_jitable(forceinline=True, **_OPTIONS)(self._unregistered.pop())
        compiled: Kernel = njit(nogil=True, **_OPTIONS)(self._function)
        if cached:
            vars(compiled)["_cache"] = KernelCache(self._function)
        compiled(*arguments)
        return compiled
