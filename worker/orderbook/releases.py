"""Releasing lots, one at a time or as a list."""

from integration.store.books import Book
from schemas import audit, limits
from schemas.base import Json
from schemas.book import LotState
from schemas.errors import Fault, InputError, quote, refuse
from schemas.events import Submission
from schemas.models import MODELS, read_problem
from schemas.plant import Lot
from schemas.problem import Problem, demands_of
from schemas.times import iso
from schemas.validation import validate
from worker.orderbook.demands import id_taken, list_demands
from worker.orderbook.effect import Effect, LotChange, Request

_AMEND = "Send lot.amended with a reason to change it, or give the new lot another id."


def release(request: Request) -> Effect:
    book, effect = request.book, Effect()
    lot = read_lot(book, request.event.data)
    known, data = book.lot(lot.lot_id), lot.as_json()
    if known and known.is_demand:
        raise InputError(id_taken("data.lot_id", lot.lot_id, "demand"))
    if known is None or known.status == "withdrawn":
        effect.lots.append(_newly_released(lot))
    elif known.status not in ("released", "held"):
        message = f"Lot {lot.lot_id} is {known.status}, and cannot be released again."
        raise refuse("data.lot_id", lot.lot_id, message, "Give the new lot another id.")
    elif faults := _differences(known, data, "data"):
        raise InputError(*faults)
    elif known.status == "held":
        lifted = known.changed(status="released")
        effect.lots.append(LotChange(audit.LOT_RELEASED, lot.lot_id, lifted))
    else:
        effect.notes.append(f"Lot {lot.lot_id} was already released with the same data.")
    if known and known.closed and known.status != "withdrawn":
        effect.notes.append(taken_as_made(book, lot.lot_id))
    check_room(book, effect)
    return effect


def submit(request: Request) -> Effect:
    """All or nothing. A list never lifts a hold, revives a cancelled lot or removes begun work."""
    book, effect = request.book, Effect()
    submission = request.data(Submission)
    problem = _read_lists(request, submission)
    lots, demands = problem.lots, demands_of(problem)
    book.read_lots([*(lot.lot_id for lot in lots), *(demand.demand_id for demand in demands)])
    replacing = submission.mode == "replace"
    faults = [
        fault
        for index, lot in enumerate(lots)
        for fault in _list_one(book.lot(lot.lot_id), lot, f"data.lots[{index}]", replacing, effect)
    ]
    if submission.demands is not None:
        faults += list_demands(request, demands, replacing, effect)
    if faults:
        raise InputError(*faults)
    if replacing and submission.lots is not None:
        _withdraw_others(request, {lot.lot_id for lot in lots}, effect)
    check_room(book, effect)
    effect.summary = {"mode": submission.mode, "listed": len(lots), "changed": len(effect.lots)}
    return effect


def read_lot(book: Book, data: Json) -> Lot:
    plant = book.plant
    lot = validate(MODELS[plant.model].lot, data, plant.zone, "data")
    if faults := plant.lot_faults(lot):
        raise InputError(*faults).under("data")
    return lot


def taken_as_made(book: Book, lot_id: str) -> str:
    remedy = "If it was not, release it again under another id."
    if "not_before" in MODELS[book.plant.model].lot.model_fields:
        remedy = "If it was not, amend its not_before to a time ahead, and it is planned again."
    return f"Lot {lot_id} is taken as made, since its planned time has passed. {remedy}"


def check_room(book: Book, effect: Effect) -> None:
    def is_open(state: LotState | None) -> bool:
        return state is not None and not state.closed

    more = sum(is_open(change.state) - is_open(book.lot(change.lot_id)) for change in effect.lots)
    if more > 0 and (total := book.open_count + more) > limits.OPEN_LOTS:
        message = f"The plant would have {total:,} open lots; the limit is {limits.OPEN_LOTS:,}."
        raise refuse("data", total, message, "Release the later ones when these are made.")


def _read_lists(request: Request, submission: Submission) -> Problem:
    if submission.lots is None and submission.demands is None:
        raise refuse("data.lots", None, "The field is missing.", "Add 'lots'.")
    given = {"plant": request.book.plant.as_json(), "start": iso(request.now)}
    demands = {"demands": submission.demands} if submission.demands else {}
    try:
        return read_problem(given | {"lots": submission.lots or []} | demands)
    except InputError as error:
        raise error.under("data") from None


def _newly_released(lot: Lot) -> LotChange:
    state = LotState(status="released", data=lot.as_json())
    return LotChange(audit.LOT_RELEASED, lot.lot_id, state)


def _list_one(
    known: LotState | None, lot: Lot, place: str, replacing: bool, effect: Effect
) -> list[Fault]:
    if known and known.is_demand:
        return [id_taken(f"{place}.lot_id", lot.lot_id, "demand")]
    if known is None or known.status == "withdrawn":
        effect.lots.append(_newly_released(lot))
        return []
    faults = _differences(known, lot.as_json(), place)
    changeable = known.status in ("released", "held") and not known.closed
    if replacing and changeable and faults:
        amended = known.changed(data=lot.as_json())
        effect.lots.append(LotChange(audit.LOT_AMENDED, lot.lot_id, amended))
    elif not replacing and known.status == "cancelled":
        message = f"Lot {lot.lot_id} is cancelled, and cannot be released again."
        return [Fault(f"{place}.lot_id", lot.lot_id, message, "Give the new lot another id.")]
    elif not replacing and faults:
        return faults
    if known.status == "held":
        effect.notes.append(f"Lot {lot.lot_id} stays held: only lot.released lifts a hold.")
    elif known.status == "cancelled" or (faults and not changeable):
        condition = "taken as made" if known.status == "released" else known.status
        effect.notes.append(f"Lot {lot.lot_id} is {condition}, and stays as it is.")
    return []


def _withdraw_others(request: Request, listed: set[str], effect: Effect) -> None:
    begun = request.begun()
    for lot_id, state in request.book.open_lots().items():
        if lot_id in listed or state.is_demand:
            continue
        if state.status == "released" and lot_id not in begun:
            withdrawn = state.changed(status="withdrawn", closed=True)
            effect.lots.append(LotChange(audit.LOT_WITHDRAWN, lot_id, withdrawn))
        elif state.status == "held":
            effect.notes.append(f"Lot {lot_id} is not listed, and stays in the book as held.")
        elif state.status != "completed" and begun.get(lot_id, request.now + 1) > request.now:
            effect.notes.append(f"Lot {lot_id} is not listed, and stays because it has begun.")


def _differences(known: LotState, data: Json, place: str) -> list[Fault]:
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
    ]
