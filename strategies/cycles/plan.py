"""A whole plan of cycles, its score, and its draft."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

from schemas.cycles import LOAD, RUN
from schemas.schedule import Activity, Draft, Unscheduled
from strategies.common.score import Shortfall
from strategies.common.stability import Judges
from strategies.cycles.data import ProblemData
from strategies.cycles.jobs import Order, Timed


class CyclesScore(NamedTuple):
    """Lower is better, field by field. A begun lot cannot be left out, so it may be late."""

    left_out_weight: float
    left_out: int
    missed_deadlines: int
    objective: float  # the makespan in hours
    sum_of_ends: float

    @property
    def shortfall(self) -> Shortfall:
        return Shortfall(self.left_out_weight, self.left_out)


class Plan:
    def __init__(
        self, data: ProblemData, cycles: Iterable[Timed], left: Iterable[Order] = ()
    ) -> None:
        self.data, self.cycles, self.left = data, list(cycles), list(left)
        self.end = max([data.settled_end, *(cycle.end for cycle in self.cycles)])
        late = {c.job.order for c in self.cycles if c.end > (c.job.order.deadline or c.end)}
        self.score = CyclesScore(
            round(sum(order.priority for order in self.left), 6),
            len(self.left),
            len(late),
            (self.end - data.start) / 3600,
            sum(cycle.end - data.start for cycle in self.cycles) / 3600,
        )

    def __lt__(self, other: "Plan") -> bool:
        return self.score < other.score

    def draft(self, strategy: str) -> Draft:
        data = self.data
        activities, numbers = list(data.settled), {o: o.next_cycle for o in data.orders}
        for cycle in sorted(self.cycles, key=lambda cycle: (cycle.start, cycle.job.mode.machine)):
            number = cycle.job.cycle
            if number is None:
                number = numbers[cycle.job.order]
                numbers[cycle.job.order] += 1
            activities += self._activities(cycle, number)
        left = [Unscheduled(name, "impossible") for name in data.impossible]
        left += [Unscheduled(order.id, "deadline") for order in self.left]
        activities.sort(key=lambda activity: activity.start)
        return Draft(strategy=strategy, activities=tuple(activities), unscheduled=tuple(left))

    def _activities(self, cycle: Timed, number: int) -> Iterator[Activity]:
        job, clock, speed = cycle.job, self.data.clock, self._speed(cycle)
        machine, lot = job.mode.machine, (job.order.id, job.order.lot_type)
        for (kind, seconds), (mark, group) in zip(job.steps, cycle.slots, strict=True):
            start, end = clock.at(mark), clock.end(mark, seconds)
            yield Activity(
                kind, machine, start, end, *lot, cycle=number, speed=speed, operator_group=group
            )
            if kind == LOAD:
                until = end + job.mode.run[speed]
                yield Activity(RUN, machine, end, until, *lot, cycle=number, speed=speed)

    def _speed(self, cycle: Timed) -> int:
        """A new cycle runs at normal speed if no unload would have to wait for that."""
        job, slots, after_run = cycle.job, cycle.slots, self.data.clock.after_run
        if job.cycle is not None:
            return job.speed
        pairs = zip(slots[1::2], slots[2::2], strict=True)
        load, run = job.mode.load, job.mode.run[0]
        return int(any(after_run(loaded, load, run) > due for (loaded, _), (due, _) in pairs))


JUDGES: Judges[Plan] = attrgetter("score"), lambda plan: plan.draft("").activities
