"""What Lotline believes of a plant now, and why, as `lotline show` gives it."""

from datetime import tzinfo

from schemas.picture import Belief, Picture
from schemas.times import local_text
from worker.cli.terminal import say, table

_LOTS_LISTED = 50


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
