"""The published cycles, corrected by what the plant has reported."""

from collections.abc import Iterator
from dataclasses import replace

from schemas.book import LotState
from schemas.cycles import LOAD, RUN, SETUP, UNLOAD, CyclesLot, CyclesPlant
from schemas.schedule import Activity
from worker.rules.base import CONFIRMED
from worker.rules.cycles.timing import Timing
from worker.rules.cycles.view import Cycle


def is_fact(cycle: Cycle) -> bool:
    return cycle.was_running or cycle.first.state in CONFIRMED


def moved(timing: Timing, cycle: Cycle, start: int) -> list[Activity]:
    """Its steps if the setup begins at `start`. The first load and unloads are never earlier."""
    steps: list[Activity] = []
    for step in cycle.steps:
        if steps:
            start = steps[-1].end
            if step.kind == UNLOAD or steps[-1].kind == SETUP:
                start = max(start, step.start)
            start = start if step.kind == RUN else timing.shifts.first_moment(start)
        length = timing.length(cycle.lot.lot_type, step.resource, step.kind, step.speed or 0)
        end = timing.end(step.kind, start, step.end - step.start if length is None else length)
        steps.append(replace(step, start=start, end=end))
    return steps


def unplanned(plant: CyclesPlant, timing: Timing, lot: CyclesLot, busy: set[str], at: int) -> Cycle:
    """A first cycle for a lot that started without one, on a free able machine if there is any."""
    product = plant.products[lot.lot_type]
    machine = min(product.machines, key=lambda name: name in busy)
    runs = min(product.runs_per_cycle, int(-(-lot.kg // product.machines[machine].kg_per_run)))
    step = Activity(RUN, machine, at, at, lot.lot_id, lot.lot_type, cycle=0, speed=0)
    kinds = (SETUP, *(LOAD, RUN, UNLOAD) * runs)
    steps = [replace(step, kind=k, operator_group=None if k == RUN else 0) for k in kinds]
    return Cycle(lot, moved(timing, Cycle(lot, steps), at))


def started(timing: Timing, cycles: list[Cycle], at: int, *, is_first: bool) -> None:
    """`is_first`: the lot had no work before these cycles, so the report is of their start."""
    if is_first:
        for cycle in cycles:
            start = at if cycle is cycles[0] else timing.shifts.first_moment(max(at, cycle.start))
            if start != cycle.start:
                cycle.steps = moved(timing, cycle, start)
    if is_first or cycles[0].was_running:
        cycles[0].steps[0] = replace(cycles[0].first, state="started")


def completed(cycles: list[Cycle], state: LotState) -> Iterator[Cycle]:
    """The runs that had begun by the reported end, with the last unload ending then."""
    at = state.completed_at or 0
    last = max(cycles, key=lambda cycle: cycle.end, default=None)
    for cycle in cycles:
        steps = [replace(s, end=min(s.end, at)) for s in cycle.steps if s.start <= at]
        while steps and steps[-1].kind in (SETUP, LOAD):
            steps.pop()
        if steps and steps[-1].kind == RUN:
            steps.append(replace(cycle.steps[-1], start=at, end=at))
        if steps and cycle is last:
            steps[-1] = replace(steps[-1], end=at)
        if steps:
            yield Cycle(cycle.lot, [replace(step, state="completed") for step in steps])


def push_back(timing: Timing, in_planned_order: list[Cycle]) -> set[Cycle]:
    """An unreported cycle cannot have begun while the one before it held the machine."""
    free_at: dict[str, int] = {}
    pushed = set()
    for cycle in in_planned_order:
        since = free_at.get(cycle.machine, cycle.start)
        if cycle.start < since and not is_fact(cycle):
            cycle.steps = moved(timing, cycle, timing.shifts.first_moment(since))
            pushed.add(cycle)
        free_at[cycle.machine] = max(since, cycle.end)
    return pushed
