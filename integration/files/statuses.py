"""A table's status columns, and the rows that they keep from being planned."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache

from integration.files.cells import CellReader
from integration.files.columns import STATUS, Column, Headers, fold
from integration.files.grid import Row
from integration.files.hints import Treatment
from integration.files.status_words import meaning, words_of
from schemas import limits
from schemas.base import printable
from schemas.errors import InputError, quote, refuse
from schemas.stopped import some

_ANY_STATUS = ("status", "statut", "estatus", "estado", "etat", "zustand")
_STATES = {
    *("state", "lotstate", "batchstate", "orderstate", "qastate"),
    *("disposition", "qadisposition", "usagedecision", "verwendungsentscheid"),
}
# "Status date" and "Status changed by" hold no status.
_ABOUT_A_STATUS = {
    *("date", "time", "changed", "change", "updated", "by", "reason", "comment", "previous", "old"),
    *("datum", "grund", "motif", "fecha", "motivo"),
}
_WORDS_TOLD = 20


def status_columns(header: Row, used: list[Column], headers: Headers) -> list[Column]:
    """The chosen one, or else all: an order's status and QA's often stand side by side."""
    chosen, taken = headers.status_header, {column.index for column in used}
    found = [
        Column(STATUS, "text", False, index, cell[: limits.NAME_CHARACTERS])
        for index, cell in enumerate(header.cells[: limits.TABLE_COLUMNS])
        if isinstance(cell, str) and cell and index not in taken
        if (_names_a_status(cell) if chosen is None else chosen and fold(cell) == fold(chosen))
    ]
    if chosen and not found:
        message = f"There is no column {quote(chosen)} for the status."
        raise refuse(f"row {header.number}", chosen, message, "Correct --column.")
    return found


def _names_a_status(header: str) -> bool:
    words = words_of(header[: limits.NAME_CHARACTERS])
    is_named = fold(header) in _STATES or any(word.endswith(_ANY_STATUS) for word in words)
    return is_named and _ABOUT_A_STATUS.isdisjoint(words)


class StatusReader:
    def __init__(
        self, columns: list[Column], cells: CellReader, given: Mapping[str, Treatment]
    ) -> None:
        self._columns, self._cells = columns, cells
        self._given = {_key(word): treatment for word, treatment in given.items()}
        self._meaning = cache(meaning)
        self._unknown: dict[tuple[Column, str], list[int]] = defaultdict(list)

    def stop(self, row: Row) -> tuple[bool, str] | None:
        """Whether the row is held, and the cause, or None if it is to be planned."""
        found = {}
        words = [(column, word) for column in self._columns if (word := self._word(row, column))]
        for column, word in words:
            found[column, word] = self._given.get(_key(word)) or self._meaning(word)
        for wanted in ("hold", "skip"):
            for (_, word), treatment in found.items():
                if treatment == wanted:
                    return wanted == "hold", f"the status {quote(word)}"
        for place in (place for place, treatment in found.items() if treatment is None):
            self._unknown[place].append(row.number)
        return None

    def notes(self) -> Iterator[str]:
        for (column, word), rows in list(self._unknown.items())[:_WORDS_TOLD]:
            fact = f"The status {quote(word)} in column {quote(column.header)} is not known"
            flag = f"--status {quote(f'{word}=plan')}, =hold or =skip"
            yield f"{fact}, and is planned: {some('row', rows)}. Settle it with {flag}."
        if (more := len(self._unknown) - _WORDS_TOLD) > 0:
            flag = f"--column {STATUS}=HEADER"
            yield f"{more:,} more statuses are not known. To choose the column, use {flag}."

    def _word(self, row: Row, column: Column) -> str:
        try:
            return str(self._cells.read(row, column) or "")[: limits.NAME_CHARACTERS]
        except InputError as error:  # an unreadable status may hide a hold
            raise error.within(printable(column.place(row))) from None


def _key(word: str) -> str:
    return fold(word) or word.strip()
