"""Where a running cycles plant stands, as the next problem to plan."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from schemas.cycles import LOAD, RUN, CyclesLot, OpenCycle
from schemas.schedule import Activity, Deviation
from worker.rules.base import CONFIRMED, slot
from worker.rules.carry import Carried, Situation, timing_deviations
from worker.rules.cycles import checks
from worker.rules.cycles.settled import Settled
from worker.rules.cycles.timing import in_turn

LEAST_KG = 0.001


def resume(situation: Situation) -> Carried:
    settled = Settled(situation)
    lots, fixed, past = _divided(settled)
    shown = {lot.lot_id for lot in lots}
    unfinished = [
        OpenCycle(
            lot_id=cycle.lot.lot_id,
            cycle=cycle.first.cycle or 0,
            loads_left=sum(step.kind == LOAD for step in cycle.steps[len(steps) :]),
        )
        for cycle, steps in settled.kept.items()
        if settled.is_open(cycle)
    ]
    stay = {(step.lot_id, step.cycle) for step in fixed}
    free = (c for c in settled.published if (c.lot.lot_id, c.first.cycle) not in stay)
    slots = set(map(slot, fixed))
    order = tuple(cycle.lot.lot_id for cycle in free if cycle.lot.lot_id in shown)
    problem = situation.problem(
        in_turn(fixed),
        situation.lots.keys() - shown,
        lots=lots,
        open_cycles=unfinished,
        former_sequence=[order] if order else [],
        former_work=[a for a in situation.standing if a.lot_id in shown and slot(a) not in slots],
    )
    # A start moves the plan once. After that its cycle is carried like any other.
    started = {i: s.started_at for i, s in situation.states.items() if s.started_at is not None}
    return Carried(problem, tuple(in_turn(past)), settled.credit.memory() | {"started": started})


def deviations(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    if lot_id is None or lot_id not in situation.lots:
        return
    settled, state = Settled(situation), situation.states[lot_id]
    plan = [activity for activity in situation.former if activity.lot_id == lot_id]
    start = min((activity.start for activity in plan), default=None)
    length = max((activity.end for activity in plan), default=0) - (start or 0)
    if state.data.get("running") or settled.credit.has_any(lot_id) or not plan:
        # The plan does not show such a lot's start, so only its end can be compared.
        if plan and state.completed_at is None:
            return
        if state.completed_at is not None:
            states = situation.states | {lot_id: state.changed(started_at=None)}
            situation = replace(situation, states=states)
    yield from timing_deviations(situation, lot_id, start, length)
    view = settled.view()
    for broken in (broken for rule in checks.OF_WORK for broken in rule.check(view)):
        confirmed = broken.activity and broken.activity.state in CONFIRMED
        if confirmed and broken.lot_id == lot_id and not broken.rule.endswith("-duration"):
            yield Deviation(broken.rule, broken.message, lot_id)


def _divided(settled: Settled) -> tuple[list[CyclesLot], list[Activity], list[Activity]]:
    """The lots still to be shown, their fixed work, and the work of all others."""
    situation, view = settled.situation, settled.view()
    work = defaultdict(list)
    for step in view.activities:
        work[step.lot_id].append(step)
    lots, fixed, past = [], [], list(settled.over)
    over = {activity.lot_id for activity in past}
    for name in (name for name in situation.lots if name not in over):
        lot, state = settled.credit.rest_of(name), situation.states[name]
        kg, made = lot.kg, view.kg(view.by_lot.get(name, ()))
        if state.completed_at is not None or (state.reopened and not work[name]):
            kg, goes_on = min(kg, made), made > 0
        else:
            goes_on = kg > 0 or bool(work[name]) or lot.running is not None
        if goes_on:
            lots.append(lot.model_copy(update={"kg": max(kg, LEAST_KG)}))
            fixed += work[name]
        else:
            past += work[name] or [_token(settled, lot)]
    return lots, fixed, past


def _token(settled: Settled, lot: CyclesLot) -> Activity:
    """Stands for a lot that is made but has no work to show, so that it is closed in time."""
    machine, now = settled.plant.machines[0], settled.now
    at = min(settled.situation.states[lot.lot_id].completed_at or now, now)
    return Activity(RUN, machine, at, at, lot.lot_id, lot.lot_type, state="completed")
