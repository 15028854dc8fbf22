"""Plant models that other packages bring. docs/adding-a-model.md shows one."""

from collections import UserDict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any, TypeVar

GROUP = "lotline.models"
T = TypeVar("T")


@cache
def _packages() -> dict[str, str]:
    return {entry.name: entry.value for entry in entry_points(group=GROUP)}


def piece_of(model: str, place: str) -> Any:
    """`place` is a `module:name` within the model's package."""
    return resolve_name(f"{_packages()[model]}.{place}")


class ByModel(UserDict[str, T]):
    """Something of every model. That of an installed one is loaded when it is first asked for."""

    def __init__(self, built_in: Mapping[str, T], load: Callable[[str], T] | None = None) -> None:
        self.data, self._load = dict(built_in), load

    def __missing__(self, model: str) -> T:
        if not self._load or model not in _packages():
            raise KeyError(model)
        return self.data.setdefault(model, self._load(model))

    def __contains__(self, model: object) -> bool:
        return model in self.data or model in _packages()

    def __iter__(self) -> Iterator[str]:
        return iter(self.data | _packages())

    def __len__(self) -> int:
        return len(self.data | _packages())
