"""Which search gets how much of the time."""

import time
from collections.abc import Callable

from schemas.filling import FillingProblem
from strategies.base import Search
from strategies.filling import ordered
from strategies.filling.labels import best_plan
from strategies.filling.line import Blocks
from strategies.filling.relaxation import is_packing
from strategies.filling.scored import HybridOptions, best_fit
from strategies.filling.search.board import Board
from strategies.filling.search.waves import wave_plans

EXACT = "milp-opt"
ANNEALER = "sequence-search"

_SURE_LOTS = 9  # the exact search needs no better start for so few
EXACT_LOTS = 18
_WAVE_LOTS = 120
_GRACE_SECONDS = 0.1
_FINISH_SECONDS_PER_LOT = 3e-5


def deadline_of(problem: FillingProblem, search: Search) -> float:
    """When searching must stop so that the draft is ready in time."""
    deadline = search.deadline
    if deadline == float("inf"):
        deadline = time.monotonic() + problem.plant.time_limit_seconds
    repairs = sum(lot.deadline is not None for lot in problem.lots)
    return deadline - _FINISH_SECONDS_PER_LOT * (len(problem.lots) + 2 * repairs)


def start_deadline(deadline: float) -> float:
    """The heuristics get a moment even when the limit is tiny, since all else starts from them."""
    return max(deadline, time.monotonic() + _GRACE_SECONDS)


def try_heuristics(board: Board, deadline: float, name: str | None = None) -> None:
    """Offer the plans of the heuristics that quick-plan leaves aside, in up to half the time."""
    line, options = board.line, ordered.CfsOptions()
    heuristics: dict[str, Callable[[], Blocks]] = {
        "cfs-pack": lambda: ordered.first_fit(line, ordered.cfs_order(line, options), line.window),
        "lpt-pack": lambda: ordered.first_fit(line, ordered.lpt_order(line, options), line.window),
        "spt-pack": lambda: ordered.first_fit(line, ordered.spt_order(line, options), line.window),
        "hybrid-pack": lambda: best_fit(line, HybridOptions(), until),
    }
    until = start_deadline((time.monotonic() + deadline) / 2)
    for own_name, heuristic in heuristics.items():
        if time.monotonic() < until:
            board.offer(board.job.plan(heuristic()), name or own_name)


def improve(board: Board, deadline: float, annealer_name: str) -> None:
    line, count = board.line, len(board.job.possible)

    def share(part: float) -> float:
        return time.monotonic() + part * (deadline - time.monotonic())

    def goes_on() -> bool:
        return not board.done and time.monotonic() < deadline

    if count == 0:
        board.settle(board.best, board.name)
    if goes_on() and count <= _SURE_LOTS:
        _enumerate(board, share(0.7))
    if goes_on() and is_packing(line):
        _pack(board, deadline)
        return
    if goes_on() and not board.lateness_matters:
        _pack(board, share(0.25))
        if goes_on() and count > EXACT_LOTS and (line.pairs or line.stops.ends):
            _pack_for_real(board, share(0.4))
    if goes_on() and count > _WAVE_LOTS and board.lateness_matters:
        _try_waves(board, share(0.1), annealer_name)
    if goes_on() and _SURE_LOTS < count <= EXACT_LOTS:
        _anneal(board, min(share(0.1), time.monotonic() + 1), annealer_name, most_rounds=4)
        _enumerate(board, share(0.9 if count <= 13 else 0.5))
    if goes_on():
        _anneal(board, deadline, annealer_name)


def _try_waves(board: Board, deadline: float, name: str) -> None:
    for blocks in wave_plans(board.line, board.best.order):
        board.offer(board.job.plan(blocks), name)
        if time.monotonic() > deadline:
            return


def _enumerate(board: Board, deadline: float) -> None:
    board.exact_method_ran = True
    found = best_plan(board.line, board.best, deadline)
    if found.proven:
        board.settle(found.plan, EXACT)
    else:
        board.offer(found.plan, EXACT)


def _pack(board: Board, deadline: float) -> None:
    from strategies.filling.search.packed import pack

    board.exact_method_ran = True
    pack(board, deadline)


def _pack_for_real(board: Board, deadline: float) -> None:
    from strategies.filling.search.packed import pack_for_real

    pack_for_real(board, deadline)


def _anneal(board: Board, deadline: float, name: str, most_rounds: int | None = None) -> None:
    from strategies.filling.search.annealing import anneal

    anneal(board, deadline, name, most_rounds)
