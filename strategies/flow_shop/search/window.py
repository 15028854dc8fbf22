"""Some lots to plan anew, and what the other lots leave them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from strategies.flow_shop.jobs import Placement, Plan, stored
from strategies.flow_shop.search.kernel import Floats, Ints
from strategies.flow_shop.shop import Shop


@dataclass(frozen=True)
class Window:
    """`placed` is the present plan of its lots. `capacity` and `room` are by day from day 0."""

    shop: Shop
    numbers: list[int]
    placed: Plan
    days: range
    capacity: Ints
    room: Floats


class Usage:
    """A plan, with the time and space that it leaves kept up to date."""

    def __init__(self, shop: Shop, plan: Plan) -> None:
        self.shop, self.plan = shop, dict(plan)
        self._capacity = np.array(shop.capacity, dtype=np.int64)
        self._room = np.array(shop.limit, dtype=np.float64)
        for number in range(len(shop.jobs)):
            self._count(number, self._capacity, self._room, -1)

    def window(self, numbers: Iterable[int], reach: int, from_start: bool = False) -> Window:
        """Its days are those that the lots use or are due on, and `reach` more on either side."""
        shop, chosen = self.shop, sorted(numbers)
        capacity, room = self._capacity.copy(), self._room.copy()
        for number in chosen:
            self._count(number, capacity, room, 1)
        placed = {number: self.plan[number] for number in chosen if number in self.plan}
        used = [day for delivery, work in placed.values() for day in (delivery, *work[0])]
        used += [min(max(0, shop.jobs[number].due), shop.days - 1) for number in chosen]
        first = max(0, min(used) - reach - len(room))
        last = min(shop.days - 1, max(used) + reach)
        if from_start:
            first = 0
        if any(shop.jobs[number].begun for number in chosen):
            # A lot that has begun cannot be put off beyond the days, so a bound needs them all.
            first, last = 0, shop.days - 1 if from_start else last
        if len(placed) < len(chosen):
            first, last = 0, shop.days - 1
        return Window(shop, chosen, placed, range(first, last + 1), capacity, room.clip(0))

    def replace(self, numbers: Iterable[int], part: Plan) -> None:
        """Plan these lots as `part` says; one that is not in it is left out."""
        for number in numbers:
            self._count(number, self._capacity, self._room, 1)
            self.plan.pop(number, None)
            if number in part:
                self.plan[number] = part[number]
            self._count(number, self._capacity, self._room, -1)

    def _count(self, number: int, capacity: Ints, room: Floats, sign: int) -> None:
        job, placement = self.shop.jobs[number], self.plan.get(number)
        for group, day, space in stored(job, placement, self.shop.days):
            room[group, day] += sign * space
        for task, work in zip(job.tasks, (placement or Placement(0, ())).work, strict=False):
            for day, seconds in work.items():
                capacity[task.stage, day] += sign * (seconds + task.setup_on(day))
