"""milp-opt and auto: the same parts, with the time shared out differently."""

import math

from schemas.batch_line import BatchProblem
from schemas.schedule import Draft
from strategies.attribution import TOO_LARGE, attributed
from strategies.base import NoOptions, Search, Strategy
from strategies.batch_line.board import Board
from strategies.batch_line.rounds import Rounds


def _milp_opt(problem: BatchProblem, options: NoOptions, search: Search) -> Draft:
    from strategies.batch_line import proof

    board = Board(problem, search)
    Rounds(board).run(board.share(0.3), 1 + len(board.line.lots) // 15)
    if (runs := not board.done) and not proof.prove(board, board.deadline):
        return attributed(board.draft(), proof.NAME, ran=False, unable=TOO_LARGE)
    return attributed(board.draft(), proof.NAME, ran=runs)


def _auto(problem: BatchProblem, options: NoOptions, search: Search) -> Draft:
    board = Board(problem, search)
    rounds = Rounds(board)
    if board.plan.left_out:
        rounds.run(board.share(0.5), 4)
    # A beam proves a complete plan sooner, but only the MILP can show what must be left out.
    if board.plan.left_out and not board.done:
        from strategies.batch_line import proof

        proof.prove(board, board.share(0.6))
    rounds.run(board.deadline, math.inf)
    return board.draft()


MILP_OPT = Strategy("milp-opt", "A MILP that proves small books optimal", _milp_opt, slow=True)
AUTO = Strategy("auto", "The best schedule within the time limit", _auto, slow=True)
