"""A batch line's schedule, as its rules read it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from schemas.batch_line import CHANGEOVER, PROCESS, BatchLot, BatchPlant, BatchProblem
from schemas.schedule import Activity
from schemas.shifts import Shifts
from schemas.times import seconds
from worker.rules.base import BEGUN, View
from worker.rules.batch_line.changeovers import Changeovers, Residues


class Run(NamedTuple):
    batch: Activity
    lot: BatchLot

    @property
    def typed(self) -> Activity:
        """The batch with the type that was released, whatever the schedule claims."""
        if self.batch.lot_type == self.lot.lot_type:
            return self.batch
        return replace(self.batch, lot_type=self.lot.lot_type)


class BatchView(View[BatchProblem]):
    plant: BatchPlant
    lots: dict[str, BatchLot]

    def _read_schedule(self) -> None:
        plant = self.plant
        self.shifts = Shifts(plant.calendar, plant.zone)
        self.changeovers = Changeovers(plant)
        self.line_stops = self.stops[plant.id]
        self.runs = [
            Run(activity, self.lots[activity.lot_id])
            for activity in self.activities
            if activity.kind == PROCESS and activity.lot_id in self.lots
        ]

    def may_move(self, fixed: Activity) -> bool:
        return fixed.kind == CHANGEOVER and fixed.state not in BEGUN

    @cached_property
    def last_end(self) -> int:
        return max([self.problem.start, *(run.batch.end for run in self.runs)])

    @cached_property
    def runs_and_residues(self) -> list[Run | Activity]:
        """In order, with each residue as a batch of no length."""
        runs, found = iter(self.runs), list[Run | Activity]()
        for one in self.with_residues(run.batch for run in self.runs):
            if isinstance(one, Activity):
                found.append(next(runs))
            else:
                span = (PROCESS, one.resource, one.until, one.until, one.lot_id)
                found += (Activity(*span, lot_type) for lot_type in one.lot_types)
        return found

    @cached_property
    def _residues(self) -> Residues:
        residues = Residues(self.changeovers)
        for run in self.runs_and_residues:
            residues.add(run.typed if isinstance(run, Run) else run)
        return residues

    def fits_at_the_end(self, lot: BatchLot) -> bool:
        wait = self._residues.wait(lot.lot_type, self.free_at)
        return self.first_slot(lot, wait.until if wait else self.free_at) is not None

    def first_slot(self, lot: BatchLot, since: int) -> int | None:
        """The first start that the calendar, downtime and its dates allow a possible lot."""
        length, start = seconds(lot.hours), max(since, lot.not_before or since)
        while lot.deadline is None or start + length <= lot.deadline:
            opens, closes = next(self.shifts.following(start))
            clear = self.line_stops.clear_from(max(start, opens), length)
            if clear == start and clear + length <= closes:
                return start
            start = clear if clear + length <= closes else max(clear, closes)
        return None
