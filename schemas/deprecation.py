"""Keeps a released name working after it has moved."""

import warnings
from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any


def moved(module: str, places: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. `places` gives each old name's `package.module:name`."""

    def find(name: str) -> Any:
        if name not in places:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        message = f"{module}.{name} is deprecated. It is now {places[name].replace(':', '.')}."
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        return resolve_name(places[name])

    return find
