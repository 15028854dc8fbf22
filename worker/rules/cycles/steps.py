"""The rules that hold within one cycle."""

from collections.abc import Iterator
from itertools import pairwise

from schemas.cycles import LOAD, RUN, SETUP, UNLOAD
from schemas.schedule import Activity, Violation
from schemas.times import told_apart
from worker.rules.base import Rule, label
from worker.rules.common import blame
from worker.rules.cycles.view import CyclesView

_NEXT = {SETUP: LOAD, LOAD: RUN, RUN: UNLOAD, UNLOAD: LOAD}


def _in_sequence(view: CyclesView) -> Iterator[Violation]:
    for cycle in view.cycles:
        if cycle.first.cycle is None:
            message = f"{label(cycle.first)} names no cycle."
            yield blame("cycle-steps", cycle.first, message, "a cycle's number", "none")
            continue
        due = cycle.first.kind if cycle.was_running else SETUP
        for step in cycle.steps:
            if step.kind != due:
                message = f"{cycle.name} has {step.kind} at {view.when(step.start)}"
                yield blame("cycle-steps", step, f"{message}, where {due} is due.", due, step.kind)
                break
            due = _NEXT[due]
        else:
            if (last := cycle.steps[-1].kind) != UNLOAD:
                # No activity is blamed: begun work is no excuse for leaving a cycle unfinished.
                message = f"The last step of {cycle.name} is {last} instead of {UNLOAD}."
                yield Violation("cycle-steps", message, cycle.lot.lot_id, UNLOAD, last)


def _on_able_machine(view: CyclesView) -> Iterator[Violation]:
    for cycle in view.cycles:
        lot_type, machine = cycle.lot.lot_type, cycle.machine
        product = view.plant.products.get(lot_type)
        if product is None or machine not in product.machines:
            able = ", ".join(product.machines) if product else "no machine"
            message = f"{cycle.name} is on {machine}, but {lot_type} is made on {able}."
            yield blame("able-machine", cycle.first, message, able, machine)
        if stray := next((step for step in cycle.steps if step.resource != machine), None):
            message = f"{cycle.name} moves from {machine} to {stray.resource}."
            yield blame("able-machine", stray, message, machine, stray.resource)


def _at_one_speed(view: CyclesView) -> Iterator[Violation]:
    for cycle in view.cycles:
        speed = cycle.first.speed or 0
        if speed not in (-1, 0, 1):
            message = f"{cycle.name} has the speed {speed}, which is not -1, 0 or 1."
            yield blame("speed", cycle.first, message, "-1, 0 or 1", str(speed))
        if other := next((step for step in cycle.steps if (step.speed or 0) != speed), None):
            message = f"{cycle.name} changes its speed from {speed} to {other.speed or 0}."
            yield blame("speed", other, message, str(speed), str(other.speed or 0))


def _in_working_time(view: CyclesView) -> Iterator[Violation]:
    for step in (step for cycle in view.cycles for step in cycle.steps if step.kind != RUN):
        if view.timing.shifts.around(step.start) is None and step not in view.present:
            actual = view.when(step.start)
            message = f"{label(step)} starts at {actual}, when no shift is open."
            yield blame("shift", step, message, "within a shift", actual)


def _full_duration(view: CyclesView) -> Iterator[Violation]:
    timing = view.timing
    for cycle in view.cycles:
        for step in cycle.steps[cycle.was_running :]:
            need = timing.length(cycle.lot.lot_type, step.resource, step.kind, _speed(step))
            if need is not None and step.end != (end := timing.end(step.kind, step.start, need)):
                limit, actual = told_apart(end - step.start, max(0, step.end - step.start))
                message = f"{label(step)} from {view.when(step.start)} should span {limit}"
                yield blame("step-duration", step, f"{message}, not {actual}.", limit, actual)


def _speed(step: Activity) -> int:
    return max(-1, min(1, step.speed or 0))


def _follows_on(view: CyclesView) -> Iterator[Violation]:
    for cycle in view.cycles:
        for before, step in pairwise(cycle.steps):
            reload = (before.kind, step.kind) == (UNLOAD, LOAD)
            due = view.timing.shifts.first_moment(before.end) if reload else before.end
            forced = reload or step.kind == RUN
            if step.start < due or (forced and step.start > due):
                limit, actual = view.when(due), view.when(step.start)
                must = "must follow" if forced else "cannot precede the end of"
                message = f"{label(step)} starts at {actual}, but {must} its {before.kind.lower()}"
                yield blame("follow-on", step, f"{message} at {limit}.", limit, actual)


OF_STEPS = (
    Rule("able-machine", "A cycle stays on one machine that can make its type", _on_able_machine),
    Rule("speed", "A cycle has one speed of -1, 0 or 1", _at_one_speed),
    Rule("shift", "Attended work starts in working time", _in_working_time),
    Rule("step-duration", "A step takes its time, and only runs go on off shift", _full_duration),
    Rule("follow-on", "Steps follow in turn; runs and later loads do so at once", _follows_on),
)
SEQUENCE = Rule("cycle-steps", "A cycle is a setup, then loads, runs and unloads", _in_sequence)
