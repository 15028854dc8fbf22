"""Simulated annealing over which machine makes which cycle, in what order and how urgently."""

import math
import time
from random import Random

from strategies.cycles.board import Board
from strategies.cycles.moves import changed
from strategies.cycles.sweep import Queues, Sweeper, Swept, plan_of

MAKER = "queue-search"
_REPORT_SECONDS = 2.0
_SOFTNESS = 0.015  # of the makespan: how near to the end a machine counts as one of the last
_HEAT = 0.001  # of the makespan
_LATE = 10.0  # seconds of makespan that a second of lateness is worth


def anneal(board: Board, queues: Queues, draw: Random, until: float, moves: float) -> None:
    """Cools over `moves` or by `until`, whichever comes first."""
    like, began = board.best, time.monotonic()
    span = max(1, like.end - board.shop.start)
    sweeper, report_at, reported = Sweeper(board.shop, like.end), began + _REPORT_SECONDS, like
    dated = any(order.deadline for order in board.shop.orders)
    swept = sweeper.sweep(queues)
    if swept is None or not swept.rows:
        return
    cost, tried = _cost(swept, span, dated), 0
    while not board.proven and (now := time.monotonic()) < until and tried < moves:
        tried += 1
        heat = _HEAT * span * 0.05 ** max(tried / moves, (now - began) / (until - began))
        other = changed(queues, _machine(swept, draw), draw)
        if other is None or (result := sweeper.sweep(other)) is None:
            continue
        if (new := _cost(result, span, dated)) <= cost + heat * draw.expovariate(1):
            queues, swept, cost = other, result, new
            if _promising(swept, board):
                board.offer(plan_of(swept, like), MAKER)
        if now > report_at and board.best is not reported:
            board.report()
            report_at, reported = (
                now + max(_REPORT_SECONDS, 10 * (time.monotonic() - now)),
                board.best,
            )


def _promising(swept: Swept, board: Board) -> bool:
    best, last = board.best, max(ends[-1] for ends in swept.ends)
    if best.rank[2] or last < max(cycle.end for cycle in best.cycles):
        return True
    total = sum(sum(ends) - len(ends) * board.shop.start for ends in swept.ends)
    return last <= best.end and total / 3600 < best.rank[4]


def _machine(swept: Swept, draw: Random) -> str:
    """Often one that ends late."""
    rows = draw.choices(range(len(swept.rows)), k=draw.choice((1, 3, 12)))
    return swept.rows[max(rows, key=lambda row: swept.ends[row][-1])][0].job.way.machine


def _cost(swept: Swept, span: int, dated: bool) -> float:
    """A soft maximum, since relieving one of several last machines is progress too."""
    lasts, soft = [ends[-1] for ends in swept.ends], _SOFTNESS * span
    last = max(lasts)
    cost = last + soft * math.log(sum(math.exp((end - last) / soft) for end in lasts))
    if dated:
        for row, ends in zip(swept.rows, swept.ends, strict=True):
            for (job, _), end in zip(row, ends, strict=True):
                cost += _LATE * max(0, end - (job.order.deadline or end))
    return cost
