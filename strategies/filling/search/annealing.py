"""The sequence search as a stage: rounds of annealing, each from the best plan so far."""

import time
from itertools import cycle

import numpy as np

from strategies.filling.search import encoding
from strategies.filling.search.board import Board
from strategies.filling.search.compiled import best_kernel
from strategies.filling.search.kernel import DRAWS, Model, Walk

# Temperatures, as multiples of a typical poor move's cost.
_HEATS = (3.0, 1.0, 2.0, 0.4)
_COLD = 0.03
_SLICE_SECONDS = 0.01
_FIRST_STEPS_PER_LOT = 300
_STEPS_TO_RECOVER = 200  # times lots squared: a round with fewer starts less hot
_FRUITLESS_ROUNDS = 24
_LONGEST_ROUND = 3_000  # steps, times lots squared


def anneal(board: Board, deadline: float, name: str, most_rounds: int | None = None) -> None:
    """Go on until the deadline, or until many full-length rounds in a row have found nothing."""
    line, count = board.line, len(board.line.lots)
    if count < 2 or len(encoding.paired_types(line)) > encoding.MOST_PAIRED_TYPES:
        return
    annealer = _Annealer(board, deadline, name)
    steps, fruitless = _FIRST_STEPS_PER_LOT * count, 0
    for number, heat in enumerate(cycle(_HEATS)):
        if time.monotonic() >= deadline or fruitless >= _FRUITLESS_ROUNDS or number == most_rounds:
            return
        before = board.best
        annealer.round(steps, heat)
        longest = _LONGEST_ROUND * count**2
        fruitless = fruitless + 1 if board.best is before and steps >= longest else 0
        steps = min(4 * steps, longest)


class _Annealer:
    def __init__(self, board: Board, deadline: float, name: str) -> None:
        self._board, self._deadline, self._name = board, deadline, name
        self._random = np.random.default_rng(board.seed)
        self._model = encoding.model_of(board)
        walk = encoding.walk_from(board.line, board.best)
        self._kernel = best_kernel(encoding.priced(self._model, board)[0], walk, deadline)
        self._slice = 10
        self._pace = 1e5  # steps a second
        self._longest = max(0.1, (deadline - time.monotonic()) / _SHARES)

    def round(self, steps: int, heat: float) -> None:
        board, began = self._board, time.monotonic()
        model, unit = encoding.priced(self._model, board)
        walk = encoding.walk_from(board.line, board.best)
        count, seconds = len(board.line.lots), self._deadline - began
        if self._longest * self._pace > _STEPS_TO_RECOVER * count**2:
            seconds = min(seconds, self._longest)
        affordable = min(steps, seconds * self._pace)
        heat = max(2 * _COLD, heat * min(1.0, affordable / (_STEPS_TO_RECOVER * count**2)) ** 0.5)
        done, progress = 0, 0.0
        while progress < 1:
            done += self._run(
                model, walk, unit * heat * (_COLD / heat) ** progress, steps // 50 + 1
            )
            progress = max(done / steps, (time.monotonic() - began) / max(seconds, 1e-9))
            board.announce()
        self._pace = done / max(time.monotonic() - began, 1e-9)
        walk.sequence[:] = walk.best
        self._kernel(model, walk, np.zeros((0, DRAWS)), 0.0)
        board.offer(board.job.plan(encoding.blocks_of(walk)), self._name)

    def _run(self, model: Model, walk: Walk, temperature: float, most: int) -> int:
        """A slice of steps that is short enough to keep the deadline."""
        steps, began = min(self._slice, most), time.monotonic()
        self._kernel(model, walk, self._random.random((steps, DRAWS)), temperature)
        quick = time.monotonic() - began < _SLICE_SECONDS
        self._slice = min(2 * steps, 20_000) if quick else max(50, steps // 2)
        return steps


_SHARES = 6
