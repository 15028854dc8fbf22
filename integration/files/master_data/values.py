"""The cells of master data as names, numbers and answers. Each distinct cell is read once."""

import re
from collections.abc import Iterable
from functools import cache

from integration.files.cells import CellReader
from integration.files.columns import Column, Kind
from integration.files.grid import Cell, Grid, Number, Row
from integration.files.hints import Hints
from integration.files.master_data.source import Source
from integration.files.numbers import readings
from schemas import limits
from schemas.base import printable
from schemas.errors import quote, refuse
from schemas.names import folded

_YES = {"x", "y", "yes", "1", "true", "q", "qualified", "ok", "ja", "j", "wahr", "✓", "✔", "●"}
_NO = {"", "n", "no", "0", "false", "not qualified", "nein", "falsch", "-", "–", "—", "n/a"}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")


class Names:
    """Products or lines over all files. A name that nearly matches an earlier one is that one."""

    def __init__(self, noun: str, known: Iterable[str]) -> None:
        self._noun, self.known = noun, frozenset(known)
        self._first = {folded(name): name for name in sorted(self.known)}
        self._column = Column(noun, "text", True, 0, noun)
        self._cells = CellReader(Grid([]), [], [], Hints())
        self.read = cache(self._read)
        self.notes: list[str] = []

    def has(self, cell: Cell) -> bool:
        return folded(str(cell)) in self._first

    def _read(self, cell: Cell) -> str:
        given = str(self._cells.read(Row(0, [cell]), self._column))
        if len(given) > limits.NAME_CHARACTERS or printable(given) != given:
            remedy = f"Give one line of at most {limits.NAME_CHARACTERS} characters."
            raise refuse("", given, f"{quote(given)} cannot be a {self._noun}'s name.", remedy)
        name = given if given in self.known else self._first.setdefault(folded(given), given)
        if name != given:
            self.notes.append(f"The {self._noun} {quote(given)} is taken as {quote(name)}.")
        return name


class Numbers:
    """Cells that share a decimal mark. An empty one, or a dash, is None.

    With `as_counts`, 19.920 is rather thousands than a fraction, unless another has a fraction.
    """

    def __init__(self, source: Source, name: str, cells: Iterable[Cell], as_counts: bool) -> None:
        texts = [cell for cell in set(cells) if isinstance(cell, str)]
        found = filter(None, (readings(text).values() for text in texts))
        whole = as_counts and all(any(value % 1 == 0 for value in some) for some in found)
        kind: Kind = "count" if whole else "number"
        self._column = Column(name, kind, False, 0, name)
        rows = [Row(0, [text]) for text in texts]
        self._cells = CellReader(source.grid, rows, [self._column], source.hints)
        self.read = cache(self._read)

    @property
    def notes(self) -> list[str]:
        return self._cells.notes()

    def _read(self, cell: Cell) -> float | None:
        value = self._cells.read(Row(0, [cell]), self._column)
        if value is not None and float(value) < 0:
            raise refuse("", str(cell), f"{quote(str(cell))} is below zero.", "Give 0 or more.")
        return None if value is None else float(value)


def clock_hours(cell: Cell) -> float | None:
    """A duration such as 1:30."""
    if isinstance(cell, Number) or not (parts := _CLOCK.fullmatch(str(cell))):
        return None
    hours, minutes, seconds = map(int, parts.groups("0"))
    return hours + minutes / 60 + seconds / 3600


def answer(cell: Cell) -> bool:
    word = str(cell).casefold()
    if word not in _YES and word not in _NO:
        remedy = "Write yes, x or 1 where the line is qualified, and else no, 0 or nothing."
        raise refuse("", str(cell), f"{quote(str(cell))} is neither yes nor no.", remedy)
    return word in _YES
