"""Which published cycles stay, and how much of each is fixed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from schemas.cycles import RUN, SETUP, UNLOAD, CyclesLot, CyclesPlant, CyclesProblem
from schemas.schedule import Activity
from schemas.times import DAY
from worker.rules.base import CONFIRMED
from worker.rules.carry import LIVE, Situation
from worker.rules.cycles import actuals, checks
from worker.rules.cycles.credit import Credit
from worker.rules.cycles.timing import Timing, in_turn
from worker.rules.cycles.view import KG_NOISE, Cycle, CyclesView, cycles_of

SHOWN_SECONDS = DAY


class Settled:
    """`kept` maps each cycle that stays to its fixed steps. `over` is the work of finished lots."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.now = situation, situation.now
        self.plant = cast(CyclesPlant, situation.plant)
        self._timing = Timing(self.plant)
        states = situation.states
        held = {
            i: CyclesLot.model_validate(s.data) for i, s in states.items() if s.status == "held"
        }
        lots = cast(dict[str, CyclesLot], situation.lots) | held
        self.credit = Credit(situation, lots)
        self.published = cycles_of(situation.former, {i: self.credit.rest_of(i) for i in lots})
        self.over: list[Activity] = []
        by_lot = defaultdict(list)
        for cycle in self.published:
            by_lot[cycle.lot.lot_id].append(Cycle(cycle.lot, list(cycle.steps)))
        self._planned = {cycle: cycle.start for some in by_lot.values() for cycle in some}
        self._archived = {activity.lot_id for activity in situation.history}
        cycles = [cycle for name in lots for cycle in self._of_lot(name, by_lot[name])]
        cycles.sort(key=lambda c: min(c.start, self._planned.get(c, c.start)))
        pushed = actuals.push_back(self._timing, cycles)
        self.kept = {
            cycle: self._prefix(cycle, situation.horizon)
            for cycle in sorted(cycles, key=lambda cycle: cycle.start)
            if self.has_begun(cycle) or (cycle.start < situation.horizon and cycle not in pushed)
        }
        self._thaw()
        self._free_machines()

    def has_begun(self, cycle: Cycle) -> bool:
        return cycle.start < self.now or actuals.is_fact(cycle)

    def view(self) -> CyclesView:
        work = in_turn(step for steps in self.kept.values() for step in steps)
        lots = tuple(map(self.credit.rest_of, dict.fromkeys(c.lot.lot_id for c in self.kept)))
        problem = CyclesProblem.model_construct(
            plant=self.plant, start=self.now, lots=lots, fixed=tuple(work)
        )
        return CyclesView(problem, work)

    def _of_lot(self, name: str, cycles: list[Cycle]) -> list[Cycle]:
        state, lot = self.situation.states[name], self.credit.rest_of(name)
        if cycles and cycles[0].first.cycle is None:
            self.over += cycles[0].steps
            return []
        if state.status == "released" and self._is_put_off(lot, cycles):
            return []
        if state.started_at not in (None, self.situation.memory.get("started", {}).get(name)):
            cycles = self._started(lot, cycles, state.started_at or 0)
        if state.completed_at is not None:
            cycles = list(actuals.completed(cycles, state))
        stays = state.status in LIVE and not self.plant.lot_faults(lot)
        able = [c for c in cycles if stays and name not in self.credit.retold and self._is_able(c)]
        end = max((cycle.end for cycle in cycles), default=None)
        ended = end is not None and (end <= self.now or state.completed_at is not None)
        retold = name in self.credit.retold and lot.running and state.completed_at is None
        old = name in self._archived or (end or 0) < self.now - SHOWN_SECONDS
        if ended and not retold and (old or able != cycles):
            self.over += [self._stated(c, step) for c in cycles for step in c.steps]
            return []
        for cycle in cycles:
            if cycle not in able:
                self.credit.break_off(cycle, self.now)
        return able

    def _is_put_off(self, lot: CyclesLot, cycles: list[Cycle]) -> bool:
        """A `not_before` that is amended to lie ahead says that unreported work was not done."""
        ahead = lot.not_before is not None and lot.not_before > self.now and not lot.running
        return ahead and any(cycle.start < self.now for cycle in cycles)

    def _started(self, lot: CyclesLot, cycles: list[Cycle], at: int) -> list[Cycle]:
        name, state = lot.lot_id, self.situation.states[lot.lot_id]
        is_first = not (state.data.get("running") or self.credit.has_any(name) or state.reopened)
        if not cycles and is_first and not self.plant.lot_faults(lot):
            busy = {cycle.machine for cycle in self.published if cycle.start <= at < cycle.end}
            cycles = [actuals.unplanned(self.plant, self._timing, lot, busy, at)]
        if cycles:
            actuals.started(self._timing, cycles, at, is_first=is_first)
        return cycles

    def _is_able(self, cycle: Cycle) -> bool:
        lot_type = cycle.lot.lot_type
        known = self._timing.length(lot_type, cycle.machine, RUN, 0) is not None
        return known and cycle.first.lot_type in (None, lot_type)

    def _stated(self, cycle: Cycle, step: Activity) -> Activity:
        if step.operator_group is not None and step.operator_group >= self.plant.operator_groups:
            step = replace(step, operator_group=step.operator_group % self.plant.operator_groups)
        if step.state in CONFIRMED:
            return step
        if cycle.was_running and step is cycle.first:
            return replace(step, state="unconfirmed")
        return self.situation.presumed(step)

    def _prefix(self, cycle: Cycle, until: int) -> list[Activity]:
        """The steps that begin before `until`, and those that they force."""
        steps = cycle.steps
        count = max(1, sum(step.start < until or step.state == "completed" for step in steps))
        while count < len(steps) and steps[count - 1].kind not in (SETUP, RUN):
            count += 1
        return [self._stated(cycle, step) for step in steps[:count]]

    def _thaw(self) -> None:
        """Frozen work that has become impossible is planned again."""
        view = self.view()
        found = (broken.activity for rule in checks.OF_WORK for broken in rule.check(view))
        culprits = {step for step in found if step and step.state == "frozen"}
        spoilt = set(self._oversized(view))
        for cycle, steps in list(self.kept.items()):
            broken = not culprits.isdisjoint(steps)
            if self.has_begun(cycle):
                self.kept[cycle] = self._prefix(cycle, self.now) if broken else steps
            elif broken or cycle in spoilt or view.stop_in(cycle):
                del self.kept[cycle]

    def _oversized(self, view: CyclesView) -> Iterator[Cycle]:
        kg: dict[str, float] = defaultdict(float)
        for cycle in self.kept:
            lot = view.lots[cycle.lot.lot_id]
            kg[lot.lot_id] += view.kg([cycle])
            too_long = cycle.runs > self.plant.products[lot.lot_type].runs_per_cycle
            if too_long or kg[lot.lot_id] >= view.most_kg(lot) - KG_NOISE:
                yield cycle

    def _free_machines(self) -> None:
        """A machine can finish only its last cycle, and a newly reported one comes last."""
        last: dict[str, Cycle] = {}
        for cycle in list(self.kept):
            before = last.get(cycle.machine)
            if before and self.is_open(before):
                if not self.has_begun(cycle):
                    del self.kept[cycle]
                    continue
                self._break_off(before, cycle.start)
            last[cycle.machine] = cycle
        planned = {cycle.lot.lot_id for cycle in self.kept} | {a.lot_id for a in self.over}
        waiting = (self.credit.rest_of(i) for i in self.situation.lots if i not in planned)
        claimed = {
            lot.running.machine for lot in waiting if lot.running and not self.plant.lot_faults(lot)
        }
        for cycle in list(self.kept):
            holds = cycle.end > self.now and cycle.first.state != "completed"
            if cycle.machine in claimed and holds and not cycle.was_running:
                self._break_off(cycle, self.now)

    def is_open(self, cycle: Cycle) -> bool:
        return self.kept[cycle][-1].kind != UNLOAD

    def _break_off(self, cycle: Cycle, at: int) -> None:
        del self.kept[cycle]
        self.credit.break_off(cycle, min(at, self.now))
