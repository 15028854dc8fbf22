"""An order of all lots under change, and its cost for the annealing.

The makespan alone is flat for most moves, so each batch is also charged for the open time before
its end, by its length. That draws idle time to the back, where it falls off the schedule.
"""

import math
from copy import copy

from strategies.batch_line.line import NEVER, Line
from strategies.batch_line.timing import Rank, Trail, step

_MEMORY = 600_000  # batches in remembered trails
_PATIENCE = 4  # places past a move in which a delay may yet be made up

# The trail after a lot, its cost, the open time by then, and whether it misses its deadline.
Step = tuple[Trail, float, int, bool]


class Walk:
    """With `lateness` above 0 a lot may run late at that price a second; else it is skipped.

    Late lots let it cross from one valid order to another. Skipping chooses what to leave out.
    """

    def __init__(self, line: Line, order: list[int], lateness: float, pull: float) -> None:
        self.line, self.order, self._lateness = line, order, lateness
        self._timed_on = copy(line)
        if lateness:
            self._timed_on.deadlines = [NEVER] * len(order)
        self._pull = pull / sum(line.lengths)
        calendar = line.problem.plant.calendar
        self._shift = calendar.closes - calendar.opens
        self._mean_priority = sum(lot.priority for lot in line.lots) / len(order) or 1.0
        self._known: dict[tuple[Trail, int], Step] = {}
        self._remembered = 0
        self.steps: list[Step] = [((), 0.0, 0, False)]
        for lot in order:
            self.steps.append(self._step(self.steps[-1][0], lot))

    def take(self, first: int, part: list[int], allowed: float) -> bool:
        """Puts `part` at `first` if that costs less than `allowed`."""
        order, steps, known, lengths = self.order, self.steps, self._known, self.line.lengths
        trail, change, extra_work, fresh = steps[first][0], 0.0, 0, []
        beyond, hopeless = first + len(part), allowed + self._shift
        for place in range(first, len(order)):
            lot = part[place - first] if place < beyond else order[place]
            new, old = known.get((trail, lot)) or self._step(trail, lot), steps[place + 1]
            trail, change = new[0], change + new[1] - old[1]
            extra_work += lengths[lot] - lengths[order[place]]
            fresh.append(new)
            if place + 1 >= beyond and trail == old[0]:
                break
            delay = new[2] - old[2] - extra_work
            if change > 0 and delay > (hopeless if place < beyond + _PATIENCE else allowed):
                return False
        else:
            change += fresh[-1][2] - steps[-1][2]
        if change > allowed:
            return False
        order[first:beyond] = part
        steps[first + 1 : first + 1 + len(fresh)] = fresh
        return True

    def rank_below(self, best: Rank) -> Rank | None:
        trail, lots = self.steps[-1][0], self.line.lots
        end = max(trail[0][0] if trail else 0, self.line.least_end)
        if not best[1] and end >= best[2]:
            return None
        missed = [lots[n].priority for n, s in zip(self.order, self.steps[1:], strict=True) if s[3]]
        rank = round(math.fsum(missed), 9), len(missed), end
        return rank if rank < best else None

    def opens_window(self, place: int) -> bool:
        before, after, at = self.steps[place][0], self.steps[place + 1][0], self.line.windows.at
        return not before or at(before[0][0] - 1) != at(after[0][0] - 1)

    def _step(self, trail: Trail, lot: int) -> Step:
        line, open_by = self.line, self.line.windows.open_by
        after = step(self._timed_on, trail, lot)
        reached = after or trail
        passed = open_by(reached[0][0]) if reached else 0
        cost, missed = passed * line.lengths[lot] * self._pull, True
        if not after:
            cost = self._shift * (4 + 12 * line.lots[lot].priority / self._mean_priority)
        elif missed := after[0][0] > line.deadlines[lot]:
            cost += self._lateness * (passed - open_by(line.deadlines[lot]) + self._shift / 2)
        self._remembered += 1 + len(reached)
        if self._remembered > _MEMORY:
            self._known.clear()
            self._remembered = 0
        found = self._known[trail, lot] = reached, cost, passed, missed
        return found
