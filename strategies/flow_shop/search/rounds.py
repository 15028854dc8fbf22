"""The rounds of auto: anneal stretches of the plan, let the MILP mend some, and try for a proof."""

import time

import numpy as np

from strategies.compiling import Kernel
from strategies.flow_shop.search import solving
from strategies.flow_shop.search.annealing import anneal, best_kernel
from strategies.flow_shop.search.board import GAP, Board

ANNEALER, MILP = "day-search", "milp-opt"

_FEW_LOTS = 8  # the MILP settles so many about as soon as the annealer is loaded
_PROVABLE_CELLS = 1_500
_PROOF_SECONDS = {3: 1.2, 16: 10.0, 64: 300.0}  # by round
_STRETCHES = (20, 45, 100, 12, 30)  # lots that are annealed together, by round
_ONE_STRETCH = 30  # a book of so many lots is always annealed whole
_MOVES_PER_LOT = (500, 2_000, 8_000, 16_000, 16_000, 32_000)  # by round; the last repeats
_HEATS = (0.2, 0.4, 0.8)  # as shares of what a day costs a lot
_LONGEST_RUN_SECONDS = 5.0
_MENDED_LOTS, _MENDING_SECONDS = 6, 0.6


def improve(board: Board) -> None:
    draw = np.random.default_rng(board.search.seed % 2**63)
    if board.searching and len(board.least) <= _FEW_LOTS:
        solving.prove(board, board.share(0.4), MILP)
    if not board.searching:
        return
    run, turn, allowance = best_kernel(board.share(0.7)), 0, 0.0
    while board.searching:
        began = time.monotonic()
        _sweep(board, run, draw, turn)
        now = time.monotonic()
        until = now + allowance + _mending_share(board) * max(0.05, now - began)
        _mend(board, draw, until)
        allowance = min(0.0, until - time.monotonic())  # what a MILP overran is paid back
        # A proof cannot be taken up again, so there are few tries, and each is longer.
        if turn in _PROOF_SECONDS and board.searching:
            _try_proof(board, min(board.share(0.3), time.monotonic() + _PROOF_SECONDS[turn]))
        board.report()
        turn += 1


def _try_proof(board: Board, until: float) -> None:
    if solving.cells(solving.whole(board)) <= _PROVABLE_CELLS:
        solving.prove(board, until, MILP)


def _by_delivery(board: Board, draw: np.random.Generator) -> list[int]:
    plan = board.usage.plan
    return sorted(plan, key=lambda number: plan[number].delivery + 2 * draw.random())


def _can_gain(board: Board, numbers: list[int]) -> bool:
    plan, jobs = board.usage.plan, board.shop.jobs
    return any(jobs[n].cost(plan[n].delivery) > board.least.get(n, 0) + GAP for n in numbers)


def _wanting(board: Board) -> list[int]:
    """The lots that are left out, unless it is known that no more fit."""
    plan = board.usage.plan
    return [n for n in board.least if n not in plan] if len(plan) < board.most_placed else []


def _sweep(board: Board, run: Kernel, draw: np.random.Generator, turn: int) -> None:
    """Stretches overlap by half, so that a gain can travel along the plan."""
    jobs, size = board.shop.jobs, _STRETCHES[turn % len(_STRETCHES)]
    moves_per_lot = _MOVES_PER_LOT[min(turn, len(_MOVES_PER_LOT) - 1)]
    count = sum(not jobs[number].begun for number in board.usage.plan)
    starts = [0] if count <= _ONE_STRETCH else [*range(0, count - size, size // 2), -size]
    size = size if len(starts) > 1 else count

    def attempt(numbers: list[int]) -> None:
        until = min(board.deadline, time.monotonic() + _LONGEST_RUN_SECONDS)
        window = board.usage.window(numbers, reach=3)
        # A long stretch is there to let large lots travel far, which takes more heat.
        heat = draw.choice(_HEATS) * max(1.0, len(numbers) / _ONE_STRETCH)
        if part := anneal(window, run, draw, moves_per_lot * len(numbers), heat, until):
            board.offer(numbers, part, ANNEALER)

    for start in starts:
        stretch = [n for n in _by_delivery(board, draw) if not jobs[n].begun][start:][:size]
        if board.searching and _can_gain(board, stretch):
            attempt(stretch)
        # Lots that are left out are taken in one by one, the shortest most often.
        while board.searching and (out := [n for n in _wanting(board) if not jobs[n].begun]):
            lot = min(out, key=lambda n: sum(t.left for t in jobs[n].tasks) * (1 + draw.random()))
            attempt(stretch := [*stretch[-max(_STRETCHES) :], lot])
            if lot not in board.usage.plan:
                break


def _mending_share(board: Board) -> float:
    """Only the MILP moves lots that have begun, or trades a lot for others that are left out."""
    jobs, plan = board.shop.jobs, board.usage.plan
    return 0.7 if len(plan) < len(board.least) or any(jobs[n].begun for n in plan) else 0.08


def _mend(board: Board, draw: np.random.Generator, until: float) -> None:
    jobs = board.shop.jobs
    while board.searching and time.monotonic() < until:
        order = _by_delivery(board, draw)
        out = [number for number in board.least if number not in board.usage.plan]
        begun = [place for place, number in enumerate(order) if jobs[number].begun]
        middle = draw.choice(begun) if begun and draw.random() < 0.7 else draw.random() * len(order)
        near = order[max(0, int(middle) - _MENDED_LOTS) :][: 2 * _MENDED_LOTS]
        numbers = draw.permutation(near)[:_MENDED_LOTS].tolist()
        numbers += draw.permutation(out)[: draw.integers(3)].tolist()
        if numbers and (len(numbers) > min(len(near), _MENDED_LOTS) or _can_gain(board, numbers)):
            limit = min(board.deadline, time.monotonic() + _MENDING_SECONDS)
            solving.improve(board, numbers, limit, MILP)
