"""numba's cache, made to read an installation that this user cannot write to.

numba passes over such a folder, so code that `warm-up` left there would be compiled again.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching


class _Installed(caching.InTreeCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """It is only read."""


class _InstalledImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Installed,)


class _InstalledCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _InstalledImpl


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Reads this user's own cache and then the installation's, and writes to the former."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._installed, self._own = _InstalledCache(function), caching.NullCache()
        with suppress(RuntimeError):  # no folder can be written
            self._own = caching.FunctionCache(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._own.load_overload(signature, context)
        with suppress(OSError):
            found = found or self._installed.load_overload(signature, context)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._own.save_overload(signature, compiled)
