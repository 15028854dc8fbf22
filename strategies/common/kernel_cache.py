"""numba's cache, made to read an installation that this user cannot write to.

numba passes over such a folder, so code that `warm-up` left there would be compiled again.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from zlib import crc32

from numba.core import caching


class _Installed(caching.InTreeCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """It is only read."""


class _InstalledImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Installed,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba watches only the function's own file. This also watches those beside it."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        files = sorted(Path(self._py_func.__code__.co_filename).parent.glob("*.py"))
        return super()._index_key(signature, codegen), crc32(b"".join(map(Path.read_bytes, files)))


class _InstalledCache(_Cache):
    _impl_class = _InstalledImpl


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Reads this user's own cache and then the installation's, and writes to the former."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._installed, self._own = _InstalledCache(function), caching.NullCache()
        with suppress(RuntimeError):  # no folder can be written
            self._own = _Cache(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._own.load_overload(signature, context)
        with suppress(OSError):
            found = found or self._installed.load_overload(signature, context)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._own.save_overload(signature, compiled)
