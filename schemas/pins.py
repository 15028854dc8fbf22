"""A planner's pins: where a lot runs, when, and behind which other."""

from collections.abc import Iterator, Mapping
from typing import Self

from pydantic import model_validator

from schemas.base import Name, StrictModel, complain
from schemas.errors import Fault
from schemas.stopped import some
from schemas.times import Instant

PIN = "pin"


class Pin(StrictModel):
    """`start` is exact. `after` is the lot that this one directly follows on its line."""

    line: Name | None = None
    start: Instant | None = None
    after: Name | None = None

    @model_validator(mode="after")
    def _pins_something(self) -> Self:
        if self.line is None and self.start is None and self.after is None:
            raise complain("", None, "The pin is empty.", "Give `line`, `start` or `after`.")
        return self


class Pinning(Pin):
    """The lot's whole pin, in place of any that it had."""

    lot_id: Name


def circles(afters: Mapping[str, str], checked: Mapping[str, str]) -> Iterator[Fault]:
    """`afters` has the lot that each is pinned after, and `checked` where some are given."""
    reached: set[str] = set()
    for lot_id in checked:
        path, at = [], lot_id
        while at in afters and at not in reached:
            reached.add(at)
            path.append(at)
            at = afters[at]
        circle = path[path.index(at) :] if at in path else []
        if first := next((name for name in circle if name in checked), None):
            message = f"The pins of {some('lot', circle)} go round in a circle."
            yield Fault(checked[first], afters[first], message, "Remove one of them.")
