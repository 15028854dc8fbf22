"""The former orders, timed so that a clean that is late keeps its turn with the crews.

Right-shift rescheduling (Abumaizar and Svestka, 1997). If the other lines held on to their times,
a clean that is minutes late would wait for the next gap that is long enough, which may be days off.
"""

from collections.abc import Iterator, Sequence

from strategies.common.spans import Span
from strategies.filling.site.line_timer import Order
from strategies.filling.site.timing import SitePlan, Timing

Cleans = Sequence[list[Span]]  # by line

_MOST_SHIFTS, _MOST_PASSES = 3, 6


def in_turn(timing: Timing, orders: Sequence[Order], cleans: Cleans) -> SitePlan:
    """Beside the former `cleans`, or with the later ones put off if that is no worse."""
    best = plan = timing.beside(orders, cleans)
    for _ in range(_MOST_SHIFTS if timing.data.shares_crews else 0):
        if (first := min(_delays(timing, orders, cleans, plan), default=None)) is None:
            break
        cleans = [_put_off(own, *first) for own in cleans]
        plan = timing.beside(orders, cleans)
        best = min(plan, best, key=lambda one: one.score)
    return best


def closed_up(timing: Timing, plan: SitePlan) -> SitePlan:
    """With every wait for a crew that is free taken out.

    That can cost a little, but the next replan would do it anyway, and move lots for no reason.
    """
    for _ in range(_MOST_PASSES if timing.data.shares_crews else 0):
        cleans = [line.cleans for line in plan.lines]
        closer = timing.beside([line.order for line in plan.lines], cleans)
        old, new = ((one.score.shortfall, one.score.overdue_cleans) for one in (plan, closer))
        if new > old:
            break
        plan = timing.completed(closer)
        if [line.cleans for line in plan.lines] == cleans:
            break
    return plan


def has_slipped(cleans: list[Span], former: list[Span]) -> bool:
    """Whether a line's cleans are more than they were, or any is later."""
    is_later = any(new > old for new, old in zip(cleans, former, strict=False))
    return is_later or len(cleans) > len(former)


def _put_off(cleans: list[Span], since: int, delay: int) -> list[Span]:
    return [(a + delay, b + delay) if a >= since else (a, b) for a, b in cleans]


def _delays(
    timing: Timing, orders: Sequence[Order], cleans: Cleans, plan: SitePlan
) -> Iterator[tuple[int, int]]:
    """From when on, and by how much, all cleans must be put off for a line to keep its turns."""
    for number, former in enumerate(cleans):
        others = [span for n, own in enumerate(cleans) if n != number for span in own]
        for place in _first_changes(former, plan.lines[number].cleans):
            was, since = former[place][0], former[place - 1][0] if place else 0
            ahead = [[span for span in own if span[0] <= since] for own in cleans]
            wanted = timing.line_beside(number, orders[number], ahead).cleans[place:]
            if wanted and wanted[0][0] > was:
                yield was, wanted[0][0] - was
            elif len(wanted) > len(former) - place and wanted[0][0] < was:  # one more is needed
                (start, end), (following, _), *_ = wanted
                rival = min((a for a, b in others if b > start), default=end)
                yield min(start, rival), max(end - rival, following - was, 1)


def _first_changes(former: list[Span], now: list[Span]) -> list[int]:
    """The places of the first clean that comes later, and of the first that comes sooner.

    That happens too, where a block is cut short for want of a crew at its end.
    """
    slips = [new - old for (new, _), (old, _) in zip(now, former, strict=False)]
    later, sooner = ([n for n, slip in enumerate(slips) if way * slip > 0] for way in (1, -1))
    return [*later[:1], *sooner[:1]]
