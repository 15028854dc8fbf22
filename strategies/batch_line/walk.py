"""An order of all lots under change, and its cost for the annealing.

The makespan alone is flat for most moves, so each batch is also charged for the open time before
its end, by its length. That draws idle time to the back, where it falls off the schedule.
"""

from copy import copy

from schemas.times import DAY
from strategies.batch_line.line import Line
from strategies.batch_line.timing import Tail, score_of, step
from strategies.common.score import Score
from strategies.common.spans import NEVER

_MEMORY = 600_000  # batches in remembered tails
_PATIENCE = 4  # places past a move in which a delay may yet be made up

# The tail after a lot, its cost, the open time by then, and whether it misses its deadline.
Step = tuple[Tail, float, int, bool]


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
        self._shift = min(line.problem.plant.longest_batch, max(DAY, *line.lengths))
        self._mean_priority = sum(lot.priority for lot in line.lots) / len(order) or 1.0
        self._known: dict[tuple[Tail, int], Step] = {}
        self._remembered = 0
        self.steps: list[Step] = [((), 0.0, 0, False)]
        for lot in order:
            self.steps.append(self._step(self.steps[-1][0], lot))

    def take(self, first: int, part: list[int], allowed: float) -> bool:
        """Puts `part` at `first` if that costs less than `allowed`."""
        order, steps, known, lengths = self.order, self.steps, self._known, self.line.lengths
        tail, change, extra_work, fresh = steps[first][0], 0.0, 0, []
        beyond, hopeless = first + len(part), allowed + self._shift
        for place in range(first, len(order)):
            lot = part[place - first] if place < beyond else order[place]
            new, old = known.get((tail, lot)) or self._step(tail, lot), steps[place + 1]
            tail, change = new[0], change + new[1] - old[1]
            extra_work += lengths[lot] - lengths[order[place]]
            fresh.append(new)
            if place + 1 >= beyond and tail == old[0]:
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

    def score_below(self, best: Score) -> Score | None:
        """The order's true score, if that is better than `best`."""
        tail = self.steps[-1][0]
        end = max(tail[0][0] if tail else 0, self.line.earliest_end)
        if not best.left_out and self.line.makespan(end) >= best.objective:
            return None
        missed = [lot for lot, (*_, late) in zip(self.order, self.steps[1:], strict=True) if late]
        score = score_of(self.line, missed, end)
        return score if score < best else None

    def opens_window(self, place: int) -> bool:
        before, after, at = self.steps[place][0], self.steps[place + 1][0], self.line.windows.at
        return not before or at(before[0][0] - 1) != at(after[0][0] - 1)

    def _step(self, tail: Tail, lot: int) -> Step:
        line, open_by = self.line, self.line.windows.open_by
        after = step(self._timed_on, tail, lot)
        reached = after or tail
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
        found = self._known[tail, lot] = reached, cost, passed, missed
        return found
