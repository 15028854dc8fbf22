"""What Lotline believes of a plant now: of each resource, and of the lots that wait."""

from dataclasses import dataclass
from typing import Literal

from pydantic import TypeAdapter

from schemas.base import Json
from schemas.times import Instant

Basis = Literal["reported", "presumed", "in doubt"]


@dataclass(frozen=True)
class Evidence:
    """A report, named as a retraction would name it."""

    event_source: str
    event_id: str


@dataclass(frozen=True)
class Belief:
    """`lot_types` may be on the resource, from `lot_id`. `doing` is the activity under way.

    `basis` is that of the residue, and `clean_basis` that of `cleaned_at`. `evidence` has the
    reports behind both.
    """

    resource: str
    doing: str | None
    busy_until: Instant | None
    lot_id: str | None
    lot_types: tuple[str, ...]
    basis: Basis | None
    cleaned_at: Instant | None
    clean_basis: Basis | None
    clean_expires: Instant | None
    needs_clean: bool
    why: tuple[str, ...]
    evidence: tuple[Evidence, ...] = ()


NOT_RELEASED = "not-released"


@dataclass(frozen=True)
class Waiting:
    """`condition` is `held`, `not-released`, or the rule under which the lot is unscheduled."""

    lot_id: str
    condition: str
    why: str


@dataclass(frozen=True)
class Picture:
    plant: str
    at: Instant
    resources: list[Belief]
    lots: list[Waiting]

    def as_json(self) -> Json:
        return dict(TypeAdapter(Picture).dump_python(self, mode="json"))
