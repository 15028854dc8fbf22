"""Find a table's header row, and which column holds which field."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from integration.files.grid import HEADER_WITHIN, Row, letters
from schemas import limits
from schemas.errors import Fault, InputError, quote, refuse, suggest
from schemas.plant import Lot
from schemas.problem import Demand

Kind = Literal["text", "count", "number", "time"]

_KINDS: dict[str, Kind] = {
    "string": "text",
    "integer": "count",
    "number": "number",
    "date-time": "time",
}
SYNONYMS = {
    "lot_id": (
        *("lot", "lot no", "lot nr", "lot number", "lot code", "lot name"),
        *("batch", "batch id", "batch no", "batch nr", "batch number", "batch code"),
        *("charge", "chargennummer", "chargen nr", "numéro de lot", "lote", "lotto"),
    ),
    "demand_id": (
        *("demand", "demand no", "order", "order id", "order no", "order number", "sales order"),
        *("shipment", "shipment id", "shipment no", "delivery no", "auftrag", "auftragsnummer"),
    ),
    "lot_type": (
        *("type", "product", "product type", "product code", "product id", "item", "sku"),
        *("material", "material no", "material number", "material code", "material id"),
        *("article", "typ", "produkt", "artikel", "materialnummer", "produit", "producto", "tipo"),
    ),
    "not_before": ("earliest start", "earliest", "release date", "available from", "ready date"),
    "due": ("due date", "due by", "due at", "due time", "need by", "required by", "fällig"),
    "deadline": ("deadline date", "latest end", "latest finish", "hold time expiry"),
    "lines": ("allowed lines", "eligible lines", "possible lines"),
    "pin_line": ("pinned line", "pinned to"),
    "pin_start": ("pinned start",),
    "pin_after": ("pinned after",),
    "priority": ("prio", "priorität", "priorité"),
}
DEMANDS_PREFIX = "demands."
STATUS = "status"
# Weaker than any other name: a table with "ID" and "Batch" means the batch.
_LAST_RESORT = "id"
# Only a remark that changes nothing may be dropped: "Quantity (kg)" is no count.
_REMARK = re.compile(r"[(\[](pcs|pieces|units|ea|each|stk|count|local|optional|required|utc)[)\]]")


@dataclass(frozen=True)
class Column:
    field: str
    kind: Kind
    required: bool
    index: int
    header: str

    @property
    def in_utc(self) -> bool:
        return any(remark == "utc" for remark in _REMARK.findall(self.header.lower()))

    def place(self, row: Row) -> str:
        return f"row {row.number}, column {letters(self.index)} ({' '.join(self.header.split())})"


@lru_cache(maxsize=4096)
def fold(header: str) -> str:
    """A header without case, accents, spacing or punctuation."""
    plain = unicodedata.normalize("NFKD", header[: limits.NAME_CHARACTERS]).casefold()
    return "".join(filter(str.isalnum, _REMARK.sub("", plain)))


class HeaderNames:
    """The names under which a table's fields are recognised.

    `usual` has each folded name with its rank and its field, and the lowest rank wins. `chosen`
    maps a field to a header, or to '' for none. `prefix` goes before a field in --column.
    """

    def __init__(
        self,
        kinds: Mapping[str, Kind],
        required: list[str],
        usual: Mapping[str, tuple[int, str]],
        chosen: Mapping[str, str],
        prefix: str,
    ) -> None:
        self.kinds, self.required, self.chosen, self.prefix = kinds, required, chosen, prefix
        self._names = {key: entry for key, entry in usual.items() if entry[1] not in chosen}
        self._names |= {_key(h): (0, name) for name, h in chosen.items() if h.strip()}

    def fit(self, rows: list[Row]) -> tuple[int, int]:
        """The most required fields that one row names, then the most cells that it has."""
        return max(map(self._fit, rows[:HEADER_WITHIN]), default=(0, 0))

    def _fit(self, row: Row) -> tuple[int, int]:
        named = {name for _, name, _ in self._matches(row)}
        return len(named.intersection(self.required)), sum(map(bool, row.cells))

    def _matches(self, row: Row) -> Iterator[tuple[int, str, int]]:
        for index, cell in enumerate(row.cells[: limits.TABLE_COLUMNS]):
            if isinstance(cell, str) and cell and (match := self._match(cell)):
                yield *match, index

    def _match(self, header: str) -> tuple[int, str] | None:
        if match := self._names.get(_key(header)):
            return match
        # As in "Quantity (vials)", where both halves name the same field.
        before, _, after = header.replace("[", "(").partition("(")
        first, second = self._names.get(fold(before)), self._names.get(fold(after))
        return (2, first[1]) if first and second and first[1] == second[1] else None

    def find(self, rows: list[Row]) -> tuple[int, list[Column]]:
        """The header's place among the rows, and the columns that it names."""
        top = [self._fit(row) for row in rows[:HEADER_WITHIN]]
        complete = [at for at, (found, _) in enumerate(top) if found == len(self.required)]
        position = complete[0] if complete else top.index(max(top))
        row, faults = rows[position], []
        if not complete and (broken := rows[0].broken):
            raise refuse(f"row {rows[0].number}", None, broken.message, broken.remedy)
        best: dict[str, tuple[int, Column]] = {}
        for rank, name, index in sorted(self._matches(row)):
            header = str(row.cells[index])[: limits.NAME_CHARACTERS]
            column = Column(name, self.kinds[name], name in self.required, index, header)
            first_rank, first = best.setdefault(name, (rank, column))
            if first is not column and first_rank == rank:
                faults.append(_rivals(row, first, column, self.prefix))
        columns = sorted((column for _, column in best.values()), key=lambda c: c.index)
        if faults := faults + list(self._absent(row, columns)):
            raise InputError(*faults)
        return position, columns

    def _absent(self, row: Row, columns: list[Column]) -> Iterator[Fault]:
        place, used = f"row {row.number}", {column.index for column in columns}
        spare = [str(cell) for index, cell in enumerate(row.cells) if cell and index not in used]
        has = f"The row has {', '.join(quote(str(cell)) for cell in row.cells[:20] if cell)}."
        for name in self.kinds:
            if any(column.field == name for column in columns):
                continue
            near = self._near(name, spare)
            flag = f"--column {self.prefix}{name}={quote(near) if near else 'HEADER'}"
            if header := self.chosen.get(name):
                message = f"There is no column {quote(header)} for {name}. {has}"
                yield Fault(place, header, message, "Correct --column, and use a header once.")
            elif name in self.required:
                remedy = f"Add a header of that name, or name its column with {flag}."
                yield Fault(place, near, f"No column holds {name}. {has}", remedy)
            elif near:  # a misspelt deadline must not pass for an extra column
                remedy = f"Read it with {flag}, or ignore it with --column {self.prefix}{name}=."
                yield Fault(place, near, f"The column {quote(near)} may mean {name}.", remedy)

    def _near(self, name: str, headers: list[str]) -> str | None:
        known = [key for key, (_, field) in self._names.items() if field == name]
        for header in headers:
            stem = fold(header.replace("[", "(").partition("(")[0])
            if not self._match(header) and difflib.get_close_matches(stem, known, 1, 0.86):
                return header
        return None


class Headers(HeaderNames):
    """Those of a type of lot or demand. `flattened` are parts of its lists and objects."""

    def __init__(
        self,
        lot: type[Lot | Demand],
        chosen: Mapping[str, str],
        flattened: Mapping[str, Kind] | None = None,
    ) -> None:
        self.shape = lot
        self.noun, prefix = ("lot", "") if issubclass(lot, Lot) else ("demand", DEMANDS_PREFIX)
        self.id_field = f"{self.noun}_id"
        schema = lot.model_json_schema()
        kinds = {name: _kind(shape) for name, shape in schema["properties"].items()}
        self.kinds = {name: kind for name, kind in kinds.items() if kind} | dict(flattened or {})
        if nested := [name for name in schema["required"] if name not in self.kinds]:
            name = max(nested, key=lambda name: "items" in schema["properties"][name])
            message = f"This model's lots have {quote(name)}, which a table cannot hold."
            raise refuse("", None, message, "Give the problem as JSON or TOML.")
        usual = {fold(name): (1, name) for name in self.kinds}
        for name in self.kinds:
            synonyms = (*SYNONYMS.get(name, ()), *lot.headers.get(name, ()))
            usual = {fold(synonym): (2, name) for synonym in synonyms} | usual
        usual = {_LAST_RESORT: (3, self.id_field)} | usual
        of_status = [name for name in chosen if fold(name) == STATUS and STATUS not in usual]
        self.status_header = chosen[of_status[-1]] if of_status else None
        chosen = {self._field(n, usual): h for n, h in chosen.items() if n not in of_status}
        super().__init__(self.kinds, schema["required"], usual, chosen, prefix)

    def _field(self, name: str, usual: Mapping[str, tuple[int, str]]) -> str:
        if fold(name) not in usual:
            message = f"--column names {quote(name)}, which is no field of a {self.noun}."
            raise refuse("", name, message, suggest(name, [*self.kinds, STATUS]))
        return usual[fold(name)][1]


def _key(header: str) -> str:
    return fold(header) or header.strip()


def _kind(shape: dict[str, Any]) -> Kind | None:
    choice = shape.get("anyOf", [shape])[0]
    return _KINDS.get(choice.get("format") or choice.get("type"))


def _rivals(row: Row, first: Column, second: Column, prefix: str) -> Fault:
    both = f"{quote(first.header)} in column {letters(first.index)} and {quote(second.header)}"
    remedy = f"Choose one, as in --column {prefix}{first.field}={quote(first.header)}."
    if fold(first.header) == fold(second.header):
        remedy = "Rename or remove one of them."
    return Fault(second.place(row), second.header, f"Both {both} can mean {first.field}.", remedy)
