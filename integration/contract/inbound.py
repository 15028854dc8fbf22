"""One whole type for each inbound event, over all plant models.

Intake reads `data` by the model of the event's plant. A sender's schema cannot know the plant,
so it allows any model's.
"""

import operator
from collections.abc import Iterable
from functools import reduce
from types import GenericAlias
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from schemas import events, limits
from schemas.base import Json, StrictModel
from schemas.events import CleanActual, Event, LotActual, LotReference, Retraction, Submission
from schemas.models import MODELS, ModelTypes
from schemas.packing import StockCount
from schemas.pins import Pinning
from schemas.plant import DowntimeReport, Lot

_Reason = Annotated[str, Field(max_length=limits.TEXT_CHARACTERS, pattern=r"\S")]
_XML_TYPE = r"^[\w.-]+/([\w.-]+\+)?xml\s*(;|$)"


def _given(name: str, **more: str) -> Json:
    return {"required": [name], "properties": {name: {"type": "string", **more}}}


class LotsSubmittedAsB2mml(Event):
    """A list of lots as a B2MML document, in `data` or in `data_base64`."""

    model_config = ConfigDict(json_schema_extra={"oneOf": [_given("data"), _given("data_base64")]})

    type: Literal["lotline.lots.submitted.v1"]
    datacontenttype: str = Field(pattern=_XML_TYPE)
    data: str | None = None  # type: ignore[assignment]
    data_base64: str | None = None


class _Encoded(Event):
    model_config = ConfigDict(
        json_schema_extra={"not": _given("datacontenttype", pattern=_XML_TYPE)}
    )

    data: None = None  # type: ignore[assignment]
    data_base64: str


def inbound_types() -> list[type[BaseModel]]:
    plants = _any(_named_plant(name) for name in MODELS)
    lots = list(dict.fromkeys(model.lot for model in MODELS.values()))
    lists = {(model.lot, model.demand): model for model in MODELS.values()}
    submissions = _any(map(_submission, lists.values()))
    ends = _any(dict.fromkeys(model.end for model in MODELS.values()))
    requeues = _any(dict.fromkeys(model.requeue for model in MODELS.values()))
    described = {
        events.PLANT_CONFIGURED: (plants, "Sets a plant up, or replaces its configuration."),
        events.LOT_RELEASED: (_any(lots), "Adds a lot to the book."),
        events.LOTS_SUBMITTED: (submissions, "A list of lots, all or nothing."),
        events.LOT_AMENDED: (_any(map(_amendment, lots)), "Changes fields of a lot."),
        events.LOT_HELD: (LotReference, "Keeps a lot out of the plan until the hold is lifted."),
        events.HOLD_LIFTED: (LotReference, "Ends a hold."),
        events.LOT_CANCELLED: (LotReference, "Takes a lot out of the plan until it is requeued."),
        events.LOT_REQUEUED: (requeues, "Has a lot made, or made again, or the rest of it."),
        events.LOT_PINNED: (Pinning, "Pins a lot to a line, a start or the lot before it."),
        events.LOT_UNPINNED: (LotReference, "Takes a lot's pin away."),
        events.LOT_STARTED: (LotActual, "Work on a lot has begun."),
        events.LOT_COMPLETED: (ends, "Work on a lot has ended, perhaps short."),
        events.LOT_ABORTED: (ends, "Work on a lot has ended early. The rest waits for a decision."),
        events.CLEAN_COMPLETED: (CleanActual, "A clean has ended."),
        events.DOWNTIME_REPORTED: (DowntimeReport, "A resource cannot work for a time."),
        events.STOCK_COUNTED: (StockCount, "What a packing plant has in stock of a type."),
        events.REPORT_RETRACTED: (Retraction, "Takes a report from the floor as never made."),
    }
    in_json = (_event(kind, data, summary) for kind, (data, summary) in described.items())
    summary = "Any of the events, with the JSON text of its `data` in `data_base64`."
    any_type: dict[str, Any] = {"type": Literal[tuple(described)]}
    in_base64 = create_model("EventInBase64", __base__=_Encoded, __doc__=summary, **any_type)
    return [*in_json, LotsSubmittedAsB2mml, in_base64]


def _any(kinds: Iterable[Any]) -> Any:
    return reduce(operator.or_, kinds)


def _event(kind: str, data: Any, summary: str) -> type[BaseModel]:
    name = "".join(word.capitalize() for word in kind.split(".")[1:-1])
    fields: dict[str, Any] = {"type": Literal[kind], "data": data}
    if kind in events.NEED_A_REASON:
        fields["reason"] = _Reason
    return create_model(name, __base__=Event, __doc__=summary, **fields)


def _named_plant(model: str) -> type[BaseModel]:
    """Intake needs the `model`, though the type has a default for it."""
    plant = MODELS[model].plant
    fields: dict[str, Any] = {"model": Literal[model]}
    return create_model(plant.__name__, __base__=plant, **fields)


def _submission(model: ModelTypes) -> type[BaseModel]:
    lot, demand = model.lot, model.demand
    fields: dict[str, Any] = {"lots": (GenericAlias(list, lot), Field(max_length=limits.OPEN_LOTS))}
    if demand:
        fields = {"lots": (GenericAlias(list, lot), Field([], max_length=limits.OPEN_LOTS))}
    most = limits.OPEN_LOTS if demand else 0
    fields["demands"] = (GenericAlias(list, demand or object), Field([], max_length=most))
    name = f"{lot.__name__}{demand.__name__ if demand else ''}List"
    return create_model(name, __base__=Submission, **fields)


def _amendment(lot: type[Lot]) -> type[BaseModel]:
    fields: dict[str, Any] = {}
    for name, field in lot.model_fields.items():
        kind: Any = field.rebuild_annotation()
        # A factory, since a default in the schema would say that a missing field is changed.
        unchanged = Field(default_factory=lambda: None, alias=field.alias)
        fields[name] = (kind if field.is_required() else kind | None, unchanged)
    fields["lot_id"] = lot.model_fields["lot_id"].rebuild_annotation()
    summary = "`lot_id` and the changed fields. A null removes an optional field."
    return create_model(f"{lot.__name__}Amendment", __base__=StrictModel, __doc__=summary, **fields)
