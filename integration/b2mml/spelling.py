"""Refusing a misspelt element, which would drop a lot or a limit without a word."""

import difflib
from collections.abc import Iterator
from functools import lru_cache

from integration.b2mml.elements import children, name_of, namespace_of, wrong
from integration.b2mml.markup import Element
from schemas.errors import quote

_PARTS = (
    *("ProductionSchedule", "OperationsSchedule", "ProductionRequest", "OperationsRequest"),
    *("SegmentRequirement", "SegmentRequirementChild", "EquipmentRequirement", "HierarchyScope"),
    *("MaterialRequirement", "MaterialProducedRequirement"),
)
_VALUES = (
    *("EquipmentID", "MaterialLotID", "MaterialUse", "Priority", "UnitOfMeasure", "RequestState"),
    *("EarliestStartTime", "LatestEndTime", "StartTime", "EndTime"),
)
_OTHER_PARTS = (
    *("DataArea", "Quantity", "Location", "HierarchyScopeChild", "EquipmentRequirementChild"),
)
_READ = {name.lower(): name for name in (*_PARTS, *_VALUES)}
_MOST_NAMES = 2_000


def refuse_misspellings(root: Element) -> None:
    """Only where Lotline reads. Elsewhere B2MML has near names of its own, such as `Endtime`."""
    seen: set[str] = set()
    own = f"{{{namespace_of(root)}}}*"
    for element in (child for part in _parts(root) for child in part.iterchildren(own)):
        if element.tag not in seen and len(seen) < _MOST_NAMES:
            seen.add(element.tag)
            if meant := _meant(name_of(element)[:60]):
                message = f"B2MML has no element {quote(name_of(element))}."
                raise wrong(element, message, f"Did you mean {meant!r}?")


def _parts(element: Element) -> Iterator[Element]:
    yield element
    for child in children(element, *_PARTS, *_OTHER_PARTS):
        yield from _parts(child)


@lru_cache(maxsize=_MOST_NAMES)
def _meant(name: str) -> str | None:
    if name in _VALUES or name.removesuffix("ID") in _PARTS:  # the latter may refer to a part
        return None
    near = difflib.get_close_matches(name.lower(), _READ, n=1, cutoff=0.92)
    return _READ[near[0]] if near else None
