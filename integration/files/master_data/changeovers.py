"""A changeover matrix, from a grid or from rows of from, to and hours."""

from collections.abc import Iterator
from functools import cache
from typing import Literal

from integration.files.grid import Cell
from integration.files.master_data.cross_table import CrossTable
from integration.files.master_data.headers import HOURS, MINUTES, SECONDS, words_of
from integration.files.master_data.source import Entry, Source, Spot
from integration.files.master_data.values import Names, Numbers, clock_hours
from schemas import limits
from schemas.base import Json
from schemas.errors import Fault, quote, refuse
from schemas.names import folded

Direction = Literal["from", "to"]
_Given = dict[tuple[str, str], tuple[float | None, Spot]]

_CROSSED_OUT = {"x", "×", "/", "\\"}
_ALLOW = "give --allow-missing to let it take different_hours"


class Changeovers:
    """`matrices` has one for each line that the table names, or else one under None."""

    def __init__(
        self,
        source: Source,
        types: Names,
        lines: Names,
        rows_are: Direction | None,
        allow_missing: bool,
    ) -> None:
        self._source, self._types, self._allow_missing = source, types, allow_missing
        heading, entries = self._of_rows() if source.has_rows else self._of_grid(rows_are)
        self._per_hour = self._unit(heading)
        self._numbers = Numbers(source, "hours", (e["hours"].cell for e in entries), False)
        self._hours = cache(self._read_hours)
        given: dict[str | None, _Given] = {}
        for entry in entries:
            has_line = "line" in entry and entry["line"].cell
            line = source.read(lines.read, entry["line"]) if has_line else None
            self._take(entry, given.setdefault(line, {}))
        source.check()
        self._diagonals = self._missing = 0
        self.matrices = {line: self._matrix(line, some) for line, some in given.items()}
        source.notes += [*self._numbers.notes, *self._gap_notes()]

    def _of_rows(self) -> tuple[str, list[Entry]]:
        columns, entries = self._source.rows()
        return columns["hours"].header, entries

    def _of_grid(self, rows_are: Direction | None) -> tuple[str, list[Entry]]:
        table = CrossTable(self._source)
        top, side = ({folded(str(s.cell)) for s in names} for names in (table.top, table.side))
        if top.isdisjoint(side):
            raise table.unrecognised("No product names both a row and a column.")
        said = [word for word in words_of(table.corner) if word in ("from", "to", "von", "nach")]
        if rows_are is None and said[:1] in (["to"], ["nach"]):
            message = f"The corner {quote(table.corner)} leaves open which way the matrix reads."
            raise refuse("", table.corner, message, "Give --rows-are from, or --rows-are to.")
        if rows_are is None and not said:
            fact = "The matrix is read from each row's product to each column's."
            self._source.notes.append(f"{fact} If that is wrong, use --rows-are to.")
        side_is, top_is = ("to", "from") if rows_are == "to" else ("from", "to")
        entries: list[Entry] = [{side_is: a, top_is: b, "hours": c} for a, b, c in table.cells()]
        return f"{table.corner} {table.titles}", entries

    def _unit(self, heading: str) -> int:
        words = set(words_of(heading))
        units = {"hours": (HOURS, 1), "minutes": (MINUTES, 60), "seconds": (SECONDS, 3600)}
        named = [name for name, (own, _) in units.items() if own & words]
        if len(named) > 1:
            message = f"{quote(heading.strip())} names both {' and '.join(named)}."
            raise refuse("", heading, message, "Name one unit there.")
        if named and named != ["hours"]:
            self._source.notes.append(f"The times are read as {named[0]}.")
        return units[named[0]][1] if named else 1

    def _read_hours(self, cell: Cell) -> float | None:
        if (hours := clock_hours(cell) if self._per_hour == 1 else None) is None:
            value = self._numbers.read(cell)
            hours = None if value is None else value / self._per_hour
        if hours and hours > limits.HOURS:
            message = f"{quote(str(cell))} is longer than a year."
            remedy = "To bar a pair, list it in the plant's clean_between."
            raise refuse("", str(cell), message, remedy)
        return hours and round(hours, 8)

    def _take(self, entry: Entry, given: _Given) -> None:
        source, spot = self._source, entry["hours"]
        before, after = (source.read(self._types.read, entry[end]) for end in ("from", "to"))
        if before is None or after is None:
            return
        is_blank = before == after and str(spot.cell).lower() in _CROSSED_OUT
        hours = None if is_blank else source.read(self._hours, spot)
        known, first = given.setdefault((before, after), (hours, spot))
        if known is None:
            given[before, after] = hours, spot
        elif hours not in (None, known):
            route = f"{quote(before)} to {quote(after)}"
            message = f"{route} takes {hours:g} h here, but {known:g} h in {first.place}."
            source.add(Fault(spot.place, hours, message, "Keep one of them."))

    def _matrix(self, line: str | None, given: _Given) -> Json:
        types = list(dict.fromkeys([*(pair[0] for pair in given), *(pair[1] for pair in given)]))
        if len(types) ** 2 > limits.SITE_CHANGEOVERS:
            fact = f"{len(types):,} products make more than the limit of"
            remedy = "Remove the products that are no longer made."
            raise refuse("", len(types), f"{fact} {limits.SITE_CHANGEOVERS:,} entries.", remedy)
        met = {name: spot for pair, (_, spot) in reversed(given.items()) for name in pair}
        met |= {pair[0]: spot for pair, (_, spot) in reversed(given.items())}

        def cell(before: str, after: str) -> float | None:
            hours, spot = given.get((before, after), (None, None))
            if hours is not None:
                return int(hours) if hours % 1 == 0 else hours
            self._diagonals += before == after
            self._missing += before != after
            if before != after and not self._allow_missing:
                route = f"{quote(before)} to {quote(after)}" + (f" on {line}" if line else "")
                place = spot.place if spot else f"row {met[before].row}, {route}"
                message = f"The changeover from {route} is missing."
                self._source.add(Fault(place, None, message, f"Add it, or {_ALLOW}."))
            return None

        return {"types": types, "hours": [[cell(a, b) for b in types] for a in types]}

    def _gap_notes(self) -> Iterator[str]:
        if count := self._diagonals:
            yield f"No time from a product to itself is given for {count:,}: same_hours holds."
        if count := self._missing:
            yield f"No time is given for {count:,} of the other pairs: different_hours holds."
