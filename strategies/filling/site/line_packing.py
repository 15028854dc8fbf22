"""Packs a line's share of the lots by the exact method, where that share is bin packing."""

import time
from collections.abc import Iterator

from strategies.filling.bin_packing.instance import in_running_order
from strategies.filling.bin_packing.solve import solve
from strategies.filling.single_line.arranging import arranged
from strategies.filling.single_line.greedy import in_order
from strategies.filling.single_line.line import Line
from strategies.filling.single_line.relaxation import is_bin_packing, relaxed
from strategies.filling.site.data import SiteData
from strategies.filling.site.line import A_CLEAN
from strategies.filling.site.timing import SitePlan, Timing


def packable(data: SiteData, plan: SitePlan) -> dict[int, Line]:
    """By line, the last to end first."""
    numbers = sorted(range(len(plan.lines)), key=lambda number: -plan.lines[number].end)
    shares = {
        number: data.share(data.lines[number], timed.lots)
        for number in numbers
        if data.lines[number].spec.is_plain and (timed := plan.lines[number]).blocks > 1
        if not any(data.lots[lot].pin for lot in timed.lots)
    }
    return {number: line for number, line in shares.items() if is_bin_packing(line)}


def packed(timing: Timing, plan: SitePlan, deadline: float, seed: int) -> Iterator[SitePlan]:
    """The plan, each time with one more line packed."""
    shares = packable(timing.data, plan)
    for done, (number, line) in enumerate(shares.items()):
        now, instance, lots = time.monotonic(), relaxed(line), plan.lines[number].lots
        start = in_running_order(instance, in_order(line, range(len(lots))).blocks)
        until = now + (deadline - now) / (len(shares) - done)
        blocks = arranged(line, solve(instance, start, until, lambda _: None, seed).blocks)
        order = [entry for block in blocks for entry in (*(lots[n] for n in block), A_CLEAN)]
        changed = timing.changed(plan, {number: order})
        if changed.lines[number].end < plan.lines[number].end and changed.score <= plan.score:
            yield (plan := changed)
