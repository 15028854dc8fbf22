"""cp-sat and auto: the strategies that search until they have a proof or the time is up."""

from random import Random

from schemas.cycles import CyclesProblem
from schemas.schedule import Draft
from strategies.attribution import TOO_LARGE, attributed
from strategies.base import NoOptions, Search, Strategy
from strategies.cycles import dispatch, exact
from strategies.cycles.annealing import MAKER, anneal
from strategies.cycles.board import Board
from strategies.cycles.sharing import shared
from strategies.cycles.shop import Shop
from strategies.cycles.sweep import queues_of

_PROVABLE_FLAGS = 8_000
_FIRST_MOVES_PER_CYCLE = 40
_LOADING_SECONDS = 1.0  # less than this is not worth importing the solver for


def _bound_by_machines(board: Board, part: float) -> None:
    if board.searching and board.share(1) - board.share(0) > _LOADING_SECONDS:
        terms = (board.best.end, board.share(part), board.search.seed)
        board.raise_bound(shared(board.shop, board.certain, *terms)[0])
        board.report()


def _choose_again(board: Board, draw: Random) -> None:
    """Where deadlines cannot all be met, another order of the lots may save weightier ones."""
    orders, until = board.shop.orders, board.share(0.25)
    dated = [order for order in orders if order.hard_deadline is not None]
    others = [order for order in orders if order.hard_deadline is None]
    for _ in range(20 * len(dated)):
        if not board.best.left or board.share(0) >= until:
            return
        tried = sorted(dated, key=lambda o: ((o.deadline or 0) - board.shop.start) * draw.random())
        board.offer(dispatch.swept(dispatch.listed(board.shop, tried + others)), MAKER)


def _cp_sat(problem: CyclesProblem, options: NoOptions, search: Search) -> Draft:
    board = Board(Shop(problem), search)
    if (runs := board.searching) and not exact.solve(board, board.deadline):
        board.notes.append("Too large for CP-SAT in this time.")
        _bound_by_machines(board, 0.3)
        return attributed(board.draft(), exact.NAME, ran=False, unable=TOO_LARGE)
    return attributed(board.draft(), exact.NAME, ran=runs)


def _auto(problem: CyclesProblem, options: NoOptions, search: Search) -> Draft:
    board, draw = Board(Shop(problem), search), Random(search.seed)
    _choose_again(board, draw)
    moves = _FIRST_MOVES_PER_CYCLE * (len(board.best.cycles) + 1)
    anneal(board, queues_of(board.best), draw, board.share(0.1), moves)
    board.report()
    if board.searching and not exact.solve(board, board.share(0.6), _PROVABLE_FLAGS):
        _bound_by_machines(board, 0.1)
    for turn in range(1, 5):
        if board.searching:
            anneal(board, queues_of(board.best), draw, board.deadline, moves * 4**turn)
    return board.draft()


CP_SAT = Strategy(exact.NAME, "An exact model, for a proof on a small book", _cp_sat, slow=True)
AUTO = Strategy("auto", "The best schedule within the time limit", _auto, slow=True)
