"""Releasing lots, one at a time or as a list."""

from collections.abc import Iterable, Iterator

from integration.store.books import Book
from schemas import audit, limits
from schemas.base import Json
from schemas.book import LotState
from schemas.erp_dates import NOT_BEFORE, ErpDates, is_kept_out
from schemas.errors import Fault, InputError, quote, refuse
from schemas.events import Submission
from schemas.models import MODELS, Listing, read_listing
from schemas.names import TypeNames, folded
from schemas.plant import Lot, Plant
from schemas.problem import demands_of
from schemas.times import iso
from schemas.validation import validate
from worker.intake.order_book import lookup, pins, stops
from worker.intake.order_book.amendments import amended, unless_stale
from worker.intake.order_book.demands import id_taken, list_demands
from worker.intake.order_book.effect import Effect, LotChange, Request
from worker.intake.order_book.holds import end_hold

_REQUEUE = "Send lot.requeued to have it made, or give the new lot another id."
_AMEND = "Send lot.amended with a reason to change it, or give the new lot another id."


def release(request: Request) -> Effect:
    book, effect = request.book, Effect()
    lot = read_lot(book, request.event.data, effect.notes)
    lot_id, known = lot.lot_id, book.lot(lot.lot_id)
    if known and known.is_demand:
        raise InputError(id_taken("data.lot_id", lot_id, "demand"))
    if known is None or _is_new(known):
        faults = _add(request, lot, known, "data", effect)
    elif known.status == "cancelled" or (known.is_reported and not known.is_held):
        message = f"Lot {lot_id} is {known.status}, and cannot be released again."
        raise refuse("data.lot_id", lot_id, message, _REQUEUE)
    else:
        data = unless_stale(request, known, pins.with_pin_kept(known, lot.as_json()), effect)
        faults = _differences(request, known, data, "data")
        _release_again(request, lot_id, known, effect)
    if faults:
        raise InputError(*faults)
    pins.check_circles(book, effect, {lot_id: "data.pin.after"})
    check_room(book, effect)
    return effect


def submit(request: Request) -> Effect:
    """All or nothing. A list never lifts a hold, revives a cancelled lot or removes begun work."""
    book, effect = request.book, Effect()
    submission = request.data(Submission)
    problem, notes, kept_out = lists_in(book.plant, submission, request.now)
    lots, demands = problem.lots, demands_of(problem)
    listed = dict.fromkeys([*(lot.lot_id for lot in lots), *(d.demand_id for d in demands)])
    book.read_lots(listed)
    new = [lot.lot_id for lot in lots if book.lot(lot.lot_id) is None]
    book.read_near(new)
    effect.notes += (*problem.notes, *notes, *_near_each_other(new))
    settled = stops.stop(request, (*submission.stopped, *kept_out), listed, effect)
    replacing = submission.mode == "replace"
    out = {entry.id for entry in kept_out}
    given = enumerate(submission.lots or ())
    places = [f"data.lots[{index}]" for index, lot in given if lot["lot_id"].strip() not in out]
    faults = stops.listed_twice(submission.stopped, listed)
    for lot, place in zip(lots, places, strict=True):
        faults += _list_one(request, lot, place, replacing, effect)
    if submission.demands is not None:
        faults += list_demands(request, demands, replacing, effect, settled)
    if faults:
        raise InputError(*faults)
    if replacing and submission.lots is not None:
        _withdraw_others(request, {*listed, *settled}, effect)
    afters = ((lot.lot_id, f"{place}.pin.after") for lot, place in zip(lots, places, strict=True))
    pins.check_circles(book, effect, dict(afters))
    check_room(book, effect)
    effect.summary = {"mode": submission.mode, "listed": len(lots), "changed": len(effect.lots)}
    return effect


def read_lot(book: Book, data: Json, notes: list[str] | None = None) -> Lot:
    return lot_on(book.plant, data, notes)


def lot_on(plant: Plant, data: Json, notes: list[str] | None = None) -> Lot:
    """With its type as the plant spells it. `notes` is told of another spelling."""
    names = TypeNames(plant)
    kind, dates = MODELS[plant.model].lot, ErpDates(plant.date_only)
    if is_kept_out(data):
        message = f"The placeholder {quote(data[NOT_BEFORE])} keeps the lot out of the plan."
        remedy = "Give it when it has a real date. To stop a released lot, send lot.held."
        raise refuse(f"data.{NOT_BEFORE}", data[NOT_BEFORE], message, remedy)
    lot = names.respelt(validate(kind, dates.restated(kind, data), plant.zone, "data"))
    if faults := names.faults(getattr(lot, "lot_type", None)) or plant.lot_faults(lot):
        raise InputError(*faults).under("data")
    if notes is not None:
        notes += (*names.notes, *dates.notes, *plant.lot_notes(lot))
    return lot


def taken_as_made(book: Book, lot_id: str) -> str:
    """Deprecated: use `lookup.taken_as_made`."""
    return lookup.taken_as_made(lot_id)


def check_room(book: Book, effect: Effect) -> None:
    def is_open(state: LotState | None) -> bool:
        return state is not None and not state.closed

    more = sum(is_open(change.state) - is_open(book.lot(change.lot_id)) for change in effect.lots)
    if more > 0 and (total := book.open_count + more) > limits.OPEN_LOTS:
        message = f"The plant would have {total:,} open lots; the limit is {limits.OPEN_LOTS:,}."
        raise refuse("data", total, message, "Release the later ones when these are made.")


def lists_in(plant: Plant, submission: Submission, now: int) -> Listing:
    if submission.lots is None and submission.demands is None:
        raise refuse("data.lots", None, "The field is missing.", "Add 'lots'.")
    given = {"plant": plant, "start": iso(now)}
    demands = {"demands": submission.demands} if submission.demands else {}
    try:
        return read_listing(given | {"lots": submission.lots or []} | demands)
    except InputError as error:
        raise error.under("data") from None


def _is_new(known: LotState) -> bool:
    return known.status == "withdrawn" or (not known.was_released and not known.is_dropped)


def _add(
    request: Request, lot: Lot, known: LotState | None, place: str, effect: Effect
) -> list[Fault]:
    """A hold that came ahead of the release stays."""
    book, lot_id = request.book, lot.lot_id
    for other in book.near(lot_id) if known is None else ():
        if (state := book.lot(other)) and state.is_held:
            message = f"Lot {quote(lot_id)} looks like lot {quote(other)}, which is held."
            remedy = f"Write {quote(other)} if that lot is meant, or else give a clearly other id."
            return [Fault(f"{place}.lot_id", lot_id, message, remedy)]
        effect.notes.append(f"Lot {quote(lot_id)} has nearly the same id as lot {quote(other)}.")
    state = LotState(status="released", data=lot.as_json(), known_at=request.now)
    if known is not None:
        data = unless_stale(request, known, state.data, effect)
        same = data == known.data
        given = {"data": data, "known_at": known.known_at or request.now, "closed": False}
        state = known.restated(**given, dropped=None, to_make=known.to_make if same else None)
    if state.is_held:
        effect.notes.append(f"Lot {lot_id} stays held: the hold came before its release.")
    effect.lots.append(LotChange(audit.LOT_RELEASED, lot_id, state))
    return []


def _release_again(request: Request, lot_id: str, known: LotState, effect: Effect) -> None:
    if not known.is_held:
        if not effect.notes:
            effect.notes.append(f"Lot {lot_id} was already released with the same data.")
        if known.closed or known.is_long_made:
            effect.notes.append(lookup.taken_as_made(lot_id))
    elif not request.book.plant.release_lifts_hold:
        effect.notes.append(f"Lot {lot_id} stays held: on this plant only hold.lifted ends a hold.")
    elif end_hold(request, lot_id, known, audit.LOT_RELEASED, effect):
        effect.notes.append(f"This release lifts the hold on lot {lot_id}.")


def _list_one(
    request: Request, lot: Lot, place: str, replacing: bool, effect: Effect
) -> list[Fault]:
    known = request.book.lot(lot.lot_id)
    if known and known.is_demand:
        return [id_taken(f"{place}.lot_id", lot.lot_id, "demand")]
    if known is None or _is_new(known):
        return _add(request, lot, known, place, effect)
    data = unless_stale(request, known, pins.with_pin_kept(known, lot.as_json()), effect)
    faults = _differences(request, known, data, place)
    changeable = known.status in ("released", "held") and not (known.closed or known.is_long_made)
    if replacing and changeable and faults:
        effect.lots.append(LotChange(audit.LOT_AMENDED, lot.lot_id, amended(request, known, data)))
    elif not replacing and known.status == "cancelled":
        message = f"Lot {lot.lot_id} is cancelled, and cannot be released again."
        return [Fault(f"{place}.lot_id", lot.lot_id, message, _REQUEUE)]
    elif not replacing and faults:
        return faults
    if known.is_held and not known.is_dropped:
        effect.notes.append(f"Lot {lot.lot_id} stays held: a list never lifts a hold.")
    elif known.status in ("cancelled", "aborted") or (faults and not changeable):
        condition = "taken as made" if known.status == "released" else known.status
        effect.notes.append(f"Lot {lot.lot_id} is {condition}, and stays as it is.")
    return []


def _near_each_other(lot_ids: Iterable[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for lot_id in lot_ids:
        if (other := first.setdefault(folded(lot_id), lot_id)) != lot_id:
            yield f"Lot {quote(lot_id)} has nearly the same id as lot {quote(other)}."


def _withdraw_others(request: Request, listed: set[str], effect: Effect) -> None:
    begun = request.begun()
    for lot_id, state in request.book.open_lots().items():
        if lot_id in listed or state.is_demand:
            continue
        if state.is_dropped or state.is_long_made:
            continue
        if state.status == "released" and lot_id not in begun:
            withdrawn = lookup.dropped(request, lot_id, state, "withdrawn")
            effect.lots.append(LotChange(audit.LOT_WITHDRAWN, lot_id, withdrawn))
        elif state.status == "held":
            effect.notes.append(f"Lot {lot_id} is not listed, and stays in the book as held.")
        elif state.status != "completed" and begun.get(lot_id, request.now + 1) > request.now:
            effect.notes.append(f"Lot {lot_id} is not listed, and stays because it has begun.")


def _differences(request: Request, known: LotState, data: Json, place: str) -> list[Fault]:
    return [
        Fault(
            f"{place}.{name}",
            data.get(name),
            f"Lot {data['lot_id']} is already {known.status} with {name} "
            f"{quote(known.data.get(name))}, not {quote(data.get(name))}.",
            _AMEND,
        )
        for name in sorted(data.keys() | known.data.keys())
        if data.get(name) != known.data.get(name)
        if name != "lot_type" or not known.was_released or request.differs_in_type(known.data, data)
    ]
