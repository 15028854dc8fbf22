"""milp-opt and auto: the same parts, with the time shared out differently."""

from itertools import cycle
from random import Random

from schemas.batch_line import BatchProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.batch_line.annealing import anneal
from strategies.batch_line.board import Board

_PROVABLE_LOTS = 40  # beyond, auto's time is better spent on searching


def _started(problem: BatchProblem, search: Search, random: Random, share: float) -> Board:
    board = Board(problem, search)
    anneal(board, board.share(share), 10 * len(board.line.lots) ** 3, random)
    return board


def _milp_opt(problem: BatchProblem, options: NoOptions, search: Search) -> Draft:
    from strategies.batch_line import proof

    board = _started(problem, search, Random(search.seed), 0.2)
    if board.proven or proof.prove(board, board.deadline):
        board.maker = proof.NAME
    return board.draft()


def _auto(problem: BatchProblem, options: NoOptions, search: Search) -> Draft:
    random = Random(search.seed)
    small = len(problem.lots) - len({a.lot_id for a in problem.fixed}) < _PROVABLE_LOTS
    board = _started(problem, search, random, 0.25 if small else 0.5)
    if small and not board.done:
        from strategies.batch_line import proof

        proof.prove(board, board.share(0.35))
    for heat in cycle((1.0, 0.3, 2.0)):
        if board.done:
            break
        anneal(board, board.deadline, 150 * max(2, len(board.line.lots)) ** 2, random, heat)
    return board.draft()


MILP_OPT = Strategy("milp-opt", "A MILP that proves small books optimal", _milp_opt, slow=True)
AUTO = Strategy("auto", "The best schedule within the time limit", _auto, slow=True)
