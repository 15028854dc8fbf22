"""Events about the plant itself: its configuration and its downtime."""

from collections.abc import Sequence
from dataclasses import replace

from integration.store.books import Book
from schemas import audit, limits
from schemas.book import Reports
from schemas.errors import InputError, quote, refuse
from schemas.events import Event
from schemas.filling import FillingPlant
from schemas.loosened import loosened
from schemas.models import MODELS, read_plant
from schemas.names import TypeNames
from schemas.plant import Downtime, DowntimeReport, Plant
from schemas.times import as_datetime
from strategies import registry
from worker.intake.order_book.effect import Effect, PlantChange, Request
from worker.intake.order_book.lines import with_new_lines
from worker.plant_state.deviations import Deviations
from worker.plant_state.inputs import REMEMBERED_SECONDS
from worker.snapshot.book_state import inputs_of, timeline_of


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
        return Effect(plant=first, notes=_risks(plant))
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
    reports, notes = with_new_lines(book, plant, now)
    if plant.recounts(book.plant):
        out = (i for i, lot in book.open_lots().items() if lot.is_held or lot.is_dropped)
        reports = reports.model_copy(update={"counted_at": now, "uncounted": tuple(out)})
    if plant.expects_reports and not book.plant.expects_reports:
        reports = reports.model_copy(update={"expected_since": now})
    change = PlantChange(audit.PLANT_CONFIGURED, plant, reports, old, new)
    misfits[: limits.FAULTS_REPORTED] = (f.hinted() for f in misfits[: limits.FAULTS_REPORTED])
    notes = [*notes, *(f"{f.message} {f.remedy}" for f in misfits), *names.notes, *_risks(plant)]
    return Effect(plant=change, notes=[*loosened(book.plant, plant, now), *notes])


def _risks(plant: Plant) -> list[str]:
    crews = plant.clean_crews if isinstance(plant, FillingPlant) else None
    if plant.expects_reports or crews is None or crews >= len(plant.resources):
        return []
    risk = "If a shared crew gives up a clean, the lots behind it are still presumed made."
    return [f"{risk} Set `expects_reports`, or requeue them then."]


def report_downtime(request: Request) -> Effect:
    """A report of the same stop as an earlier one corrects it."""
    book, report = request.book, request.data(DowntimeReport)
    entry, known = report.as_downtime(), book.reports.downtime
    effect = Effect(report=report.as_json())
    if faults := book.plant.downtime_faults(entry):
        raise InputError(*faults).under("data")
    entry = entry.model_copy(update={"resource": resource_meant(book, entry)})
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
    since = remembered_since(request)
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


def resource_meant(book: Book, stop: Downtime) -> str | None:
    """A stop that was reported while the plant had one line stays that line's, also unnamed."""
    known = {other.resource for other in book.reports.downtime if other.start == stop.start}
    sole = book.reports.sole_line
    return sole if stop.resource is None and sole in known and None not in known else stop.resource


def is_same_stop(plant: Plant, one: Downtime, other: Downtime) -> bool:
    """On a plant of one resource, a stop that names it is the plant's."""
    only = plant.resources[0] if len(plant.resources) == 1 else None
    return (one.resource or only, one.start) == (other.resource or only, other.start)


def remembered_since(request: Request) -> int:
    standing = request.book.standing
    shown = standing.schedule.activities[:1] if standing else ()
    return min([request.now - REMEMBERED_SECONDS, *(activity.start for activity in shown)])


def _check_downtime_count(plant: Plant, reports: Reports) -> None:
    count = len(plant.downtime) + len(reports.downtime)
    if count > limits.DOWNTIME_ENTRIES:
        limit = f"the limit is {limits.DOWNTIME_ENTRIES:,}"
        message = f"The plant would have {count:,} downtime entries; {limit}."
        raise refuse("data", count, message, "Remove past entries from its configuration.")
