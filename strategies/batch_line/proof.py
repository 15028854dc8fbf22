"""Ask the MILP for a better schedule than the board's, one aim at a time. None is a proof."""

import math

from schemas.times import HOUR
from strategies.batch_line.board import Board
from strategies.batch_line.formulation import Formulation, TooLarge
from strategies.batch_line.gaps import filled
from strategies.batch_line.line import NEVER
from strategies.batch_line.timing import timed
from strategies.milp import LpAffineExpression, Outcome, Status, lpSum, solve_milp

NAME = "milp-opt"
# A second is 0.0003 h, which a big-M times the default tolerance would come close to.
_OPTIONS = {"mip_feasibility_tolerance": 1e-7}


def prove(board: Board, until: float) -> bool:
    """False if the model was too large to try."""
    try:
        if not board.settled:
            _leave_out_least(board, until)
        if board.settled and not board.proven:
            _end_soonest(board, until)
    except TooLarge:
        board.notes.append("The MILP was skipped: it is too large for the time and memory.")
        return False
    return True


def _leave_out_least(board: Board, until: float) -> None:
    """Lots without a deadline can always follow the others, so they play no part."""
    line, dated = board.line, _dated(board)
    horizon = max(line.deadlines[lot] for lot in dated)
    stated = Formulation(line, dated, set(dated), horizon, until)
    for aim, cost in enumerate(_left_out(board, stated)):
        outcome = _solve(board, stated, cost, until)
        if outcome.status != Status.OPTIMAL or board.plan.rank[aim] > cost.value() + 1e-7:
            return
        stated.add(cost <= board.plan.rank[aim] + 1e-7)
    board.fewest_left_out = True


def _end_soonest(board: Board, until: float) -> None:
    line, plan = board.line, board.plan
    optional = set(_dated(board) if plan.left_out else ())
    stated = Formulation(line, list(range(len(line.lots))), optional, plan.end - 1, until)
    if not stated.placeable:
        board.raise_bound(plan.end)
        return
    if optional:
        for aim, cost in enumerate(_left_out(board, stated)):
            stated.add(cost <= plan.rank[aim] + 1e-7)
    outcome = _solve(board, stated, lpSum([stated.makespan(board.bound)]), until)
    if outcome.status == Status.INFEASIBLE:
        board.raise_bound(plan.end)
    elif outcome.bound is not None:
        end = line.problem.start + math.ceil(outcome.bound * HOUR - 0.25)
        board.raise_bound(min(end, board.plan.end))


def _solve(board: Board, stated: Formulation, cost: LpAffineExpression, until: float) -> Outcome:
    """The solver gives only the order; times are worked out again in whole seconds."""
    stated.model.setObjective(cost)
    outcome = solve_milp(stated.model, until, seed=board.search.seed, options=_OPTIONS)
    if outcome.found:
        board.offer(filled(board.line, timed(board.line, stated.order())), NAME)
    return outcome


def _dated(board: Board) -> list[int]:
    return [lot for lot, deadline in enumerate(board.line.deadlines) if deadline != NEVER]


def _left_out(board: Board, stated: Formulation) -> tuple[LpAffineExpression, LpAffineExpression]:
    weight = lpSum(board.line.lots[lot].priority * out for lot, out in stated.left_out.items())
    return weight, lpSum(stated.left_out.values())
