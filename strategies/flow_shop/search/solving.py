"""The MILP at work: on the whole book for a proof, or on a few lots to improve them."""

import math
import time

from strategies.flow_shop.search.board import GAP, Board
from strategies.flow_shop.search.formulation import Formulation
from strategies.flow_shop.search.rounding import rounded
from strategies.flow_shop.search.window import Window
from strategies.milp import Outcome, Status, lpSum, solve_milp

_MOST_CELLS = 70_000  # for a model under 1 GB
_CELLS_PER_SECOND = 2_000
_REACH = 2
_ROUNDING_SHARE, _ROUNDING_SECONDS = 0.1, 0.3
_OPTIONS = {"mip_feasibility_tolerance": 1e-8}  # the usual slack would lose seconds of a long step


def cells(window: Window) -> int:
    """Steps times days. The model has about four variables for each."""
    return len(window.numbers) * len(window.room) * len(window.days)


def whole(board: Board, reach: int = _REACH) -> Window:
    return board.usage.window(board.least, reach, for_proof=True)


def affordable(window: Window, until: float) -> bool:
    return cells(window) <= min(_MOST_CELLS, _CELLS_PER_SECOND * (until - time.monotonic()))


def prove(board: Board, until: float, maker: str) -> None:
    """First the fewest lots left out, then the least cost."""
    if len(board.best) < board.most_placed:
        window = whole(board)
        bound = _solve(board, window, until, maker, fewest_out=True)[0].bound
        if bound is not None:
            board.most_placed = len(window.numbers) - math.ceil(bound - GAP)
    reach = _REACH
    while board.searching and len(board.best) >= board.most_placed:
        outcome, put_off = _solve(board, whole(board, reach), until, maker, relaxed=True)
        sunk = board.shop.sunk_cost
        if outcome.bound is not None and outcome.bound + sunk <= board.shop.cost(board.best) + GAP:
            board.raise_bound(_rounded_up(board, outcome.bound) + sunk)
        if outcome.status != Status.OPTIMAL or not put_off:
            return
        reach *= 4


def improve(board: Board, numbers: list[int], until: float, maker: str) -> None:
    window = board.usage.window(numbers, _REACH)
    _solve(board, window, until, maker, fewest_out=len(window.placed) < len(numbers))


def _solve(
    board: Board,
    window: Window,
    until: float,
    maker: str,
    fewest_out: bool = False,
    relaxed: bool = False,
) -> tuple[Outcome, bool]:
    """Also whether the solution puts a lot off beyond the window's days, and so is no plan."""
    if not affordable(window, until):
        return Outcome(Status.UNKNOWN), False
    left_out = len(window.numbers) - len(window.placed)
    stated = Formulation(window, optional=left_out > 0, relaxed=relaxed)
    for number in window.numbers:
        if time.monotonic() >= until:
            return Outcome(Status.UNKNOWN), False
        stated.add_lot(number)
    stated.add_limits()
    dropped = lpSum(stated.dropped.values())
    if left_out:
        stated.model += dropped <= left_out
    stated.model.setObjective(dropped if fewest_out else stated.cost)
    spare = min(_ROUNDING_SECONDS, _ROUNDING_SHARE * (until - time.monotonic()))
    outcome = solve_milp(stated.model, until - spare, stated.start(), board.search.seed, _OPTIONS)
    put_off = outcome.found and dropped.value() > left_out
    if outcome.found and not put_off and (part := rounded(stated, until + spare)) is not None:
        board.offer(window.numbers, part, maker)
    return outcome, put_off


def _rounded_up(board: Board, bound: float) -> float:
    prices = [price for job in board.shop.jobs for price in (job.earliness, job.tardiness)]
    return math.ceil(bound - GAP) if all(float(p).is_integer() for p in prices) else bound
