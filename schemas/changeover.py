"""Changeover times between lot types."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from schemas import limits
from schemas.base import Hours, Name, Shape, complain


class Pair(Shape):
    """A directed exception to the two general changeover times."""

    model_config = ConfigDict(validate_by_name=True)

    from_type: Name = Field(alias="from")
    to_type: Name = Field(alias="to")
    hours: Hours


class Changeover(Shape):
    same_hours: Hours = 4.0
    different_hours: Hours = 8.0
    pairs: Annotated[tuple[Pair, ...], Field(max_length=limits.CHANGEOVER_PAIRS)] = ()

    @model_validator(mode="after")
    def _pairs_agree(self) -> Self:
        given: dict[tuple[str, str], float] = {}
        for index, pair in enumerate(self.pairs):
            first = given.setdefault((pair.from_type, pair.to_type), pair.hours)
            if first != pair.hours:
                route = f"{pair.from_type} to {pair.to_type}"
                message = f"{route} is given as both {first:g} h and {pair.hours:g} h."
                raise complain(f"pairs[{index}]", pair.hours, message, "Keep one of them.")
        return self
