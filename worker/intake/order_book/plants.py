"""Events about the plant itself: its configuration, its cleans and its downtime."""

from collections.abc import Sequence
from dataclasses import replace

from integration.store.books import Book
from schemas import audit, limits
from schemas.book import Reports
from schemas.errors import InputError, quote, refuse
from schemas.events import CleanActual, Event
from schemas.models import MODELS, read_plant
from schemas.names import TypeNames
from schemas.plant import Downtime, DowntimeReport, Plant
from schemas.times import as_datetime, iso
from strategies import registry
from worker.intake.order_book.effect import Effect, PlantChange, Request
from worker.plant_state.deviations import Deviations
from worker.plant_state.inputs import REMEMBERED_SECONDS
from worker.snapshot.book_state import deviations_of, inputs_of, timeline_of

_CLEANS_KEPT = 200


def plant_in(event: Event) -> Plant:
    """The configuration that the event gives, with its strategy and options checked."""
    try:
        plant = read_plant(event.data)
        registry.chosen(plant)
    except InputError as error:
        raise error.under("data") from None
    if plant.id != event.subject:
        message = f"The plant's id {quote(plant.id)} is not the subject {quote(event.subject)}."
        raise refuse("data.id", plant.id, message, "Make the two the same.")
    return plant


def configure(book: Book | None, plant: Plant, now: int) -> Effect:
    if book is None:
        first = PlantChange(audit.PLANT_CONFIGURED, plant, Reports(), None, plant.as_json())
        return Effect(plant=first)
    if plant == book.plant:
        return Effect(notes=[f"Plant {plant.id} already has this configuration."])
    if plant.model != book.plant.model:
        message = f"Plant {plant.id} is a {book.plant.model} plant, and its model cannot change."
        raise refuse("data.model", plant.model, message, "Configure a plant with another id.")
    _check_downtime_count(plant, book.reports)
    kind = MODELS[plant.model].lot
    waiting = (lot for lot in book.open_lots().values() if lot.status in ("released", "held"))
    names = TypeNames(plant)
    lots = (kind.model_validate(s.data) for s in waiting if s.was_released and not s.is_demand)
    misfits = [fault for lot in lots for fault in plant.lot_faults(names.respelt(lot))]
    old, new = book.plant.as_json(), plant.as_json()
    reports = book.reports
    if plant.recounts(book.plant):
        out = (i for i, lot in book.open_lots().items() if lot.is_held or lot.is_dropped)
        reports = reports.model_copy(update={"counted_at": now, "uncounted": tuple(out)})
    if plant.expects_reports and not book.plant.expects_reports:
        reports = reports.model_copy(update={"expected_since": now})
    change = PlantChange(audit.PLANT_CONFIGURED, plant, reports, old, new)
    misfits[: limits.FAULTS_REPORTED] = (f.hinted() for f in misfits[: limits.FAULTS_REPORTED])
    return Effect(plant=change, notes=[*(f"{f.message} {f.remedy}" for f in misfits), *names.notes])


def report_downtime(request: Request) -> Effect:
    """A report of the same stop as an earlier one corrects it."""
    book, report = request.book, request.data(DowntimeReport)
    entry, known = report.as_downtime(), book.reports.downtime
    effect = Effect(report=report.as_json())
    if faults := book.plant.downtime_faults(entry):
        raise InputError(*faults).under("data")
    same = [other for other in known if is_same_stop(book.plant, other, entry)]
    if same == [entry] or (same and _is_overtaken(request, entry, same[-1])):
        effect.notes.append("This downtime was already reported.")
        return effect
    kept = [e for e in _still_needed(request, known) if e not in same]
    reports = book.reports.model_copy(update={"downtime": (*kept, entry)})
    _check_downtime_count(book.plant, reports)
    old = same[-1].as_json() if same else None
    if old and not same[-1].has_end:
        del old["end"]
    effect.plant = PlantChange(audit.DOWNTIME_REPORTED, book.plant, reports, old, effect.report)
    plant = book.plant.model_copy(update={"downtime": (*book.plant.downtime, *reports.downtime)})
    if timeline := timeline_of(replace(inputs_of(book, request.now), plant=plant)):
        listed = book.standing.schedule.deviations if book.standing else ()
        flagged = {(deviation.rule, deviation.lot_id) for deviation in listed}
        found = {(d.rule, d.lot_id): d for d in Deviations(timeline).of_stop_report(entry.start)}
        effect.deviations += (d for key, d in found.items() if key not in flagged)
    return effect


def _still_needed(request: Request, stops: Sequence[Downtime]) -> list[Downtime]:
    """The recent ones, and those that may have ended a lot which still awaits a decision."""
    since = _remembered_since(request)
    old = sorted((stop for stop in stops if stop.end <= since), key=lambda stop: stop.start)
    lots = request.book.open_lots().values() if old else ()
    needed = set()
    for began in {lot.started_at or 0 for lot in lots if lot.status == "started"}:
        later = [stop for stop in old if stop.end > began]
        last = next(
            (at for at, stop in enumerate(later) if stop.breaks_clean and stop.start > began), -1
        )
        needed.update(later[: last + 1])
    return [stop for stop in stops if stop.end > since or stop in needed]


def _is_overtaken(request: Request, entry: Downtime, known: Downtime) -> bool:
    """A report with no end that was written before the stop ended says nothing new."""
    is_reopening = known.has_end and not entry.has_end
    return is_reopening and request.is_older_than(as_datetime(known.end))


def is_same_stop(plant: Plant, one: Downtime, other: Downtime) -> bool:
    """On a plant of one resource, a stop that names it is the plant's."""
    only = plant.resources[0] if len(plant.resources) == 1 else None
    return (one.resource or only, one.start) == (other.resource or only, other.start)


def complete_clean(request: Request) -> Effect:
    book, clean = request.book, _clean_in(request)
    effect = Effect(report=clean.as_json(), notes=request.type_names.notes)
    known = book.reports.cleans
    same = next((other for other in known if other.at == clean.at), None)
    if (clean := merged_clean(same, clean)) is same:
        effect.notes.append(f"The clean that ended at {iso(clean.at)} was already reported.")
        return effect
    cleans = sorted([*(other for other in known if other is not same), clean], key=lambda c: c.at)
    recent = sum(other.at > _remembered_since(request) for other in cleans)
    kept = tuple(cleans[-min(recent + 1, _CLEANS_KEPT) :])
    reports = book.reports.model_copy(update={"cleans": kept})
    old, new = same and same.as_json(), clean.as_json()
    effect.plant = PlantChange(audit.CLEAN_COMPLETED, book.plant, reports, old, new)
    inputs = replace(inputs_of(book, request.now), cleans=kept)
    effect.deviations += deviations_of(inputs, None, clean.at)
    timeline = timeline_of(inputs)
    for later, first in timeline.model.repeated_cleans.items() if timeline else ():
        if clean.at in (later, first):
            fact = f"The ends at {iso(first)} and {iso(later)} are two reports of one clean."
            effect.notes.append(f"{fact} The earlier holds. To extend it, retract that report.")
    return effect


def merged_clean(known: CleanActual | None, clean: CleanActual) -> CleanActual:
    """Of two reports of one clean, the later holds if it names a type that the first did not."""
    return known if known and clean.last_type in (None, known.last_type) else clean


def _clean_in(request: Request) -> CleanActual:
    plant, clean = request.book.plant, request.data(CleanActual)
    if not MODELS[plant.model].has_cleans:
        message = f"Plant {plant.id} is a {plant.model} plant, which has no cleans."
        raise refuse("type", request.event.type, message, "Check the event's subject.")
    request.need_past(clean.at)
    if clean.last_type is None:
        return clean
    if faults := request.type_names.faults(clean.last_type, "data.last_type"):
        raise InputError(*faults)
    last_type = request.type_names.spelling(clean.last_type)
    until = min(clean.last_type_at or request.now, request.now)
    return clean.model_copy(update={"last_type": last_type, "last_type_at": until})


def _remembered_since(request: Request) -> int:
    standing = request.book.standing
    shown = standing.schedule.activities[:1] if standing else ()
    return min([request.now - REMEMBERED_SECONDS, *(activity.start for activity in shown)])


def _check_downtime_count(plant: Plant, reports: Reports) -> None:
    count = len(plant.downtime) + len(reports.downtime)
    if count > limits.DOWNTIME_ENTRIES:
        limit = f"the limit is {limits.DOWNTIME_ENTRIES:,}"
        message = f"The plant would have {count:,} downtime entries; {limit}."
        raise refuse("data", count, message, "Remove past entries from its configuration.")
