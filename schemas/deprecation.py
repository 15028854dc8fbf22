"""Keeps released names working, with a warning. `schemas/renamed.py` is the table of them."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from schemas.renamed import RENAMED


def renamed_attribute(name: str) -> Any:
    """For a class: the old name of the attribute that is now called `name`."""

    def get(instance: object) -> Any:
        deprecated(f"This attribute of {type(instance).__name__}", name)
        return getattr(instance, name)

    return property(get)


def new_place(module: str, name: str = "") -> tuple[str, str]:
    """Where a released module is now, or a name of it."""
    home, *changes = RENAMED[module].split()
    new = dict(change.split("=") for change in changes).get(name, name)
    elsewhere, _, name = new.rpartition(":")
    return elsewhere or (module if home == "." else home), name


def keep_released_names() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder:
    """Comes first on `sys.meta_path`, and answers only for the modules in the table."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        if name not in RENAMED:
            return None
        if new_place(name)[0] != name:
            return ModuleSpec(name, _Moved(name, ""), is_package=True)
        if spec := PathFinder.find_spec(name, path):
            spec.loader = _Staying(name, spec.origin or "")
        return spec


class _Staying(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward_names(module)


class _Moved(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        deprecated(self.name, new_place(self.name)[0])
        _forward_names(module)


def _forward_names(module: ModuleType) -> None:
    old = module.__name__

    def find(name: str) -> Any:
        home, new = new_place(old, name)
        if home != old and f"{old}.{name}" in RENAMED:
            return import_module(f"{old}.{name}")
        if name == "__all__" and home != old:
            return [name for name in vars(import_module(home)) if not name.startswith("_")]
        if (home, new) == (old, name) or name.startswith("__"):
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        found = getattr(import_module(home), new)
        deprecated(f"{old}.{name}", f"{home}.{new}")
        return found

    vars(module)["__getattr__"] = find


def deprecated(old: str, new: str) -> None:
    message = f"{old} is deprecated. It is now {new}."
    warnings.warn(message, DeprecationWarning, stacklevel=3)
