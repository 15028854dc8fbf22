"""The packing engine as a stage: exact where the line is bin packing, else a bound and a start."""

import time
from bisect import bisect_left

from schemas.times import HOUR
from strategies.filling.arranging import around_stops, arranged
from strategies.filling.bounds import makespan_floor
from strategies.filling.line import Blocks
from strategies.filling.packing.instance import Instance, cleans, cost, in_running_order, rank
from strategies.filling.packing.quick import quick_pack
from strategies.filling.packing.solve import Packed, solve
from strategies.filling.relaxation import relaxed, typical
from strategies.filling.search.board import Board
from strategies.filling.timing import TOLERANCE, Plan

NAME = "milp-opt"

_MOST_STOPS = 40


def pack(board: Board, deadline: float) -> None:
    line, lots = board.line, board.job.possible
    instance = relaxed(line.only(lots))
    seen: Blocks = []
    plan = board.best

    def take(packed: Packed) -> None:
        nonlocal seen, plan
        board.raise_makespan_floor(makespan_floor(line, lots, packed.bound))
        if packed.blocks != seen:
            seen, plan = packed.blocks, _plan(board, packed.blocks)
        board.offer(plan, NAME)

    packed = solve(instance, _start(board, instance), deadline, take, board.seed, board.max_blocks)
    take(packed)
    for candidate in (board.best, plan):
        if packed.proven and _loses_nothing(board, candidate, instance, packed.blocks):
            board.settle(candidate, NAME)


def pack_for_real(board: Board, deadline: float) -> None:
    """Pack with average changeovers and up to each stop. That proves nothing, but fits better."""
    line = board.line.only(board.job.possible)
    instance = typical(line)

    def pack_part(part: Instance, start: Blocks, calls_to_come: int) -> Blocks:
        now = time.monotonic()
        if now >= deadline:
            return start
        start = min(start, quick_pack(part), key=lambda blocks: rank(part, blocks))
        until = now + (deadline - now) / (calls_to_come + 1)
        return solve(part, start, until, lambda packed: None, board.seed).blocks

    stops = bisect_left(line.stops.starts, line.problem.start + board.best.rank.makespan * HOUR)
    blocks = pack_part(instance, quick_pack(instance), min(stops, _MOST_STOPS))
    if stops:
        blocks = around_stops(line, instance, blocks, pack_part, _MOST_STOPS)
    board.offer(_plan(board, blocks), NAME)


def _plan(board: Board, blocks: Blocks) -> Plan:
    lots = board.job.possible
    return board.job.plan(arranged(board.line, [[lots[n] for n in block] for block in blocks]))


def _start(board: Board, instance: Instance) -> Blocks:
    starts = [quick_pack(instance)]
    if board.job.is_complete(board.best):
        number = {lot: index for index, lot in enumerate(board.job.possible)}
        blocks = [[number[lot] for lot in block] for block in board.best.blocks]
        starts.insert(0, in_running_order(instance, blocks))
    return min(starts, key=lambda blocks: rank(instance, blocks))


def _loses_nothing(board: Board, plan: Plan, instance: Instance, optimum: Blocks) -> bool:
    """Whether the plan is as good, with all its dates, as the optimum without any."""
    line = board.line
    end = line.free + sum(instance.fills) + cost(instance, optimum)
    return (
        board.job.is_complete(plan)
        and plan.rank.lateness <= board.lateness_floor + TOLERANCE
        and plan.rank.makespan <= (end - line.problem.start) / HOUR
        and plan.cleans <= cleans(optimum)
    )
