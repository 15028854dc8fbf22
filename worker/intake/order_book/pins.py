"""Pinning and unpinning lots, and keeping pins out of circles."""

from collections.abc import Mapping

from integration.store.books import Book
from schemas import audit
from schemas.base import Json
from schemas.book import LotState
from schemas.errors import InputError, quote, refuse
from schemas.events import LotReference
from schemas.filling import FillingPlant
from schemas.pins import PIN, Pinning, circles
from worker.intake.order_book.amendments import amended, unless_stale
from worker.intake.order_book.effect import Effect, LotChange, Request
from worker.intake.order_book.lookup import known_lot, meant, taken_as_made


def pin(request: Request) -> Effect:
    plant, given = _plant_with_pins(request), request.data(Pinning)
    known = known_lot(request, given.lot_id)
    if why := _cannot_move(request, given.lot_id, known):
        raise refuse("data.lot_id", given.lot_id, f"Lot {given.lot_id} cannot be pinned.", why)
    if given.line is not None and given.line not in plant.specs:
        raise InputError(plant.unknown_line("data.line", given.line))
    if given.after is not None and request.book.lot(given.after) is None:
        remedy = f"{meant(request, given.after)} Release that lot first.".strip()
        raise refuse(
            "data.after", given.after, f"Plant {plant.id} has no lot {quote(given.after)}.", remedy
        )
    fields = {name: value for name, value in given.as_json().items() if name != "lot_id"}
    effect = _changed(request, audit.LOT_PINNED, known, known.data | {PIN: fields})
    check_circles(request.book, effect, {given.lot_id: "data.after"})
    return effect


def unpin(request: Request) -> Effect:
    _plant_with_pins(request)
    known = known_lot(request, request.data(LotReference).lot_id)
    data = {name: value for name, value in known.data.items() if name != PIN}
    return _changed(request, audit.LOT_UNPINNED, known, data)


def with_pin_kept(known: LotState, data: Json) -> Json:
    """An ERP that sends its orders again knows nothing of a planner's pin, and must not undo it."""
    return {PIN: known.data[PIN]} | data if PIN in known.data else data


def check_circles(book: Book, effect: Effect, places: Mapping[str, str]) -> None:
    """`places` has, by lot, where the event gives its `after`."""
    changed = {change.lot_id: _after(change.state) for change in effect.lots}
    if not (checked := {lot_id: place for lot_id, place in places.items() if changed.get(lot_id)}):
        return
    afters = {lot_id: _after(state) for lot_id, state in book.open_lots().items()} | changed
    if faults := list(circles({i: after for i, after in afters.items() if after}, checked)):
        raise InputError(*faults)


def _after(state: LotState) -> str | None:
    after: str | None = state.data.get(PIN, {}).get("after")
    return None if state.is_dropped or state.is_reported else after


def _plant_with_pins(request: Request) -> FillingPlant:
    request.need_reason()
    if not isinstance(plant := request.book.plant, FillingPlant):
        message = f"Plant {plant.id} is a {plant.model} plant, which has no pins."
        raise refuse("type", request.event.type, message, "Check the event's subject.")
    return plant


def _cannot_move(request: Request, lot_id: str, known: LotState) -> str | None:
    if known.is_dropped or known.is_reported:
        return f"It is {known.status}. Pin a lot that is still to be made."
    if known.closed or known.is_long_made:
        return taken_as_made(lot_id)
    # Only a plan since its last requeue counts, and a lot whose report is overdue has not begun.
    since = known.earlier[-1].requeued_at if known.earlier else 0
    starts = (a.start for a in request.book.published_work() if a.lot_id == lot_id)
    if not request.book.plant.expects_reports and any(since <= at < request.now for at in starts):
        return "It has begun by the published plan. If it has not, amend its not_before first."
    return None


def _changed(request: Request, action: str, known: LotState, data: Json) -> Effect:
    lot_id, effect = known.data["lot_id"], Effect()
    if (data := unless_stale(request, known, data, effect)) != known.data:
        effect.lots.append(LotChange(action, lot_id, amended(request, known, data)))
    elif not effect.notes:
        effect.notes.append(f"Lot {lot_id} {'already has this' if PIN in data else 'has no'} pin.")
    return effect
