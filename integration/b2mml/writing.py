"""A schedule as a B2MML 0701 OperationsSchedule, made from its activities alone."""

import itertools
import json
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from schemas.base import Json, printable
from schemas.filling import FillingPlant
from schemas.plant import Plant
from schemas.schedule import Schedule
from schemas.times import iso

NAMESPACE = "http://www.mesa.org/xml/B2MML"
NO_WORK = "NO-WORK"

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    "<!-- The Business To Manufacturing Markup Language (B2MML) is used"
    " courtesy of MESA International. -->\n"
)
_OWN_ELEMENTS = {"kind", "resource", "start", "end", "lot_id", "lot_type"}
_STATES = {"completed": "Completed", "started": "Running"}
_DATA_TYPES = {bool: "boolean", int: "integer", float: "double"}


def operations_schedule(schedule: Schedule, plant: Plant, version: int | None = None) -> bytes:
    """One request for each lot, with a segment for each activity, and one for all other work."""
    activities: list[Json] = schedule.as_json()["activities"]
    start = iso(schedule.start)
    root = Element("OperationsSchedule", xmlns=NAMESPACE)
    _add(root, ID=plant.id)
    for remark in _remarks(schedule):
        _add(root, Description=remark)
    _add(root, Version=version, PublishedDate=start)
    _add_span(root, activities or [{"start": start, "end": start}])
    _add_scope(root, plant)
    _add(root, OperationsType="Production", ScheduleState="Released")
    for request_id, work in _requests(activities):
        _add_request(root, request_id, work, plant)
    if not activities:
        _add_placeholder(root, plant)
    indent(root)
    return f"{_HEAD}{tostring(root, encoding='unicode')}\n".encode()


def _remarks(schedule: Schedule) -> Iterator[str]:
    objective = f"{schedule.objective.name} {schedule.objective.value}"
    yield f"Planned by {schedule.strategy}: {schedule.status}, {objective}."
    for left_out in schedule.unscheduled:
        yield f"Unscheduled {left_out.id} ({left_out.rule}): {left_out.reason}"
    for late in schedule.late:
        yield f"Late {late.id}: {late.reason}"


def _requests(activities: list[Json]) -> Iterator[tuple[str, list[Json]]]:
    lot_ids = {activity.get("lot_id") for activity in activities}
    numbers = itertools.count(1)
    requests: dict[str, list[Json]] = {}
    for activity in sorted(activities, key=lambda activity: activity["start"]):
        # A lot may itself be called CLEAN-1.
        names = (f"{activity['kind']}-{number}" for number in numbers)
        request_id = activity.get("lot_id") or next(n for n in names if n not in lot_ids)
        requests.setdefault(request_id, []).append(activity)
    yield from requests.items()


def _add_request(root: Element, request_id: str, work: list[Json], plant: Plant) -> None:
    request = _add(SubElement(root, "OperationsRequest"), ID=request_id)
    _add_span(request, work)
    states = {_state(activity) for activity in work}
    _add(
        request,
        OperationsType="Production" if "lot_id" in work[0] else "Other",
        RequestState=states.pop() if len(states) == 1 else "Running",
    )
    for number, activity in enumerate(work, 1):
        segment = _add(
            SubElement(request, "SegmentRequirement"),
            ID=f"{request_id}/{number}",
            EarliestStartTime=activity["start"],
            LatestEndTime=activity["end"],
            ProcessSegmentID=activity["kind"],
            OperationsDefinitionID=activity.get("lot_type") or plant.model,
            OperationsSegmentID=activity["kind"],
            SegmentState=_state(activity),
        )
        _add_parameters(segment, activity)
        equipment = SubElement(segment, "EquipmentRequirement")
        _add(equipment, ID="resource", EquipmentID=activity["resource"])
        if "lot_id" in activity:
            _add(
                SubElement(segment, "MaterialRequirement"),
                ID="lot",
                MaterialDefinitionID=activity.get("lot_type"),
                MaterialLotID=activity["lot_id"],
                MaterialUse="Produced",
            )


def _add_parameters(segment: Element, activity: Json) -> None:
    """Whatever else an activity says, so that a new model's fields need no code here."""
    placed = _OWN_ELEMENTS if "lot_id" in activity else _OWN_ELEMENTS - {"lot_type"}
    for name, value in activity.items():
        if name not in placed:
            parameter = _add(SubElement(segment, "SegmentParameter"), ID=name)
            _add(
                SubElement(parameter, "Value"),
                ValueString=value if isinstance(value, str) else json.dumps(value),
                DataType=_DATA_TYPES.get(type(value), "string"),
            )


def _add_placeholder(root: Element, plant: Plant) -> None:
    """The schema wants a request and a segment, and the MES must hear that nothing is left."""
    request = _add(
        SubElement(root, "OperationsRequest"),
        ID=NO_WORK,
        Description="Nothing is scheduled.",
        OperationsType="Other",
        RequestState="Closed",
    )
    _add(
        SubElement(request, "SegmentRequirement"),
        ID=NO_WORK,
        ProcessSegmentID=NO_WORK,
        OperationsDefinitionID=plant.model,
        OperationsSegmentID=NO_WORK,
    )


def _state(activity: Json) -> str:
    return _STATES.get(activity.get("state", ""), "Released")


def _add_span(parent: Element, work: list[Json]) -> None:
    _add(parent, StartTime=min(a["start"] for a in work), EndTime=max(a["end"] for a in work))


def _add_scope(parent: Element, plant: Plant) -> None:
    """In ISA-95 a line is a work center, and an area holds several."""
    level = "Area" if isinstance(plant, FillingPlant) and len(plant.specs) > 1 else "WorkCenter"
    _add(SubElement(parent, "HierarchyScope"), EquipmentID=plant.id, EquipmentElementLevel=level)


def _add(parent: Element, **children: Any) -> Element:
    for name, value in children.items():
        if value is not None:
            SubElement(parent, name).text = printable(str(value))
    return parent
