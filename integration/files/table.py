"""A grid as a plant's lots or demands, with all that is wrong in it reported at once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from typing import Any

from integration.files.cells import CellReader, Value
from integration.files.columns import Column, Headers
from integration.files.grid import Grid, Row, letters, too_many_lots
from integration.files.hints import Hints
from integration.files.rows import Body, misaligned, sort_rows, wrong_units
from schemas import limits
from schemas.base import printable
from schemas.errors import Fault, InputError, quote, refuse
from schemas.names import TypeNames
from schemas.plant import Lot, Plant
from schemas.times import iso, read_time
from schemas.validation import validate

LISTED = 10


def read_lots(
    grid: Grid, headers: Headers, plant: Plant, hints: Hints
) -> tuple[list[Any], list[str]]:
    """The lots or demands, and notes on all that was skipped or assumed."""
    noun = headers.noun
    if not grid.rows:
        raise refuse("", None, "The table is empty.", f"Give a header, and a row for each {noun}.")
    position, columns = headers.find(grid.rows)
    header = grid.rows[position]
    body = sort_rows(header, grid.rows[position + 1 :], columns)
    if not body.lots:
        message = f"There are no {noun}s below the header."
        raise refuse(f"row {header.number}", None, message, f"Add a row for each {noun}.")
    if len(body.lots) > limits.OPEN_LOTS:
        raise too_many_lots()
    cells = CellReader(grid, body.lots, columns, hints)
    reader = _LotReader(plant, headers, columns, cells)
    for row in body.lots:
        if fault := misaligned(row, header, columns, grid.delimiter):
            reader.faults.append(fault)
        else:
            reader.add(row)
    if faults := [*reader.faults, *wrong_units(header, body.lots, columns)]:
        raise InputError(*faults)
    if position:
        body.skipped["above the header"] = [row.number for row in grid.rows[:position]]
    notes = [*_layout_notes(grid, header, body, columns, headers.prefix), *cells.notes()]
    notes += _wrong_totals(body, columns, cells, reader.lots)
    return reader.lots, list(map(printable, notes))


class _LotReader:
    def __init__(
        self, plant: Plant, headers: Headers, columns: list[Column], cells: CellReader
    ) -> None:
        self._plant, self._headers, self._cells = plant, headers, cells
        self._columns = {column.field: column for column in columns}
        self._type_names = TypeNames(plant)
        self._first_rows: dict[Value, int] = {}
        self.lots: list[Any] = []
        self.faults: list[Fault] = []

    def add(self, row: Row) -> None:
        values, faults = self._values(row)
        faults += self._repeat(row, values.get(self._headers.id_field))
        try:
            lot: Any = validate(self._headers.shape, values, self._plant.zone)
        except InputError as error:
            told = {fault.field for fault in faults}
            faults += [fault for fault in error.faults if fault.field not in told]
        else:
            self.lots.append(lot)
            lot = self._type_names.respelt(lot)
            faults += (
                self._plant.lot_faults(lot) if isinstance(lot, Lot) else lot.faults(self._plant)
            )
        for fault in faults:
            column = self._columns.get(fault.field)
            place = column.place(row) if column else f"row {row.number}"
            self.faults.append(replace(fault, field=printable(place)))

    def _values(self, row: Row) -> tuple[dict[str, Value], list[Fault]]:
        values: dict[str, Value] = {}
        faults: list[Fault] = []
        for name, column in self._columns.items():
            try:
                if (value := self._cells.read(row, column)) is not None:
                    in_utc = column.kind == "time" and column.in_utc
                    values[name] = iso(read_time(value, UTC)) if in_utc else value
            except InputError as error:
                faults += error.under(name).faults
        return values, faults

    def _repeat(self, row: Row, lot_id: Value | None) -> list[Fault]:
        if lot_id is None or self._first_rows.setdefault(lot_id, row.number) == row.number:
            return []
        noun, first = self._headers.noun, self._first_rows[lot_id]
        message = f"{noun.title()} {quote(lot_id)} is listed twice, first in row {first}."
        return [Fault(self._headers.id_field, lot_id, message, f"Give each {noun} its own id.")]


def _layout_notes(
    grid: Grid, header: Row, body: Body, columns: list[Column], prefix: str
) -> Iterator[str]:
    used = {column.index for column in columns}
    ignored = [
        quote(str(cell)) if cell else letters(index)
        for index, cell in enumerate(header.cells[: limits.TABLE_COLUMNS])
        if index not in used and (cell or any(row.at(index) for row in body.lots))
    ]
    if ignored:
        flag = f"--column {prefix}FIELD=HEADER"
        yield f"Ignored {_some('column', ignored, 30)}. To read one, use {flag}."
    for kind, numbers in body.skipped.items():
        yield f"Skipped {_some('row', numbers)}: {kind}."
    if hidden := [row.number for row in body.lots if row.hidden]:
        yield f"Read hidden {_some('row', hidden)} too. Delete rows that are not to be planned."
    if unseen := [quote(c.header) for c in columns if c.index in grid.hidden_columns]:
        yield f"Read hidden {_some('column', unseen)} too."
    if merged := [row.number for row in body.lots if row.merged & used]:
        yield f"Repeated the value of a merged cell in {_some('row', merged)}."


def _wrong_totals(
    body: Body, columns: list[Column], cells: CellReader, lots: list[Lot]
) -> Iterator[str]:
    """A total that the lots do not reach may mean that rows were lost."""
    if not (row := body.last_total) or len(body.skipped["totals"]) > 1:
        return
    for column in columns:
        with suppress(InputError):
            if column.kind == "count" and (stated := cells.read(row, column)) is not None:
                found = sum(getattr(lot, column.field) or 0 for lot in lots)
                if stated != found:
                    where = column.place(row)
                    yield f"The total in {where} is {stated:,}, but the lots add up to {found:,}."


def _some(noun: str, items: list[str] | list[int], most: int = LISTED) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return f"{noun}{'s' * (len(items) > 1)} {', '.join(map(str, items[:most]))}{more}"
