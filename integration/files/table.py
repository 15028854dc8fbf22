"""A grid as a plant's lots or demands, with all that is wrong in it reported at once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from typing import Any, NamedTuple

from integration.files.cells import CellReader, Value
from integration.files.columns import Column, Headers
from integration.files.grid import Grid, Row, letters, too_many_lots
from integration.files.hints import Hints
from integration.files.placing import column_of, nested
from integration.files.priorities import hint_at_ranks, rank_faults, weighted
from integration.files.rows import Body, misaligned, sort_rows, wrong_units
from integration.files.statuses import StatusReader, status_columns
from schemas import limits
from schemas.base import printable
from schemas.erp_dates import NOT_BEFORE
from schemas.errors import Fault, InputError, quote, refuse
from schemas.names import TypeNames
from schemas.pins import circles
from schemas.plant import Lot, Plant
from schemas.stopped import Stopped, never_starts, some, stop_notes
from schemas.times import iso, read_time
from schemas.validation import validate


class Table(NamedTuple):
    """The lots or demands to plan, notes on all that was skipped or assumed, and the others."""

    lots: list[Any]
    notes: list[str]
    stopped: list[Stopped]


def read_lots(
    grid: Grid, headers: Headers, plant: Plant, hints: Hints
) -> tuple[list[Any], list[str]]:
    return read_table(grid, headers, plant, hints)[:2]


def read_table(grid: Grid, headers: Headers, plant: Plant, hints: Hints) -> Table:
    noun = headers.noun
    if not grid.rows:
        raise refuse("", None, "The table is empty.", f"Give a header, and a row for each {noun}.")
    position, columns = headers.find(grid.rows)
    header = grid.rows[position]
    body = sort_rows(header, grid.rows[position + 1 :], columns)
    if not body.lots:
        message = f"There are no {noun}s below the header."
        raise refuse(f"row {header.number}", None, message, f"Add a row for each {noun}.")
    of_status = status_columns(header, columns, headers)
    if len(body.lots) > (limits.LISTED_ROWS if of_status else limits.OPEN_LOTS):
        raise too_many_lots()
    hints = replace(hints, date_only=hints.date_only or plant.date_only)
    cells = CellReader(grid, body.lots, columns, hints)
    statuses = StatusReader(of_status, cells, hints.statuses)
    reader = _LotReader(plant, headers, columns, cells, statuses, hints.priority == "rank")
    for row in body.lots:
        if fault := misaligned(row, header, columns, grid.delimiter):
            reader.faults.append(fault)
        else:
            reader.add(row)
    if len(reader.planned) > limits.OPEN_LOTS:
        raise too_many_lots()
    if faults := [*reader.faults, *reader.circles(), *wrong_units(header, reader.planned, columns)]:
        raise InputError(*faults)
    if position:
        body.skipped["above the header"] = [row.number for row in grid.rows[:position]]
    notes = [*layout_notes(grid, header, body, columns + of_status, headers.prefix)]
    notes += (*stop_notes(noun, reader.stopped), *statuses.notes(), *cells.notes())
    notes += _wrong_totals(body, columns, cells)
    notes += [f"Row {at}: {note}" for note, at in reader.remarks.items()][: limits.FAULTS_REPORTED]
    lots = reader.lots
    lots, remarks = weighted(lots) if hints.priority == "rank" else (lots, [])
    remarks += hint_at_ranks(lots) if hints.priority is None else []
    return Table(lots, list(map(printable, notes + remarks)), reader.stopped)


class _LotReader:
    def __init__(
        self,
        plant: Plant,
        headers: Headers,
        columns: list[Column],
        cells: CellReader,
        statuses: StatusReader,
        has_ranks: bool,
    ) -> None:
        self._statuses, self._has_ranks = statuses, has_ranks
        self._plant, self._headers, self._cells = plant, headers, cells
        self._columns = {column.field: column for column in columns}
        self._type_names = TypeNames(plant)
        self._first_rows: dict[Value, int] = {}
        self._stopped_ids: set[Value] = set()
        self.planned: list[Row] = []
        self.stopped: list[Stopped] = []
        self.lots: list[Any] = []
        self.faults: list[Fault] = []
        self.remarks: dict[str, int] = {}  # each with the first row that it is about

    def add(self, row: Row) -> None:
        try:
            stop = self._statuses.stop(row) or self._kept_out(row)
        except InputError as error:
            self.faults += error.faults
            return
        for fault in self._stop(row, *stop) if stop else self._plan(row):
            column = self._columns.get(column_of(fault.field))
            place = column.place(row) if column else f"row {row.number}"
            self.faults.append(replace(fault, field=printable(place)))

    def circles(self) -> Iterator[Fault]:
        pins = ((lot.lot_id, lot.pin) for lot in self.lots if getattr(lot, "pin", None))
        afters = {lot_id: pin.after for lot_id, pin in pins if pin.after}
        return circles(afters, {name: f"row {self._first_rows.get(name)}" for name in afters})

    def _kept_out(self, row: Row) -> tuple[bool, str] | None:
        start = self._columns.get(NOT_BEFORE)
        never = start and self._cells.keeps_out(row, start)
        return (False, never_starts(never)) if never else None

    def _stop(self, row: Row, hold: bool, cause: str) -> list[Fault]:
        """Only its id is read: a cancelled order often has no quantity, or an old product."""
        field = self._headers.id_field
        try:
            name = self._cells.read(row, self._columns[field])
            self.stopped.append(validate(Stopped, {"id": name, "hold": hold, "cause": cause}))
        except InputError as error:
            return [replace(fault, field=field) for fault in error.faults]
        if name in self._stopped_ids:
            return []
        self._stopped_ids.add(name or "")
        return self._repeat(row, name)

    def _plan(self, row: Row) -> list[Fault]:
        self.planned.append(row)
        values, faults = self._values(row)
        faults += self._repeat(row, values.get(self._headers.id_field))
        try:
            lot: Any = validate(self._headers.shape, nested(values, self._plant), self._plant.zone)
        except InputError as error:
            told = {fault.field for fault in faults}
            faults += [fault for fault in error.faults if fault.field not in told]
        else:
            self.lots.append(lot)
            lot = self._type_names.respelt(lot)
            faults += (
                self._plant.lot_faults(lot) if isinstance(lot, Lot) else lot.faults(self._plant)
            )
            faults += rank_faults(lot) if self._has_ranks else ()
            for note in self._plant.lot_notes(lot) if isinstance(lot, Lot) else ():
                self.remarks.setdefault(note, row.number)
        return faults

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


def layout_notes(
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
        yield f"Ignored {some('column', ignored, 30)}. To read one, use {flag}."
    for kind, numbers in body.skipped.items():
        yield f"Skipped {some('row', numbers)}: {kind}."
    if hidden := [row.number for row in body.lots if row.hidden]:
        yield f"Read hidden {some('row', hidden)} too. Delete rows that are not to be planned."
    if unseen := [quote(c.header) for c in columns if c.index in grid.hidden_columns]:
        yield f"Read hidden {some('column', unseen)} too."
    if merged := [row.number for row in body.lots if row.merged & used]:
        yield f"Repeated the value of a merged cell in {some('row', merged)}."


def _wrong_totals(body: Body, columns: list[Column], cells: CellReader) -> Iterator[str]:
    """A total that the lots do not reach may mean that rows were lost."""
    if not (row := body.last_total) or len(body.skipped["totals"]) > 1:
        return
    for column in columns:
        with suppress(InputError):
            if column.kind == "count" and (stated := cells.read(row, column)) is not None:
                found = sum(int(cells.read(lot, column) or 0) for lot in body.lots)
                if stated != found:
                    where = column.place(row)
                    yield f"The total in {where} is {stated:,}, but the lots add up to {found:,}."
