"""Simulated annealing over the order of the lots.

The makespan alone is flat for most moves, so each batch is also charged for the open time before
its end, by its length. That draws idle time to the back, where it falls off the schedule.
"""

import math
import time
from bisect import bisect_left
from random import Random

from strategies.batch_line.board import Board
from strategies.batch_line.line import Line
from strategies.batch_line.timing import Rank, Trail, step, timed

NAME = "sequence-search"
_MEMORY = 600_000  # batches in remembered trails
_REACH = 30  # places between the two ends of a move
_COOLING = 0.04  # the last temperature over the first

Step = tuple[Trail, float, int]  # the trail after a lot, its cost, and the open time by then


class _Walk:
    """An order of all lots, in which one that would miss its deadline is skipped at a price."""

    def __init__(self, line: Line, order: list[int], random: Random) -> None:
        self.line, self.order, self._random = line, order, random
        self._work = sum(line.lengths)
        calendar = line.problem.plant.calendar
        self._shift = calendar.closes - calendar.opens
        mean = sum(lot.priority for lot in line.lots) / len(order) or 1.0
        self._prices = [self._shift * (4 + 12 * lot.priority / mean) for lot in line.lots]
        self._known: dict[tuple[Trail, int], Step] = {}
        self._remembered = 0
        self.steps: list[Step] = [((), 0.0, 0)]
        for lot in order:
            self.steps.append(self._step(self.steps[-1][0], lot))

    def move(self) -> tuple[int, list[int]]:
        """A place, and the lots that are to stand from there on."""
        draw, order = self._random.random, self.order
        first = int(draw() * (len(order) - 1))
        reach = _REACH if draw() < 0.9 else 5 * _REACH
        last = first + 1 + int(draw() * min(reach, len(order) - first - 1))
        part, kind = order[first : last + 1], draw()
        if kind < 0.05:
            return first, part[::-1]
        longest = 1 if draw() < 0.4 else 3 if draw() < 0.7 else 8
        head = 1 + int(draw() * min(longest, len(part) - 1))
        if kind < 0.25:
            return first, part[head:] + part[:head]
        if kind < 0.45:
            return first, part[-head:] + part[:-head]
        tail = 1 + int(draw() * min(longest, len(part) - head))
        return first, part[-tail:] + part[head:-tail] + part[:head]

    def take(self, first: int, part: list[int], allowed: float) -> bool:
        """Makes the move if it costs less than `allowed`. Timing stops once it rejoins the old."""
        order, steps, known = self.order, self.steps, self._known
        trail, change, fresh = steps[first][0], 0.0, []
        beyond, hopeless = first + len(part), allowed + 3 * self._shift
        for place in range(first, len(order)):
            lot = part[place - first] if place < beyond else order[place]
            new, old = known.get((trail, lot)) or self._step(trail, lot), steps[place + 1]
            trail, change = new[0], change + new[1] - old[1]
            fresh.append(new)
            if place + 1 >= beyond:
                if trail == old[0]:
                    break
                if change > hopeless or (
                    place > beyond + 8 and new[2] > old[2] and change > allowed
                ):
                    return False
        else:
            change += fresh[-1][2] - steps[-1][2]
        if change > allowed:
            return False
        order[first:beyond] = part
        steps[first + 1 : first + 1 + len(fresh)] = fresh
        return True

    def _step(self, trail: Trail, lot: int) -> Step:
        line = self.line
        after = step(line, trail, lot)
        reached = after or trail
        passed = line.windows.open_by(reached[0][0]) if reached else 0
        cost = passed * line.lengths[lot] / self._work if after else self._prices[lot]
        self._remembered += 1 + len(reached)
        if self._remembered > _MEMORY:
            self._known.clear()
            self._remembered = 0
        found = self._known[trail, lot] = reached, cost, passed
        return found

    def may_beat(self, best: Rank) -> bool:
        trail = self.steps[-1][0]
        return bool(trail) and (best[1] > 0 or trail[0][0] < best[2])

    def rank(self) -> Rank:
        steps, lots = self.steps, self.line.lots
        skipped = [
            lots[n].priority for i, n in enumerate(self.order) if steps[i][0] == steps[i + 1][0]
        ]
        end = steps[-1][0][0][0] if steps[-1][0] else 0
        return round(math.fsum(skipped), 9), len(skipped), max(end, self.line.least_end)


def anneal(board: Board, until: float, moves: int, random: Random, heat: float = 1.0) -> None:
    """One cooling from the best plan, over `moves` or the time `until`, whichever is shorter."""
    line, began = board.line, time.monotonic()
    if len(line.lots) < 2 or board.proven or began >= until:
        return
    walk, best = _Walk(line, _all_lots(board), random), board.plan.rank
    hottest = heat * sum(line.lengths) / len(line.lots) * min(0.5, 8 / len(line.lots))
    unreported: list[int] = []
    report_at = began
    for made in range(0, moves, 20):
        now = time.monotonic()
        if unreported and now >= report_at:
            board.offer(timed(line, unreported), NAME)
            unreported, report_at = [], now + 10 * (time.monotonic() - now)
        if now >= until or board.proven:
            break
        temperature = hottest * _COOLING ** max(made / moves, (now - began) / (until - began))
        for _ in range(20):
            allowed = -temperature * math.log(1 - random.random())
            taken = walk.take(*walk.move(), allowed)
            if taken and walk.may_beat(best) and (rank := walk.rank()) < best:
                best, unreported = rank, list(walk.order)
    if unreported:
        board.offer(timed(line, unreported), NAME)


def _all_lots(board: Board) -> list[int]:
    """The plan's order, with each left-out lot just past its deadline, where it is skipped."""
    plan, order = board.plan, list(board.plan.order)
    for lot in sorted(plan.left_out, key=lambda lot: -board.line.deadlines[lot]):
        order.insert(
            min(len(plan.order), bisect_left(plan.starts, board.line.deadlines[lot]) + 1), lot
        )
    return order
