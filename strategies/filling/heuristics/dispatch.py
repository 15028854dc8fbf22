"""Orders dated lots so that their weighted lateness is small.

Apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo, 1997): the next lot is the one with
the most weight per hour, discounted by its slack. Here a needed clean counts as setup too.
"""

import math
from bisect import insort
from collections.abc import Sequence

from strategies.common.spans import NEVER
from strategies.filling.single_line.greedy import outset, step
from strategies.filling.single_line.line import Line
from strategies.filling.single_line.timing import fill_end

_DEADLINE_WEIGHT = 4.0


def dispatched(
    line: Line, lots: Sequence[int], foresight: float, thrift: float, breadth: int
) -> list[int]:
    """`foresight` is how many lots ahead a date is felt; `thrift` weighs lost time against fills.

    Each choice is among the `breadth` lots wanted soonest, and as many of the pressing ones.
    """
    fills, ready = line.fills, line.ready
    wanted = [min(dates) for dates in zip(line.dues, line.deadlines, strict=True)]
    weights = _weights(line)
    reach = foresight * (sum(fills) / len(fills) + line.same)
    # Each of these lists gives up its lots as time passes.
    waiting = sorted(lots, key=ready.__getitem__, reverse=True)
    calm = sorted(
        lots, key=lambda lot: max(ready[lot], wanted[lot] - fills[lot] - reach), reverse=True
    )
    soonest: list[int] = []
    pressing: list[int] = []
    order: dict[int, None] = {}
    at = outset(line)
    for _ in lots:
        horizon = at.now + line.clean
        while waiting and (ready[waiting[-1]] <= horizon or not soonest):
            insort(soonest, waiting.pop(), key=lambda lot: (wanted[lot], ready[lot], -fills[lot]))
        while (
            calm
            and ready[calm[-1]] <= horizon
            and wanted[calm[-1]] - fills[calm[-1]] - reach <= horizon
        ):
            if (lot := calm.pop()) not in order:
                insort(pressing, lot, key=lambda lot: -weights[lot] / (fills[lot] + line.same))
        best, highest = soonest[0], -math.inf
        # A clean wastes what is left of the window, which is worth its share of a clean.
        waste = max(0, at.expiry - at.now) * line.clean / line.window
        for lot in dict.fromkeys(soonest[:breadth] + pressing[:breadth]):
            end = fill_end(line, at.now, at.last_type, lot)
            lost = end - at.now - fills[lot]
            if end > at.expiry:
                lost = max(lost, line.clean) + int(waste)
            slack = min(max(0, wanted[lot] - end) / reach, 30)
            if (index := math.log(weights[lot] / (fills[lot] + thrift * lost)) - slack) > highest:
                best, highest = lot, index
        order[best] = None
        soonest.remove(best)
        if best in pressing:
            pressing.remove(best)
        after = step(line, at, best)
        at = after if after.now <= line.deadlines[best] else at
    return list(order)


def _weights(line: Line) -> list[float]:
    """A deadline outweighs any due date, and a lot without dates weighs by its length alone."""
    heaviest = max(line.weights) or 1.0
    return [
        _DEADLINE_WEIGHT * (heaviest + weight)
        if deadline < NEVER
        else max(weight, 1e-3 * heaviest)
        if due < NEVER
        else 1e-3 * heaviest * fill / line.window
        for weight, due, deadline, fill in zip(
            line.weights, line.dues, line.deadlines, line.fills, strict=True
        )
    ]
