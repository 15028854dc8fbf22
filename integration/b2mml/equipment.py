"""Which equipment a message names, and so which plant it is for."""

from collections.abc import Callable, Collection, Iterator
from functools import cache

from integration.b2mml.elements import children, code_of, name_of, value_of, wrong
from integration.b2mml.markup import Element
from integration.b2mml.message import Message
from schemas.errors import quote, suggest
from schemas.plant import Plant

SEGMENTS = ("SegmentRequirement", "SegmentRequirementChild")

_SCOPES = ("HierarchyScope", "HierarchyScopeChild", "Location")
_LEVELS = ("EquipmentElementLevel", "EquipmentLevel")
_ABOVE_A_LINE = {"enterprise", "site", "area"}


class Whereabouts:
    """Tells work on the plant from work elsewhere. The nearest equipment that is named decides."""

    def __init__(self, plant: Plant) -> None:
        self._own = {plant.id, *plant.resources}
        # Thousands of lots share their ancestors.
        self._deciding = cache(self._deciding_id)

    def foreign_equipment(self, material: Element) -> Element | None:
        for naming in (_required, _scopes):
            for element in material.iterancestors():
                if (found := self._deciding(naming, element)) is not None:
                    return None if value_of(found) in self._own else found
        return None

    def _deciding_id(
        self, naming: Callable[[Element], Iterator[Element]], element: Element
    ) -> Element | None:
        named = list(naming(element))
        own = [one for one in named if value_of(one) in self._own]
        candidates = own or [one for one in named if not _is_above_a_line(one)]
        return candidates[-1] if candidates else None


def plant_named(message: Message, plant_ids: Collection[str]) -> str:
    """The one configured plant among the message's equipment."""
    requests = message.requests()
    parts = [part for request in requests for part in (request, *segments_in(request))]
    parts += dict.fromkeys(next(request.iterancestors()) for request in requests)
    named = [one for naming in (_required, _scopes) for part in parts for one in naming(part)]
    plants = {value_of(one): one for one in named if value_of(one) in plant_ids}
    if len(plants) == 1:
        return next(iter(plants))
    if plants:
        text = f"The message names {len(plants)} plants: {quote(', '.join(plants))}."
        raise wrong([*plants.values()][1], text, "Send one message for each plant.")
    wrap = "or send the message in a CloudEvent whose subject is the plant."
    if lines := [one for one in named if not _is_above_a_line(one)]:
        name = value_of(lines[0])
        remedy = f"{suggest(name, plant_ids)} A new plant needs plant.configured first."
        raise wrong(lines[0], f"The equipment {quote(name)} is no known plant.", remedy.strip())
    remedy = f"Give its id in EquipmentRequirement/EquipmentID, {wrap}"
    raise wrong(requests[0], f"No {name_of(requests[0])} names a plant.", remedy)


def segments_in(parent: Element) -> Iterator[Element]:
    for segment in filter(len, children(parent, *SEGMENTS)):
        yield segment
        yield from segments_in(segment)


def _required(element: Element) -> Iterator[Element]:
    for requirement in children(element, "EquipmentRequirement", "EquipmentRequirementChild"):
        yield from filter(value_of, children(requirement, "EquipmentID"))
        yield from _required(requirement)


def _scopes(element: Element) -> Iterator[Element]:
    for scope in children(element, *_SCOPES):
        yield from filter(value_of, children(scope, "EquipmentID"))
        yield from _scopes(scope)


def _is_above_a_line(equipment_id: Element) -> bool:
    levels = children(next(equipment_id.iterancestors()), *_LEVELS)
    return any(code_of(level).lower() in _ABOVE_A_LINE for level in levels)
