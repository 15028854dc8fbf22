"""Changeover times between lot types."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from schemas import limits
from schemas.base import Hours, Name, StrictModel, Table, complain, unwritten_at
from schemas.errors import quote
from schemas.times import seconds


class Pair(StrictModel):
    """A directed exception to the two general changeover times."""

    model_config = ConfigDict(validate_by_name=True)

    from_type: Name = Field(alias="from")
    to_type: Name = Field(alias="to")
    hours: Hours


def _agreeing(pairs: tuple[Pair, ...]) -> tuple[Pair, ...]:
    given: dict[tuple[str, str], float] = {}
    for index, pair in enumerate(pairs):
        first = given.setdefault((pair.from_type, pair.to_type), pair.hours)
        if first != pair.hours:
            route = f"{pair.from_type} to {pair.to_type}"
            message = f"{route} is given as both {first:g} h and {pair.hours:g} h."
            raise complain(f"[{index}]", pair.hours, message, "Keep one of them.")
    return pairs


Pairs = Annotated[
    tuple[Pair, ...], Field(max_length=limits.CHANGEOVER_PAIRS), AfterValidator(_agreeing)
]


class Changeover(Table):
    """One time within a type, one between types, and directed exceptions."""

    same_hours: Hours = 4.0
    different_hours: Hours = 8.0
    pairs: Pairs = ()

    @cached_property
    def pair_hours(self) -> dict[tuple[str, str], float]:
        return {(pair.from_type, pair.to_type): pair.hours for pair in self.pairs}

    @cached_property
    def lot_types(self) -> frozenset[str]:
        return frozenset(name for pair in self.pair_hours for name in pair)

    @cached_property
    def longest(self) -> int:
        return seconds(max(self.same_hours, self.different_hours, *self.pair_hours.values()))

    def between(self, before: str, after: str) -> int:
        """In seconds. The strategies and `carry-over` each have a reading of their own."""
        usual = self.same_hours if before == after else self.different_hours
        return seconds(self.pair_hours.get((before, after), usual))


class Matrix(Table):
    """`hours` has a row for each of `types`: from it to each of them. Null says nothing."""

    types: Annotated[tuple[Name, ...], Field(max_length=limits.PRODUCTS)]
    hours: Annotated[tuple[tuple[Hours | None, ...], ...], Field(max_length=limits.PRODUCTS)]

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.types)}

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        count = len(self.types)
        for place, name in enumerate(self.types):
            if self.places[name] != place:
                message = f"The type {quote(name)} is listed twice."
                raise complain(f"types[{self.places[name]}]", name, message, "Keep one of them.")
        if len(self.hours) != count:
            message = f"The matrix has {len(self.hours):,} rows for {count:,} types."
            raise complain("hours", len(self.hours), message, "Give each type one row.")
        for place, row in enumerate(self.hours):
            if len(row) != count:
                cells = f"{len(row):,} cells for {count:,} types"
                message = f"The row of {quote(self.types[place])} has {cells}."
                remedy = "Give each type a cell, with null where the two levels hold."
                raise complain(f"hours[{place}]", len(row), message, remedy)
        return self


ANY_OTHER = "*"


class CleanBetween(StrictModel):
    """Once `from` has run, `to` may not until a clean. `*` stands for any other type."""

    model_config = ConfigDict(validate_by_name=True)

    from_type: Name = Field(alias="from")
    to_type: Name = Field(alias="to")


class LineChangeover(Changeover):
    """A filling line's. `pairs` win over `matrix`, and that over the two levels."""

    pairs: Annotated[
        tuple[Pair, ...], Field(max_length=limits.SITE_CHANGEOVERS), AfterValidator(_agreeing)
    ] = ()
    matrix: Matrix | None = None
    clean_between: Annotated[
        tuple[CleanBetween, ...], Field(max_length=limits.CLEAN_BETWEEN_ENTRIES)
    ] = unwritten_at(())

    @model_validator(mode="before")
    @classmethod
    def _from_a_plain_one(cls, given: Any) -> Any:
        return given.model_dump() if type(given) is Changeover else given

    @property
    def entries(self) -> int:
        return len(self.pairs) + (len(self.matrix.types) ** 2 if self.matrix else 0)

    @cached_property
    def timed_types(self) -> frozenset[str]:
        """The types of `pairs` and `matrix`."""
        paired = frozenset(name for pair in self.pair_hours for name in pair)
        return paired.union(self.matrix.types if self.matrix else ())

    @cached_property
    def lot_types(self) -> frozenset[str]:
        return self.timed_types | ({name for entry in self.barred for name in entry} - {ANY_OTHER})

    @cached_property
    def barred(self) -> frozenset[tuple[str, str]]:
        return frozenset((entry.from_type, entry.to_type) for entry in self.clean_between)

    @cached_property
    def longest(self) -> int:
        return seconds(max(self._all_hours))

    @cached_property
    def shortest(self) -> int:
        return seconds(min(self._all_hours))

    @cached_property
    def _all_hours(self) -> set[float]:
        cells = {cell for row in (self.matrix.hours if self.matrix else ()) for cell in row}
        given = {self.same_hours, self.different_hours, *self.pair_hours.values(), *cells}
        return {hours for hours in given if hours is not None}

    def between(self, before: str, after: str) -> int:
        if self.matrix and (before, after) not in self.pair_hours:
            row, column = map(self.matrix.places.get, (before, after))
            hours = None if row is None or column is None else self.matrix.hours[row][column]
            if hours is not None:
                return seconds(hours)
        return super().between(before, after)
