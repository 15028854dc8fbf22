"""How plans are compared, and when a better one is worth a change of schedule."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

TOLERANCE = 1e-6
# Any gain on these fields of a score is worth a change. The others are costs.
_WITHOUT_MARGIN = frozenset({"left_out_weight", "left_out", "missed_deadlines", "overdue_cleans"})


class Shortfall(NamedTuple):
    """The total priority and the number of the lots or demands that a plan leaves out."""

    weight: float = 0.0
    number: int = 0


class Score(NamedTuple):
    """Lower is better, field by field. `objective` is in the unit that a schedule reports."""

    left_out_weight: float
    left_out: int
    objective: float

    @property
    def shortfall(self) -> Shortfall:
        return Shortfall(self.left_out_weight, self.left_out)


class AnyScore(Protocol):
    """A model with more aims has a named tuple of its own, which begins like `Score`."""

    @property
    def _fields(self) -> tuple[str, ...]: ...

    @property
    def shortfall(self) -> Shortfall: ...

    def __iter__(self) -> Iterator[float]: ...


def gains(old: AnyScore, new: AnyScore, margin: float = 0.0) -> bool:
    """Whether `new` leaves less out, or saves `margin` on a cost while no weightier one rises.

    With the plant's `stability_margin`, this says whether a published plan should be given up.
    """
    for field, before, after in zip(old._fields, old, new, strict=True):
        saved = before - after
        if saved < -TOLERANCE:
            return False
        if saved > TOLERANCE and (field in _WITHOUT_MARGIN or saved >= margin - TOLERANCE):
            return True
    return False


def gains_share(old: AnyScore, new: AnyScore, margin: float, share: float) -> bool:
    """Whether `new` saves both `margin` and that share, on the first field that differs."""
    for field, before, after in zip(old._fields, old, new, strict=True):
        if abs(saved := before - after) > TOLERANCE:
            least = 0 if field in _WITHOUT_MARGIN else max(margin, share * abs(before))
            return saved >= max(least - TOLERANCE, 0)
    return False
