"""Changeover times between lot types."""

from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field

from schemas import limits
from schemas.base import Hours, Name, StrictModel, Table, complain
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
