"""What Lotline believes of a plant now, and why, as `lotline show` gives it."""

from dataclasses import dataclass
from datetime import tzinfo

from pydantic import TypeAdapter

from integration.store import trail
from integration.store.books import Book
from schemas import audit
from schemas.base import Json
from schemas.schedule import RESOURCE_DOWN
from schemas.times import Instant, local_text
from worker.cli.terminal import say, table
from worker.plant_state.beliefs import Belief, beliefs
from worker.snapshot.book_state import inputs_of, state_of

_LOTS_LISTED = 50


@dataclass(frozen=True)
class Waiting:
    """`condition` is `held`, or the rule under which the lot is unscheduled."""

    lot_id: str
    condition: str
    why: str


@dataclass(frozen=True)
class Picture:
    plant: str
    at: Instant
    resources: list[Belief]
    lots: list[Waiting]

    def as_json(self) -> Json:
        return dict(TypeAdapter(Picture).dump_python(self, mode="json"))


def picture_of(book: Book, now: int) -> Picture:
    inputs = inputs_of(book, now)
    state = state_of(inputs)
    held = (i for i, lot in inputs.states.items() if lot.is_held and not lot.is_dropped)
    lots = [Waiting(lot_id, "held", _why_held(book, lot_id)) for lot_id in held]
    listed = {left.id for left in book.standing.schedule.unscheduled} if book.standing else set()
    lots += (
        Waiting(left.id, left.rule, left.reason)
        for left in state.problem.waiting
        if left.rule != RESOURCE_DOWN or left.id in listed
    )
    return Picture(
        book.plant.id, now, list(beliefs(state.timeline)) if state.timeline else [], lots
    )


def show_picture(picture: Picture, zone: tzinfo) -> None:
    say(f"Plant {picture.plant} at {local_text(picture.at, zone)}", "")
    header = ("Resource", "Now", "Last on it", "Cleaned")
    rows = [
        (one.resource, _now(one, zone), _on_it(one), _cleaned(one, zone))
        for one in picture.resources
    ]
    columns = 4 if any(row[3] for row in rows) else 3
    if rows:
        table(header[:columns], [row[:columns] for row in rows])
    if reasons := [f"  {one.resource}: {why}." for one in picture.resources for why in one.why]:
        say("", "Why:", *reasons)
    if not picture.lots:
        say("", "No lot is held, aborted or unreported.")
        return
    say("")
    shown = picture.lots[:_LOTS_LISTED]
    table(("Lot", "Is", "Why"), [(lot.lot_id, lot.condition, lot.why) for lot in shown])
    if more := len(picture.lots) - len(shown):
        say(f"and {more:,} more, which `--state --json` lists.")


def _why_held(book: Book, lot_id: str) -> str:
    record = trail.last_of_lot(book.connection, [audit.LOT_HELD], book.plant.id, lot_id)
    state = book.lot(lot_id)
    progress = "not released yet" if state and not state.was_released else state and state.status
    also = f" It is {progress}." if progress != "held" else ""
    return f"{record.actor}, record {record.sequence}: {record.reason}{also}" if record else also


def _now(belief: Belief, zone: tzinfo) -> str:
    if belief.doing is None:
        return "idle"
    until = (
        f"until {local_text(belief.busy_until, zone)}"
        if belief.busy_until
        else "with no end reported"
    )
    return f"{belief.doing} {until}"


def _on_it(belief: Belief) -> str:
    parts = [" or ".join(belief.lot_types), belief.lot_id and f"lot {belief.lot_id}"]
    if what := ", ".join(filter(None, parts)):
        return f"{what} ({belief.basis})"
    return "nothing since its clean" if belief.cleaned_at else "not known"


def _cleaned(belief: Belief, zone: tzinfo) -> str:
    if belief.cleaned_at is None:
        return "needs a clean" * belief.needs_clean
    valid = f"valid until {local_text(belief.clean_expires or 0, zone)}"
    state = "needs a new one" if belief.needs_clean else valid
    return f"{local_text(belief.cleaned_at, zone)} ({belief.clean_basis}), {state}"
