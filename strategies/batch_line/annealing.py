"""Simulated annealing over the order of the lots."""

import math
import time
from bisect import bisect_left
from random import Random
from typing import NamedTuple

from strategies.batch_line.board import Board
from strategies.batch_line.moves import drawn
from strategies.batch_line.timing import timed
from strategies.batch_line.walk import Walk

NAME = "sequence-search"
_COOLING = 0.1  # the last temperature over the first


class Mood(NamedTuple):
    """How hot a cooling starts, and the prices of its `Walk`."""

    heat: float = 1.0
    lateness: float = 0.3
    pull: float = 1.0


def anneal(board: Board, until: float, moves: int, random: Random, mood: Mood) -> None:
    """One cooling from the best plan, over `moves` or the time `until`, whichever is shorter."""
    line, began = board.line, time.monotonic()
    if len(line.lots) < 2 or board.proven or began >= until:
        return
    lateness = 0.0 if board.plan.left_out else mood.lateness
    walk, best = Walk(line, _all_lots(board), lateness, mood.pull), board.plan.rank
    hottest = mood.heat * sum(line.lengths) / len(line.lots) * min(0.5, 8 / len(line.lots))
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
            taken = walk.take(*drawn(walk, random.random), allowed)
            if taken and (rank := walk.rank_below(best)):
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
