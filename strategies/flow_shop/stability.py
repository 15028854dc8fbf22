"""The last schedule's allocations, carried over to the book as it is now."""

from collections import defaultdict
from itertools import pairwise

from schemas.flow_shop import DELIVER, PROCESS
from strategies.flow_shop.floor import NOISE, Floor, Use, resting_space
from strategies.flow_shop.greedy import by_due_day, fill
from strategies.flow_shop.jobs import Job, Placement, Plan, Work, stored
from strategies.flow_shop.shop import Shop

_TIE = 1e-6

Cell = tuple[int, int]  # group and day


def steady(shop: Shop, fresh: Plan) -> Plan:
    """The former plan with the other lots fitted in, unless `fresh` gains the plant's margin."""
    former = kept(shop)
    if former is None:
        return fresh
    if len(fresh) != len(former):
        return max(fresh, former, key=len)
    saved = shop.cost(former) - shop.cost(fresh)
    return fresh if saved > _TIE and saved >= shop.problem.plant.stability_margin - _TIE else former


def kept(shop: Shop) -> Plan | None:
    """Each former allocation that is still complete and feasible, and the other lots around."""
    former = _former_placements(shop)
    if not former:
        return None
    floor, order = Floor(shop), by_due_day(shop)
    stores = _Stores(floor)
    for number in order:
        job, placement = shop.jobs[number], former.get(number)
        if placement and _is_sound(job, placement, shop.days) and _has_time(floor, job, placement):
            stores.book(number, placement)
    stores.relieve()
    return fill(floor, [number for number in order if number not in floor.plan])


def _former_placements(shop: Shop) -> Plan:
    deliveries: dict[str | None, int] = {}
    works: dict[tuple[str | None, str], Work] = defaultdict(dict)
    for activity in shop.problem.former_work:
        if activity.kind == DELIVER:
            deliveries[activity.lot_id] = shop.calendar.of(activity.start)
        elif activity.kind == PROCESS:
            work, day = works[activity.lot_id, activity.resource], shop.calendar.of(activity.start)
            work[day] = work.get(day, 0) + activity.end - activity.start
    return {
        number: Placement(
            deliveries[job.lot_id],
            tuple(works[job.lot_id, shop.stages[task.stage]] for task in job.tasks),
        )
        for number, job in enumerate(shop.jobs)
        if job.lot_id in deliveries
    }


def _is_sound(job: Job, placement: Placement, days: int) -> bool:
    """Whether it is all of the lot's work, within the horizon, with no step ahead of its feed."""
    steps = list(zip(job.tasks, placement.work, strict=True))
    if not job.ready <= placement.delivery < days or not all(
        sum(work.values()) == task.left and all(0 <= day <= placement.delivery for day in work)
        for task, work in steps
    ):
        return False
    for (before, feed), (task, work) in pairwise(steps):
        waiting, fed, done = sorted(feed, reverse=True), 0, 0
        for day in sorted(work):
            while waiting and waiting[-1] < day:
                fed += feed[waiting.pop()]
            done += work[day]
            # The rules allow a second of each step, which a search may have needed for rounding.
            made, taken = before.fixed_by(day - 1) + fed + 1, task.fixed_by(day) + done - 1
            if taken * before.seconds > made * task.seconds:
                return False
    return True


def _has_time(floor: Floor, job: Job, placement: Placement) -> bool:
    return all(
        seconds + task.setup_on(day) <= floor.time[task.stage][day]
        for task, work in zip(job.tasks, placement.work, strict=True)
        for day, seconds in work.items()
    )


class _Stores:
    """Storage is judged once all lots are booked, since a begun one makes room by moving on."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self.uses: dict[int, list[Use]] = {}
        self.takers: dict[Cell, list[int]] = defaultdict(list)
        self.rounding: dict[Cell, dict[int, float]] = defaultdict(dict)

    def book(self, number: int, placement: Placement) -> None:
        shop = self.floor.shop
        job = shop.jobs[number]
        more = {cell: -space for cell, space in resting_space(job, shop.days).items()}
        for group, day, space in stored(job, placement, shop.days):
            more[group, day] = more.get((group, day), 0.0) + space
            per_second = sum(1 / task.seconds for task in job.tasks[group : group + 2])
            self.rounding[group, day][number] = job.tasks[group].space * per_second
            if more[group, day] > NOISE:
                self.takers[group, day].append(number)
        self.uses[number] = [(*cell, space) for cell, space in more.items()]
        self.floor.book(number, placement, self.uses[number])

    def relieve(self) -> None:
        """Take out the lots that were booked last wherever a store is overfull."""
        doubtful = sorted(self.takers, reverse=True)
        while doubtful:
            cell = doubtful.pop()
            while self.takers[cell] and self._is_overfull(cell):
                if (number := self.takers[cell].pop()) in self.floor.plan:
                    self.floor.unbook(number, self.uses[number])
                    for group, day, _ in self.uses[number]:
                        self.rounding[group, day].pop(number, None)
                        doubtful.append((group, day))

    def _is_overfull(self, cell: Cell) -> bool:
        excess = -self.floor.room[cell[0]][cell[1]] - NOISE
        return excess > 0 and excess > sum(self.rounding[cell].values())
