"""The GMP rules of the filling line. docs/rules.md words them for users."""

from collections.abc import Iterator

from schemas.filling import CHANGEOVER, CLEAN, FILL
from schemas.schedule import Violation
from schemas.times import hours_text, told_apart
from worker.rules import common, lots
from worker.rules.base import ModelRules, Rule
from worker.rules.common import blame
from worker.rules.filling.explain import explain
from worker.rules.filling.kpis import measure
from worker.rules.filling.view import LineView


def _full_duration(view: LineView) -> Iterator[Violation]:
    for run in view.runs:
        need, given = view.durations.fill(run.lot), run.fill.end - run.fill.start
        if given != need:
            off = f"{hours_text(abs(given - need))} too {'long' if given > need else 'short'}"
            limit, actual = told_apart(need, given)
            message = f"Lot {run.lot.lot_id} needs {limit}; its fill of {actual} is {off}."
            yield blame("fill-duration", run.fill, message, limit, actual)


def _cleaned_first(view: LineView) -> Iterator[Violation]:
    for clean in view.activities:
        length = clean.end - clean.start
        if clean.kind == CLEAN and length < view.durations.clean:
            limit, actual = told_apart(view.durations.clean, length)
            message = f"The clean at {view.when(clean.start)} lasts {actual} instead of {limit}."
            yield blame("clean", clean, message, limit, actual)
    for run in view.runs:
        if run.cleaned_at is None or run.fill.start < run.cleaned_at:
            message = f"Lot {run.lot.lot_id} is filled without a finished clean before it."
            yield blame("clean", run.fill, message, "a full clean", "none")
        elif stop := view.breaks.first_in(run.cleaned_at, run.fill.end):
            downtime = f"the downtime at {view.when(stop.start)}"
            message = f"Lot {run.lot.lot_id} is filled after {downtime} without a new clean."
            yield blame("clean", run.fill, message, "a clean after the downtime", "none")


def _within_window(view: LineView) -> Iterator[Violation]:
    window = view.durations.window
    for run in view.runs:
        if run.cleaned_at is not None and (age := run.fill.end - run.cleaned_at) > window:
            (limit, actual), over = told_apart(window, age), hours_text(age - window)
            message = f"Lot {run.lot.lot_id} ends {actual} after its clean, {over} over the {limit}"
            yield blame("window", run.fill, f"{message} limit.", limit, actual)
    for clean in view.activities:
        if clean.kind == CLEAN and clean.expires not in (None, clean.end + window):
            limit, actual = view.when(clean.end + window), view.when(clean.expires or 0)
            message = f"A clean is shown as valid until {actual}, but it expires at {limit}."
            yield blame("window", clean, message, limit, actual)


def _changed_over(view: LineView) -> Iterator[Violation]:
    for run in view.runs:
        need = view.durations.changeover(run.type_before, run.lot.lot_type)
        if run.changed_over < need:
            limit, actual = told_apart(need, run.changed_over)
            change = f"a changeover of {limit} from {run.type_before} to {run.lot.lot_type}"
            message = f"Lot {run.lot.lot_id} needs {change}, but gets {actual}."
            yield blame("changeover", run.fill, message, limit, actual)


def _left_out_by_force(view: LineView) -> Iterator[Violation]:
    free_at = max(view.free_at, view.cleaned_at or 0)
    for left in view.unscheduled:
        lot = view.lots.get(left.id)
        if lot is None or view.durations.fill(lot) > view.durations.window:
            continue
        if lot.deadline is None or view.end_behind_new_clean(lot, free_at) <= lot.deadline:
            message = f"Lot {left.id} is left out, though it could run behind a clean at the end."
            yield Violation("left-out", message, left.id, "scheduled", "left out")


OF_WORK = (
    Rule("fill-duration", "A fill lasts its full duration", _full_duration),
    Rule("clean", "Every fill follows a full clean that no downtime has broken", _cleaned_first),
    Rule("window", "Every fill ends before its clean expires", _within_window),
    Rule("changeover", "Neighbouring fills have their changeover between them", _changed_over),
    common.NO_OVERLAP,
    common.DOWNTIME,
    *lots.date_rules("fill", lambda view: ((run.fill, run.lot) for run in view.runs)),
)

RULES = (
    common.well_formed((CLEAN, CHANGEOVER, FILL)),
    *lots.lot_rules(FILL, "filled"),
    *OF_WORK,
    common.START,
    common.FIXED_WORK,
    Rule("left-out", "No lot is left out that could be added at the end", _left_out_by_force),
)
FILLING = ModelRules(LineView, RULES, measure, explain, of_work=OF_WORK)
