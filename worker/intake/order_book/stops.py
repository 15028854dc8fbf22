"""The stopped entries of a submission. None lifts a hold, or touches work that has begun."""

from collections.abc import Collection, Sequence

from schemas import audit
from schemas.book import LotState
from schemas.errors import Fault, quote
from schemas.stopped import Stopped
from worker.intake.order_book import holds, lookup
from worker.intake.order_book.effect import Effect, LotChange, Request


def listed_twice(stopped: Sequence[Stopped], planned: Collection[str]) -> list[Fault]:
    remedy = "List it as one or the other."
    return [
        Fault(f"data.stopped[{index}].id", entry.id, f"{entry.id} is also to be planned.", remedy)
        for index, entry in enumerate(stopped)
        if entry.id in planned
    ]


def stop(
    request: Request, stopped: Sequence[Stopped], planned: Collection[str], effect: Effect
) -> set[str]:
    """Returns the ids that it has dealt with. One that is not in the book stays out of it."""
    book, settled = request.book, set[str]()
    book.read_lots(entry.id for entry in stopped)
    book.read_near(entry.id for entry in stopped if entry.hold and not book.lot(entry.id))
    for entry in sorted(stopped, key=lambda entry: not entry.hold):
        is_misspelt = entry.hold and not book.lot(entry.id)
        for name in book.near(entry.id) if is_misspelt else [entry.id]:
            known = book.lot(name)
            if known and not known.is_dropped and name not in settled and name not in planned:
                settled.add(name)
                if is_misspelt:
                    effect.notes.append(f"{quote(entry.id)} is taken as lot {quote(name)}.")
                _stop_one(request, name, known, entry, effect)
    return settled


def _stop_one(request: Request, name: str, known: LotState, entry: Stopped, effect: Effect) -> None:
    subject = f"{'Demand' if known.is_demand else 'Lot'} {name}"
    if known.is_held:
        if not entry.hold:
            effect.notes.append(f"{subject} stays in the book as held.")
    elif known.is_reported or known.closed or known.is_long_made or name in request.begun():
        if entry.hold and not known.is_demand:
            effect.notes.append(
                f"{subject} has begun, and stays as it is. Send lot.held to hold it."
            )
        elif known.ended_at is None and request.begun().get(name, 0) > request.now:
            effect.notes.append(f"{subject} has begun, and stays as it is.")
    else:
        effect.lots.append(_change(request, name, known, entry))
        effect.reasons[name] = f"The list gives {entry.cause}."
        done = "held until the hold is lifted" if effect.lots[-1].state.is_held else "withdrawn"
        effect.notes.append(f"{subject} is {done}: the list gives {entry.cause}.")


def _change(request: Request, name: str, known: LotState, entry: Stopped) -> LotChange:
    if known.is_demand:
        return LotChange(
            audit.DEMAND_WITHDRAWN, name, known.changed(status="withdrawn", closed=True)
        )
    if entry.hold:
        return LotChange(audit.LOT_HELD, name, holds.held(request, known))
    return LotChange(audit.LOT_WITHDRAWN, name, lookup.dropped(request, name, known, "withdrawn"))
