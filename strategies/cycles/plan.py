"""A whole plan, its rank, and its draft."""

from collections.abc import Iterable, Iterator

from schemas.cycles import LOAD, RUN
from schemas.schedule import Activity, Draft, Unscheduled
from strategies.cycles.jobs import Order, Timed
from strategies.cycles.shop import Shop

_TOLERANCE = 1e-6


class Plan:
    """`rank`, lower first: weight and number left out, begun lots late, makespan, sum of ends."""

    def __init__(self, shop: Shop, cycles: Iterable[Timed], left: Iterable[Order] = ()) -> None:
        self.shop, self.cycles, self.left = shop, list(cycles), list(left)
        self.end = max([shop.settled_end, *(cycle.end for cycle in self.cycles)])
        late = {c.job.order for c in self.cycles if c.end > (c.job.order.deadline or c.end)}
        self.rank = (
            round(sum(order.priority for order in self.left), 6),
            len(self.left),
            len(late),
            (self.end - shop.start) / 3600,
            sum(cycle.end - shop.start for cycle in self.cycles) / 3600,
        )

    def __lt__(self, other: "Plan") -> bool:
        return self.rank < other.rank

    def gains_on(self, former: "Plan") -> bool:
        """Whether it is worth upsetting the former plan for."""
        if self.rank[:3] != former.rank[:3]:
            return self < former
        margin = max(self.shop.problem.plant.stability_margin - _TOLERANCE, _TOLERANCE)
        sooner, in_sum = former.rank[3] - self.rank[3], former.rank[4] - self.rank[4]
        return sooner >= margin or (sooner >= 0 and in_sum >= margin)

    def draft(self, strategy: str) -> Draft:
        shop = self.shop
        activities, numbers = list(shop.settled), {o: o.next_cycle for o in shop.orders}
        for cycle in sorted(self.cycles, key=lambda cycle: (cycle.start, cycle.job.way.machine)):
            number = cycle.job.cycle
            if number is None:
                number = numbers[cycle.job.order]
                numbers[cycle.job.order] += 1
            activities += self._activities(cycle, number)
        left = [Unscheduled(name, "impossible") for name in shop.impossible]
        left += [Unscheduled(order.id, "deadline") for order in self.left]
        activities.sort(key=lambda activity: activity.start)
        return Draft(strategy=strategy, activities=tuple(activities), unscheduled=tuple(left))

    def _activities(self, cycle: Timed, number: int) -> Iterator[Activity]:
        job, clock, speed = cycle.job, self.shop.clock, self._speed(cycle)
        machine, lot = job.way.machine, (job.order.id, job.order.lot_type)
        for (kind, seconds), (mark, group) in zip(job.steps, cycle.slots, strict=True):
            start, end = clock.at(mark), clock.end(mark, seconds)
            yield Activity(
                kind, machine, start, end, *lot, cycle=number, speed=speed, operator_group=group
            )
            if kind == LOAD:
                until = end + job.way.run[speed]
                yield Activity(RUN, machine, end, until, *lot, cycle=number, speed=speed)

    def _speed(self, cycle: Timed) -> int:
        """A new cycle runs at normal speed if no unload would have to wait for that."""
        job, slots, after_run = cycle.job, cycle.slots, self.shop.clock.after_run
        if job.cycle is not None:
            return job.speed
        pairs = zip(slots[1::2], slots[2::2], strict=True)
        load, run = job.way.load, job.way.run[0]
        return int(any(after_run(loaded, load, run) > due for (loaded, _), (due, _) in pairs))
