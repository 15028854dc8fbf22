"""Events about the plant itself: its configuration, its cleans and its downtime."""

from dataclasses import replace

from integration.store.books import Book
from schemas import audit, limits
from schemas.book import Reports
from schemas.errors import InputError, quote, refuse
from schemas.events import CleanActual, Event
from schemas.models import MODELS, read_plant
from schemas.plant import Downtime, Plant
from schemas.times import iso
from strategies import registry
from worker.orderbook.effect import Effect, PlantChange, Request
from worker.rules.carry import REMEMBERED_SECONDS
from worker.rules.registry import RULES
from worker.situation import situation_of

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
    waiting = (lot for lot in waiting if not lot.is_demand)
    misfits = (f for lot in waiting for f in plant.lot_faults(kind.model_validate(lot.data)))
    old, new = book.plant.as_json(), plant.as_json()
    reports = book.reports
    if plant.recounts(book.plant):
        reports = reports.model_copy(update={"counted_at": now})
    change = PlantChange(audit.PLANT_CONFIGURED, plant, reports, old, new)
    return Effect(plant=change, notes=[f"{fault.message} {fault.remedy}" for fault in misfits])


def report_downtime(request: Request) -> Effect:
    """A report with the resource and start of an earlier one corrects it."""
    book, entry = request.book, request.data(Downtime)
    if faults := book.plant.downtime_faults(entry):
        raise InputError(*faults).under("data")
    known = book.reports.downtime
    if entry in known:
        return Effect(notes=["This downtime was already reported."])
    same = next((e for e in known if (e.resource, e.start) == (entry.resource, entry.start)), None)
    shown_since = min((a.start for a in book.published_work()), default=request.now)
    since = min(shown_since, request.now - REMEMBERED_SECONDS)
    kept = [e for e in known if e is not same and e.end > since]
    reports = book.reports.model_copy(update={"downtime": (*kept, entry)})
    _check_downtime_count(book.plant, reports)
    old, new = same and same.as_json(), entry.as_json()
    return Effect(plant=PlantChange(audit.DOWNTIME_REPORTED, book.plant, reports, old, new))


def complete_clean(request: Request) -> Effect:
    book, clean = request.book, request.data(CleanActual)
    if not MODELS[book.plant.model].has_cleans:
        message = f"Plant {book.plant.id} is a {book.plant.model} plant, which has no cleans."
        raise refuse("type", request.event.type, message, "Check the event's subject.")
    request.need_past(clean.at)
    known = book.reports.cleans
    if clean in known:
        return Effect(notes=[f"The clean that ended at {iso(clean.at)} was already reported."])
    same = next((other for other in known if other.at == clean.at), None)
    cleans = sorted([*(other for other in known if other is not same), clean], key=lambda c: c.at)
    recent = sum(other.at > request.now - REMEMBERED_SECONDS for other in cleans)
    kept = tuple(cleans[-min(recent + 1, _CLEANS_KEPT) :])
    reports = book.reports.model_copy(update={"cleans": kept})
    situation = replace(situation_of(book, request.now), cleans=kept)
    old, new = same and same.as_json(), clean.as_json()
    return Effect(
        plant=PlantChange(audit.CLEAN_COMPLETED, book.plant, reports, old, new),
        deviations=list(RULES[book.plant.model].deviations(situation, None, clean.at)),
    )


def _check_downtime_count(plant: Plant, reports: Reports) -> None:
    count = len(plant.downtime) + len(reports.downtime)
    if count > limits.DOWNTIME_ENTRIES:
        limit = f"the limit is {limits.DOWNTIME_ENTRIES:,}"
        message = f"The plant would have {count:,} downtime entries; {limit}."
        raise refuse("data", count, message, "Remove past entries from its configuration.")
