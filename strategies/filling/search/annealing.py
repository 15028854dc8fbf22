"""Improves one plain line's plan where no exact method reaches, and `annealing/` does not either.

Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over the sequence of lots and cleans, in
`kernel.py`. Each round starts from the incumbent and is longer than the last, so a good plan comes
early and more time is never wasted.
"""

import math
import time

from strategies.filling.search import encoding
from strategies.filling.search.cooling import COLD, Cooler, best_kernel
from strategies.filling.search.incumbent import FillingIncumbent
from strategies.filling.search.sliding_window import anneal_in_windows
from strategies.filling.single_line.line import Blocks

_HEATS = (3.0, 1.0, 2.0, 0.4)
_FIRST_STEPS = 300  # times lots
_STEPS_TO_RECOVER = 200  # times lots squared: a round with fewer starts less hot
_MOST_STEPS = 3_000  # times lots squared
_SHARES = 6  # no round takes more than this part of the time
_FRUITLESS_ROUNDS = 24
_WINDOWED_LOTS = 120
_SWEEP_HEATS = (0.5, 1.0, 0.25)


def anneal(
    incumbent: FillingIncumbent, deadline: float, name: str, most_rounds: float = math.inf
) -> None:
    """Go on until the deadline, or until many full-length rounds in a row have found nothing."""
    line, count = incumbent.line, len(incumbent.line.lots)
    if count < 2 or len(encoding.paired_types(line)) > encoding.MOST_PAIRED_TYPES:
        return
    annealer = _Annealer(incumbent, deadline)
    steps, most_steps = _FIRST_STEPS * count, _MOST_STEPS * count**2
    fruitless = 0
    for number in incumbent.rounds(most_rounds, deadline):
        before = incumbent.best
        incumbent.offer(incumbent.job.plan(annealer.round(number, steps)), name)
        fruitless = fruitless + 1 if incumbent.best is before and steps == most_steps else 0
        if fruitless == _FRUITLESS_ROUNDS:
            return
        steps = min(4 * steps, most_steps)


class _Annealer:
    def __init__(self, incumbent: FillingIncumbent, deadline: float) -> None:
        self._incumbent, self._deadline = incumbent, deadline
        self._model = encoding.model_of(incumbent)
        model, _ = encoding.priced(self._model, incumbent)
        kernel = best_kernel(model, encoding.walk_from(incumbent.line, incumbent.best), deadline)
        self._cooler = Cooler(kernel, incumbent.seed)
        self._longest = max(0.1, (deadline - time.monotonic()) / _SHARES)

    def round(self, number: int, steps: int) -> Blocks:
        incumbent, cooler, count = self._incumbent, self._cooler, len(self._incumbent.line.lots)
        model, unit = encoding.priced(self._model, incumbent)
        walk = encoding.walk_from(incumbent.line, incumbent.best)
        seconds = min(self._longest, self._deadline - time.monotonic())
        until = time.monotonic() + seconds
        if count > _WINDOWED_LOTS:
            # Only the whole sequence lets a lot travel far, so it keeps half of the time.
            heat = _SWEEP_HEATS[number % len(_SWEEP_HEATS)]
            anneal_in_windows(cooler, model, walk, unit, heat, steps, until - seconds / 2)
            seconds, steps = seconds / 2, steps // 4
        effort = min(steps, max(0.0, seconds) * cooler.pace) / (_STEPS_TO_RECOVER * count**2)
        heat = max(2 * COLD, _HEATS[number % len(_HEATS)] * min(1.0, effort) ** 0.5)
        cooler.cool(model, walk, unit, heat, steps, until)
        return encoding.blocks_of(walk)
