"""Reports of cleans."""

from dataclasses import replace

from schemas import audit
from schemas.errors import InputError, refuse
from schemas.events import CleanActual
from schemas.filling import LineState
from schemas.models import MODELS
from schemas.times import iso
from schemas.validation import validate
from worker.intake.order_book.effect import Effect, PlantChange, Request
from worker.intake.order_book.plants import remembered_since
from worker.snapshot.book_state import deviations_of, inputs_of, timeline_of

_CLEANS_KEPT = 200  # of each line


def complete_clean(request: Request) -> Effect:
    book, clean = request.book, _clean_in(request)
    effect = Effect(report=clean.as_json(), notes=request.type_names.notes)
    line = clean.line_in(book.plant)
    known = [other for other in book.reports.cleans if other.line_in(book.plant) == line]
    same = next((other for other in known if other.at == clean.at), None)
    if (clean := merged_clean(same, clean)) is same:
        effect.notes.append(f"The clean that ended at {iso(clean.at)} was already reported.")
        return effect
    cleans = sorted([*(other for other in known if other is not same), clean], key=lambda c: c.at)
    since = remembered_since(request)
    own = cleans[-min(sum(other.at > since for other in cleans) + 1, _CLEANS_KEPT) :]
    others = (other for other in book.reports.cleans if other.line_in(book.plant) != line)
    kept = tuple(sorted([*others, *own], key=lambda c: c.at))
    reports = book.reports.model_copy(update={"cleans": kept})
    old, new = same and same.as_json(), clean.as_json()
    effect.plant = PlantChange(audit.CLEAN_COMPLETED, book.plant, reports, old, new)
    inputs = replace(inputs_of(book, request.now), cleans=kept)
    effect.deviations += deviations_of(inputs, None, clean.at, line)
    timeline = timeline_of(inputs)
    for (name, later), first in timeline.model.repeated_cleans.items() if timeline else ():
        if name == line and clean.at in (later, first):
            fact = f"The ends at {iso(first)} and {iso(later)} are two reports of one clean."
            effect.notes.append(f"{fact} The earlier holds. To extend it, retract that report.")
    return effect


def merged_clean(known: CleanActual | None, clean: CleanActual) -> CleanActual:
    """Of two reports of one clean, the later holds if it says more of what has run since."""
    told, said = (
        (one.last_type, one.lots_filled, one.types_filled) for one in (clean, known or clean)
    )
    return known if known and (clean.last_type is None or told == said) else clean


def _clean_in(request: Request) -> CleanActual:
    plant, clean = request.book.plant, request.data(CleanActual)
    if not MODELS[plant.model].has_cleans:
        message = f"Plant {plant.id} is a {plant.model} plant, which has no cleans."
        raise refuse("type", request.event.type, message, "Check the event's subject.")
    remedy = f"Give one of {', '.join(plant.resources)}."
    if faults := plant.resource_faults(clean.resource, "Correct the name."):
        raise InputError(*faults).under("data")
    if clean.resource is None and len(plant.resources) > 1:
        message = f"Plant {plant.id} has several lines, and the clean names none."
        raise refuse("data.resource", None, message, remedy)
    request.need_past(clean.at)
    counts = {"lots_filled": clean.lots_filled, "types_filled": clean.types_filled}
    validate(
        LineState,
        {"cleaned_at": iso(clean.at), "last_type": clean.last_type, **counts},
        place="data",
    )
    if clean.last_type is None:
        return clean
    if faults := request.type_names.faults(clean.last_type, "data.last_type"):
        raise InputError(*faults)
    last_type = request.type_names.spelling(clean.last_type)
    until = min(clean.last_type_at or request.now, request.now)
    return clean.model_copy(update={"last_type": last_type, "last_type_at": until})
