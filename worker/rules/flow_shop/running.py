"""Where a running flow shop stands, as the next problem to plan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from schemas.flow_shop import DELIVER, PROCESS, FlowLot, FlowPlant, FlowProblem
from schemas.schedule import Activity, Deviation
from schemas.times import DAY
from worker.rules.base import CONFIRMED, in_order, slot
from worker.rules.carry import REMEMBERED_SECONDS, Carried, Situation, timing_deviations
from worker.rules.flow_shop import actuals, checks
from worker.rules.flow_shop.progress import Days, Progress
from worker.rules.flow_shop.settled import Floor, seconds_by_stage
from worker.rules.flow_shop.view import FlowView, by_lot


def resume(situation: Situation) -> Carried:
    shop = _Shop(situation)
    lots, fixed, past = [], [], []
    for name, (lot, work) in shop.settled().items():
        if over := shop.over(lot, work):
            past += over
        else:
            delivered = any(a.kind == DELIVER and a.start < situation.now for a in work)
            lots.append(_as_made(lot, work) if delivered or shop.is_completed(name) else lot)
            fixed += work
    parked, made = shop.set_aside()
    plant, held_space = shop.beside(parked)
    shown, slots = {lot.lot_id for lot in lots}, set(map(slot, fixed))
    ahead = (a for a in situation.standing if a.lot_id in shown and a.start >= situation.now)
    problem = replace(situation, plant=plant).problem(
        in_order(fixed),
        situation.lots.keys() - shown,
        lots=lots,
        held_space=held_space,
        former_work=[replace(a, state=None) for a in ahead if slot(a) not in slots],
    )
    kept = {i: [[a.kind, a.resource, a.start, a.end] for a in work] for i, work in parked.items()}
    memory = {"part_made": kept} if kept else {}
    return Carried(problem, tuple(in_order([*past, *made])), memory, frozenset(parked))


def deviations(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    if lot_id is None or lot_id not in situation.lots:
        return
    shop = _Shop(situation)
    plan = [a for a in shop.published.get(lot_id, ()) if a.kind != DELIVER]
    start = plan[0].start if plan else None
    length = max((a.end for a in plan), default=0) - (start or 0)
    if shop.is_completed(lot_id):
        # A lot waits between its steps, so its end is compared with the plan, not its length.
        state = situation.states[lot_id].changed(started_at=None)
        situation = replace(situation, states=situation.states | {lot_id: state})
    yield from timing_deviations(situation, lot_id, start, length)
    work = [activity for _, some in shop.settled().values() for activity in some]
    view = FlowView(cast(FlowProblem, situation.problem(work, set())), work)
    for broken in (broken for rule in checks.OF_WORK for broken in rule.check(view)):
        if broken.lot_id == lot_id and broken.activity and broken.activity.state in CONFIRMED:
            yield Deviation(broken.rule, broken.message, lot_id)


def _as_made(lot: FlowLot, work: list[Activity]) -> FlowLot:
    """A completed or delivered lot needs just the work that is shown for it."""
    made = seconds_by_stage(work)
    route = (
        step.model_copy(update={"minutes": made[step.stage] / 60, "setup_minutes": 0.0})
        for step in lot.route
    )
    return lot.model_copy(update={"route": tuple(route)})


class _Shop:
    def __init__(self, situation: Situation) -> None:
        self.situation, self.now = situation, situation.now
        self.plant = cast(FlowPlant, situation.plant)
        self.days = Days(self.plant, situation.now)
        self.published = {
            name: [Activity(*fields, lot_id=name) for fields in work]  # type: ignore[misc]
            for name, work in situation.memory.get("part_made", {}).items()
        } | by_lot(in_order(situation.former))

    def is_completed(self, name: str) -> bool:
        return self.situation.states[name].completed_at is not None

    def settled(self) -> dict[str, tuple[FlowLot, list[Activity]]]:
        """Every live lot, with its work that cannot move."""
        situation = self.situation
        lots = {i: self._on_its_stages(cast(FlowLot, lot)) for i, lot in situation.lots.items()}
        plans = {name: self._reported(lot) for name, lot in lots.items()}
        facts = (a for plan in plans.values() for a in plan if a.state in CONFIRMED)
        floor, found = Floor(situation, self.plant, facts), {}
        for name, lot in lots.items():
            plan, published = plans[name], self.published.get(name, [])
            if self.plant.lot_faults(lot) or self._long_delivered(plan):
                work = self._begun(plan)
            elif self.is_completed(name):
                work = [a for a in plan if a.kind != DELIVER]
                near = (a for a in plan if a.kind == DELIVER and a.start < situation.horizon)
                work += [situation.presumed(a) for a in near if self._in_horizon(a)]
            else:
                work = floor.settle(lot, plan, published)
            found[name] = lot, work
        return found

    def over(self, lot: FlowLot, work: list[Activity]) -> list[Activity]:
        """The lot's work, if no schedule need show it any more."""
        name, state = lot.lot_id, self.situation.states[lot.lot_id]
        if state.reopened and not any(a.kind == PROCESS for a in self.published.get(name, ())):
            # It had been taken as made. This stands for it, so that it is closed again in time.
            at = min(self.now, state.completed_at or state.started_at or self.now)
            return [Activity(DELIVER, self.plant.id, at, at, name, state="completed")]
        done = self.is_completed(name) or any(a.kind == DELIVER for a in work)
        return work if self._long_delivered(work) or (done and self.plant.lot_faults(lot)) else []

    def set_aside(self) -> tuple[dict[str, list[Activity]], list[Activity]]:
        """Of lots that may yet be released again: part-made ones' work, and delivered ones'."""
        parked, made = {}, []
        for name, state in self.situation.states.items():
            if state.status not in ("held", "withdrawn"):
                continue
            begun = self._begun(self.published.get(name, []))
            work = [replace(a, end=min(a.end, self.now)) for a in begun]
            if any(a.kind == DELIVER for a in work):
                made += work
            elif work and (state.status == "held" or work[-1].end > self.now - REMEMBERED_SECONDS):
                parked[name] = work
        return parked, made

    def beside(self, parked: dict[str, list[Activity]]) -> tuple[FlowPlant, dict[str, float]]:
        """The plant less the storage that held lots take, and that storage."""
        taken = [0.0] * len(self.plant.groups)
        for name, work in parked.items():
            state = self.situation.states[name]
            lot = self._on_its_stages(FlowLot.model_validate(state.data))
            if state.status == "held" and not self.plant.lot_faults(lot):
                for stay in Progress(lot, work, self.days).stays():
                    taken[stay.group] += stay.space if stay.until is None else 0
        groups = self.plant.groups
        held = {
            g.id: min(space, g.storage) for g, space in zip(groups, taken, strict=True) if space
        }
        rest = (g.model_copy(update={"storage": g.storage - held.get(g.id, 0)}) for g in groups)
        return self.plant.model_copy(update={"groups": tuple(rest)}), held

    def _reported(self, lot: FlowLot) -> list[Activity]:
        state, plan = self.situation.states[lot.lot_id], self.published.get(lot.lot_id, [])
        if state.reopened and not any(a.kind == PROCESS for a in plan):
            return []
        if state.started_at is not None:
            plan = actuals.started(lot, plan, state.started_at, self.days)
        if state.completed_at is not None:
            plan = actuals.completed(lot, plan, state.completed_at, self.days)
        return plan

    def _on_its_stages(self, lot: FlowLot) -> FlowLot:
        """A step that has begun stays on its stage, whatever an amendment says."""
        plan = self.published.get(lot.lot_id, ())
        begun = {a.resource for a in plan if a.kind == PROCESS and a.start < self.now}
        if begun <= {step.stage for step in lot.route} or self.plant.lot_faults(lot):
            return lot
        route = (
            step.model_copy(update={"stage": min(begun & {*group.stages}, default=step.stage)})
            for step, group in zip(lot.route, self.plant.groups, strict=True)
        )
        return lot.model_copy(update={"route": tuple(route)})

    def _begun(self, plan: list[Activity]) -> list[Activity]:
        return [
            a if a.state in CONFIRMED else self.situation.presumed(a)
            for a in plan
            if a.state in CONFIRMED or a.start < self.now
        ]

    def _long_delivered(self, work: list[Activity]) -> bool:
        """A delivered lot stays for a day, so that the MES sees its reports in a schedule."""
        return any(a.kind == DELIVER and a.end <= self.now - DAY for a in work)

    def _in_horizon(self, activity: Activity) -> bool:
        return self.days.of(activity.start) < self.plant.horizon_days
