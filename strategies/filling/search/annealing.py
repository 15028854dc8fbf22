"""The sequence search as a stage: rounds of annealing, each from the best plan so far."""

import time

from strategies.filling.line import Blocks
from strategies.filling.search import encoding
from strategies.filling.search.board import Board
from strategies.filling.search.compiled import best_kernel
from strategies.filling.search.cooling import COLD, Cooler
from strategies.filling.search.windows import sweep

_HEATS = (3.0, 1.0, 2.0, 0.4)
_FIRST_STEPS = 300  # times lots
_STEPS_TO_RECOVER = 200  # times lots squared: a round with fewer starts less hot
_MOST_STEPS = 3_000  # times lots squared
_SHARES = 6  # no round takes more than this part of the time
_FRUITLESS_ROUNDS = 24
_WINDOWED_LOTS = 120
_SWEEP_HEATS = (0.5, 1.0, 0.25)


def anneal(board: Board, deadline: float, name: str, most_rounds: int | None = None) -> None:
    """Go on until the deadline, or until many full-length rounds in a row have found nothing."""
    line, count = board.line, len(board.line.lots)
    if count < 2 or len(encoding.paired_types(line)) > encoding.MOST_PAIRED_TYPES:
        return
    annealer = _Annealer(board, deadline)
    steps, most_steps = _FIRST_STEPS * count, _MOST_STEPS * count**2
    rounds = fruitless = 0
    while time.monotonic() < deadline and fruitless < _FRUITLESS_ROUNDS and rounds != most_rounds:
        before = board.best
        board.offer(board.job.plan(annealer.round(rounds, steps)), name)
        fruitless = fruitless + 1 if board.best is before and steps == most_steps else 0
        rounds, steps = rounds + 1, min(4 * steps, most_steps)


class _Annealer:
    def __init__(self, board: Board, deadline: float) -> None:
        self._board, self._deadline = board, deadline
        self._model = encoding.model_of(board)
        model, _ = encoding.priced(self._model, board)
        kernel = best_kernel(model, encoding.walk_from(board.line, board.best), deadline)
        self._cooler = Cooler(kernel, board.seed)
        self._longest = max(0.1, (deadline - time.monotonic()) / _SHARES)

    def round(self, number: int, steps: int) -> Blocks:
        board, cooler, count = self._board, self._cooler, len(self._board.line.lots)
        model, unit = encoding.priced(self._model, board)
        walk = encoding.walk_from(board.line, board.best)
        seconds = min(self._longest, self._deadline - time.monotonic())
        until = time.monotonic() + seconds
        if count > _WINDOWED_LOTS:
            # Only the whole sequence lets a lot travel far, so it keeps half of the time.
            heat = _SWEEP_HEATS[number % len(_SWEEP_HEATS)]
            sweep(cooler, model, walk, unit, heat, steps, until - seconds / 2)
            seconds, steps = seconds / 2, steps // 4
        effort = min(steps, max(0.0, seconds) * cooler.pace) / (_STEPS_TO_RECOVER * count**2)
        heat = max(2 * COLD, _HEATS[number % len(_HEATS)] * min(1.0, effort) ** 0.5)
        cooler.cool(model, walk, unit, heat, steps, until)
        return encoding.blocks_of(walk)
