"""The templates, and the self-contained report of one schedule."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from integration.audit import wording
from integration.review import gantt, levels
from schemas import audit
from schemas.audit import Record
from schemas.base import Json
from schemas.filling import FillingPlant
from schemas.plant import Plant
from schemas.schedule import Schedule
from schemas.times import hours, local_text, read_time
from schemas.version import __version__

_FOLDER = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Sheet:
    """All that is shown of one schedule. One that was only solved has no `record`.

    `rules` are (id, title, violations). `causes` are the first of the events behind it.
    """

    schedule: Schedule
    plant: Plant
    rules: list[tuple[str, str, int]]
    record: Record | None = None
    method: Json = field(default_factory=dict)
    causes: list[Record] = field(default_factory=list)
    signatures: list[Record] = field(default_factory=list)
    fault: str | None = None

    def chart(self) -> gantt.Chart:
        plant = self.plant
        specs = plant.specs if isinstance(plant, FillingPlant) else {}
        lines = {name: spec.calendar for name, spec in specs.items()}
        return gantt.Chart(self.schedule, plant.downtime, plant.zone, lines)


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def report(sheet: Sheet) -> bytes:
    style = Markup(stylesheet())  # our own file
    return render("report.html", sheet=sheet, style=style, linked=False).encode(errors="replace")


@cache
def stylesheet() -> str:
    return (_FOLDER / "style.css").read_text(encoding="utf-8")


def link(path: str, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def _when(moment: int | str, zone: tzinfo = UTC) -> str:
    """A plan's time to the minute, and a record's to the second."""
    if isinstance(moment, int):
        return local_text(moment, zone)
    if "." in moment:
        return datetime.fromisoformat(moment).astimezone(zone).strftime("%Y-%m-%d %H:%M:%S %Z")
    return local_text(read_time(moment), zone)


def _words(name: str) -> str:
    text = name.replace("_", " ").capitalize()
    return f"{text.removesuffix(' hours')}, h" if text.endswith(" hours") else text


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {"when": _when, "words": _words, "hours": hours, "number": wording.number}
    templates.filters["instant"] = read_time
    templates.globals |= {
        "link": link,
        "wording": wording,
        "gantt": gantt,
        "levels": levels,
        "linked": True,
    }
    templates.globals |= {"software": __version__, "EXCEPTIONS": audit.EXCEPTIONS, "UTC": UTC}
    return templates
