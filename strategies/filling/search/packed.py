"""The packing engine as a stage: exact where the line is bin packing, else a bound and a start."""

from schemas.times import HOUR
from strategies.filling.bounds import makespan_floor
from strategies.filling.deadlines import repaired
from strategies.filling.greedy import laid_out
from strategies.filling.line import Blocks
from strategies.filling.packing.instance import Instance, cleans, cost, in_running_order, rank
from strategies.filling.packing.quick import quick_pack
from strategies.filling.packing.solve import Packed, solve
from strategies.filling.relaxation import arranged, relaxed
from strategies.filling.search.board import Board
from strategies.filling.timing import TOLERANCE, Plan

NAME = "milp-opt"


def pack(board: Board, deadline: float) -> None:
    line, lots = board.line, board.job.possible
    instance = relaxed(line.only(lots))
    seen: Blocks = []
    plan = board.best

    def take(packed: Packed) -> None:
        nonlocal seen, plan
        board.raise_makespan_floor(makespan_floor(line, lots, packed.bound))
        if packed.blocks != seen:
            seen = packed.blocks
            blocks = [[lots[lot] for lot in block] for block in packed.blocks]
            plan = repaired(line, laid_out(line, arranged(line, blocks)))
        board.offer(plan, NAME)

    packed = solve(instance, _start(board, instance), deadline, take, board.seed, board.max_blocks)
    take(packed)
    for candidate in (board.best, plan):
        if packed.proven and _loses_nothing(board, candidate, instance, packed.blocks):
            board.settle(candidate, NAME)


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
