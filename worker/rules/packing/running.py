"""Where running packing lines stand: what is made, shipped and frozen, and what is in stock."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import cast

from schemas.packing import CHANGEOVER, PROCESS, SHIP, PackingLot, PackingPlant, PackingProblem
from schemas.plant import Downtime
from schemas.schedule import Activity, Deviation, Violation
from schemas.times import DAY, seconds
from worker.rules.base import in_order
from worker.rules.carry import Carried, Situation
from worker.rules.packing import checks
from worker.rules.packing.stock import memory_of, moves_stock, stock_after
from worker.rules.packing.view import PackingView
from worker.rules.single_step import Settled, by_resource

SHOWN_SECONDS = DAY

_LINE_RULES = ("able-line", "changeover", "no-overlap", "downtime", "horizon")


def resume(situation: Situation) -> Carried:
    plant, settled = cast(PackingPlant, situation.plant), _settled(situation)
    ships = [
        situation.presumed(activity)
        for activity in situation.former
        if activity.kind == SHIP and activity.demand_id in situation.demands
    ]
    shipped = [ship for ship in ships if ship.start < situation.now]
    work = in_order([*settled.work, *shipped, *_on_hold(situation)])
    since = situation.now - max(SHOWN_SECONDS, _longest_changeover(plant))
    # The split is by time, so that no shipment passes into history before the units it took.
    fixed = [a for a in work if a.end >= since and moves_stock(situation, a)]
    shown = {activity.subject for activity in fixed}
    past = [activity for activity in work if activity.subject not in shown]
    for change in settled.changeovers():
        (fixed if change.for_lot in shown else past).append(change)
    order = settled.former_order()
    problem = situation.problem(
        in_order(fixed),
        {activity.subject or "" for activity in past},
        former_sequence=[order.get(line, ()) for line in plant.lines],
    )
    today = {
        "stock": stock_after(situation, past),
        "downtime": (*problem.plant.downtime, *_waits(situation, past, fixed)),
    }
    problem = problem.model_copy(update={"plant": plant.model_copy(update=today)})
    near = [ship for ship in ships if situation.now <= ship.start < situation.horizon]
    fixed += _still_possible(cast(PackingProblem, problem), near)
    placed = {activity.subject for activity in (*fixed, *past)}
    starts = {a.subject: a.start for a in situation.former if a.subject and a.subject not in placed}
    problem = problem.model_copy(update={"fixed": tuple(in_order(fixed)), "former_starts": starts})
    return Carried(problem, tuple(in_order(past)), memory_of(situation, past) | settled.memory())


def deviations(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    return _settled(situation).deviations(lot_id)


def _settled(situation: Situation) -> Settled:
    plant = cast(PackingPlant, situation.plant)

    def duration(lot: PackingLot, line: str) -> int | None:
        hours = plant.hours.get(lot.lot_type, {}).get(line)
        return None if hours is None else seconds(hours)

    def breaches(work: Sequence[Activity]) -> Iterator[Violation]:
        view = PackingView(cast(PackingProblem, situation.problem(work, set())), work)
        return (v for rule in checks.RULES if rule.id in _LINE_RULES for v in rule.check(view))

    return Settled(situation, PROCESS, duration, breaches)


def _on_hold(situation: Situation) -> Iterator[Activity]:
    """Lots that were held when already made. They are remembered, to return with their release."""
    for activity in situation.former:
        state = situation.states.get(activity.lot_id or "")
        if state and state.status == "held" and activity.end <= situation.now:
            yield situation.presumed(activity)


def _longest_changeover(plant: PackingPlant, after: str | None = None) -> int:
    change = plant.changeover
    pairs = (pair.hours for pair in change.pairs if after in (None, pair.from_type))
    return seconds(max(change.same_hours, change.different_hours, *pairs))


def _waits(
    situation: Situation, past: Sequence[Activity], fixed: Sequence[Activity]
) -> Iterator[Downtime]:
    """A line whose last lot cannot be shown, as it adds no stock, waits out any changeover."""
    plant = cast(PackingPlant, situation.plant)
    ahead = by_resource(activity for activity in fixed if activity.kind != CHANGEOVER)
    for line, runs in by_resource(a for a in past if a.kind == PROCESS).items():
        last = max(runs, key=lambda run: run.end)
        following = (run.start for run in ahead.get(line, ()) if run.end > last.start)
        until = min([last.end + _longest_changeover(plant, last.lot_type), *following])
        if until > situation.now and line in plant.lines:
            why = f"Changeover after {last.lot_id}"
            yield Downtime.model_construct(
                resource=line, start=situation.now, end=until, reason=why
            )


def _still_possible(problem: PackingProblem, near: Sequence[Activity]) -> list[Activity]:
    """Published shipments stay while fixed work covers them and no open demand comes first."""
    planned = {ship.demand_id: ship for ship in near}
    view = PackingView(problem, problem.fixed)
    shipped = {shipment.demand.demand_id for shipment in view.shipments}
    kept: list[Activity] = []
    for name, demand in view.demands.items():
        if name in shipped:
            continue
        ship, soonest = planned.get(name), max(demand.due, kept[-1].start if kept else demand.due)
        if ship is None or not soonest <= ship.start <= view.horizon:
            break
        kept.append(replace(ship, lot_type=demand.lot_type))
    tried = PackingView(problem, (*problem.fixed, *kept)).shipments[len(shipped) :]
    return [s.activity for s in takewhile(lambda s: s.on_hand >= s.demand.quantity, tried)]
