"""A greedy start for the circuit model: the best of a few classic dispatching rules."""

import math
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.quality.filling.line import Line


class Step(NamedTuple):
    lot: int
    opens: bool
    cleaned: int
    end: int


def dispatched(line: Line) -> list[Step] | None:
    """None if every rule misses a deadline."""
    mean = sum(line.fills) / len(line.fills)
    dues = [math.inf if lot.due is None else lot.due - line.origin for lot in line.lots]
    limits = [math.inf if x.deadline is None else x.deadline - line.origin for x in line.lots]

    def tardiness_cost(patience: float, haste: float) -> Callable[[Step, int], float]:
        """Apparent tardiness cost with setups, as a negated logarithm."""

        def rank(step: Step, now: int) -> float:
            fill, weight = line.fills[step.lot], line.lots[step.lot].priority + 1e-9
            slack = max(0, min(dues[step.lot], limits[step.lot], 1e9) - step.end)
            lost = step.end - fill - now
            return math.log(fill / weight) + (slack / patience + lost * haste) / mean

        return rank

    def cost(steps: list[Step]) -> float:
        late = (line.lots[s.lot].priority * (s.end - dues[s.lot]) for s in steps)
        return sum(x for x in late if x > 0) if line.has_dues else steps[-1].end

    rules = [tardiness_cost(patience, haste) for patience in (2, 6) for haste in (2, 8, 20)]
    rules.append(lambda step, now: step.end - line.fills[step.lot] * 1.001)
    rules.append(lambda step, now: limits[step.lot])
    tried = (_follow(line, rule) for rule in rules)
    return min((s for s in tried if all(x.end <= limits[x.lot] for x in s)), key=cost, default=None)


def _follow(line: Line, rank: Callable[[Step, int], float]) -> list[Step]:
    steps, waiting = [], set(range(len(line.lots)))
    now, cleaned, last = 0, line.room - line.window, line.last_type
    while waiting:
        options = [_next(line, lot, now, cleaned, last) for lot in waiting]
        step = min((rank(option, now), option) for option in options)[1]
        steps.append(step)
        waiting.remove(step.lot)
        now, cleaned, last = step.end, step.cleaned, line.types[step.lot]
    return steps


def _next(line: Line, lot: int, now: int, cleaned: int, last: str | None) -> Step:
    fill = line.fills[lot]
    end = max(now + line.need(last, lot), line.ready[lot] + fill)
    if end <= cleaned + line.window and not any(a < end and now < b for a, b in line.stops):
        return Step(lot, False, cleaned, end)
    cleaned = max(now + line.clean, line.ready[lot])
    for start, stop_end in line.stops:
        if start < cleaned + fill and cleaned - line.clean < stop_end:
            cleaned = stop_end + line.clean
    return Step(lot, True, cleaned, cleaned + fill)
