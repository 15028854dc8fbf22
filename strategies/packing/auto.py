"""auto: annealing for each promising number of crews, and the MILP where it can give a proof."""

import time
from dataclasses import replace
from random import Random

from schemas.packing import PackingProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.packing import exact
from strategies.packing.annealing import anneal, usual_heat
from strategies.packing.board import Board
from strategies.packing.floor import Timed
from strategies.packing.greedy import Style, built
from strategies.packing.shop import Shop

_MAKER = "sequence-search"
_PROVABLE_FLAGS = 900
_FIRST_MOVES_PER_STEP = 25
_LONGEST_RUN_SECONDS = 10.0  # so that what is found is reported on the way


def _choose_again(board: Board, draw: Random) -> None:
    """Where time is too short for all demands, giving up one may save weightier ones."""
    shop, until = board.shop, board.share(0.25)
    for _ in range(20 * len(board.wanted)):
        if board.best.rank[:2] == board.least_out or time.monotonic() >= until:
            return
        served = [number for number, _ in board.best.ships]
        out = sorted(set(range(len(shop.demands))) - set(served))
        barred = {number for number in out if draw.random() < 0.7}
        barred |= set(draw.sample(served, min(len(served), draw.randint(0, 2))))
        style = Style(len(shop.lines), draw.random() < 0.8, draw.random() < 0.3)
        board.offer(built(shop, style, barred), _MAKER)


def _race(board: Board, draw: Random, rounds: int) -> None:
    """Each round is twice as long as the last, and has fewer numbers of crews in it."""
    shop, best = board.shop, board.best
    field = {timed.plan.crews: timed for timed in reversed([best, *board.starts])}
    moves = _FIRST_MOVES_PER_STEP * (len(best.plan.steps) + 1)
    for turn in range(rounds):
        if not board.searching:
            return
        best = board.best
        for crews in (best.peak - 1, best.peak, best.peak + 1):
            if max(1, shop.fixed_peak) <= crews <= len(shop.lines):
                changed = Timed(shop, replace(best.plan, crews=crews))
                field[crews] = min(field.get(crews, changed), changed)
        leaders = sorted(field.values())[: max(2, 4 - turn)]
        for place, timed in enumerate(leaders):
            if board.searching:
                until = min(
                    board.share(0.5 if place else 0.7), board.share(0) + _LONGEST_RUN_SECONDS
                )
                until = board.deadline if board.deadline - until < 0.1 else until
                heat = usual_heat(shop) * draw.choice((0.3, 0.6, 1.5))
                length = moves << min(turn, 6) >> min(place, 1)
                found = anneal(shop, timed, draw, length, heat, deadline=until)
                field[timed.plan.crews] = found
                board.offer(found, _MAKER)


def _plan(problem: PackingProblem, options: NoOptions, search: Search) -> Draft:
    board, draw = Board(Shop(problem), search), Random(search.seed)
    _choose_again(board, draw)
    if exact.flags(board.shop) <= _PROVABLE_FLAGS:
        _race(board, draw, rounds=3)
        if board.searching:
            exact.solve(board, board.share(0.6))
            search.report(board.draft())
    # Without a proof in reach, a small book is not worth the whole time limit.
    _race(board, draw, rounds=max(4, len(board.shop.lots) ** 2 // 4))
    return board.draft()


AUTO = Strategy("auto", "The best schedule within the time limit", _plan, slow=True)
