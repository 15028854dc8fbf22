"""Runs `bin_packing` on a line: exact without dates and pairs, and else a bound and a start."""

import time
from bisect import bisect_left

from schemas.times import HOUR
from strategies.common.score import TOLERANCE
from strategies.filling.bin_packing.instance import Instance, cleans, cost, in_running_order, rank
from strategies.filling.bin_packing.quick import quick_pack
from strategies.filling.bin_packing.solve import Packed, solve
from strategies.filling.search.incumbent import FillingIncumbent
from strategies.filling.single_line.arranging import around_stops, arranged
from strategies.filling.single_line.bounds import makespan_bound
from strategies.filling.single_line.line import Blocks
from strategies.filling.single_line.relaxation import relaxed, typical
from strategies.filling.single_line.timing import Plan

NAME = "milp-opt"

_MOST_STOPS = 40


def pack(incumbent: FillingIncumbent, deadline: float) -> None:
    line, lots = incumbent.line, incumbent.job.possible
    instance = relaxed(line.only(lots))
    seen: Blocks = []
    plan = incumbent.best

    def take(packed: Packed) -> None:
        nonlocal seen, plan
        incumbent.raise_bound(makespan_bound(line, lots, packed.bound))
        if packed.blocks != seen:
            seen, plan = packed.blocks, _plan(incumbent, packed.blocks)
        incumbent.offer(plan, NAME)

    packed = solve(
        instance, _start(incumbent, instance), deadline, take, incumbent.seed, incumbent.max_blocks
    )
    take(packed)
    for candidate in (incumbent.best, plan):
        if packed.proven and _loses_nothing(incumbent, candidate, instance, packed.blocks):
            incumbent.offer_optimum(candidate, NAME)


def pack_approximately(incumbent: FillingIncumbent, deadline: float) -> None:
    """Pack with average changeovers and up to each stop. That proves nothing, but fits better."""
    line = incumbent.line.only(incumbent.job.possible)
    instance = typical(line)

    def pack_part(part: Instance, start: Blocks, calls_to_come: int) -> Blocks:
        now = time.monotonic()
        if now >= deadline:
            return start
        start = min(start, quick_pack(part), key=lambda blocks: rank(part, blocks))
        until = now + (deadline - now) / (calls_to_come + 1)
        return solve(part, start, until, lambda packed: None, incumbent.seed).blocks

    stops = bisect_left(
        line.stops.starts, line.problem.start + incumbent.best.score.makespan * HOUR
    )
    blocks = pack_part(instance, quick_pack(instance), min(stops, _MOST_STOPS))
    if stops:
        blocks = around_stops(line, instance, blocks, pack_part, _MOST_STOPS)
    incumbent.offer(_plan(incumbent, blocks), NAME)


def _plan(incumbent: FillingIncumbent, blocks: Blocks) -> Plan:
    lots = incumbent.job.possible
    return incumbent.job.plan(
        arranged(incumbent.line, [[lots[n] for n in block] for block in blocks])
    )


def _start(incumbent: FillingIncumbent, instance: Instance) -> Blocks:
    starts = [quick_pack(instance)]
    if incumbent.job.is_complete(incumbent.best):
        number = {lot: index for index, lot in enumerate(incumbent.job.possible)}
        blocks = [[number[lot] for lot in block] for block in incumbent.best.blocks]
        starts.insert(0, in_running_order(instance, blocks))
    return min(starts, key=lambda blocks: rank(instance, blocks))


def _loses_nothing(
    incumbent: FillingIncumbent, plan: Plan, instance: Instance, optimum: Blocks
) -> bool:
    """Whether the plan is as good, with all its dates, as the optimum without any."""
    line = incumbent.line
    end = line.free + sum(instance.fills) + cost(instance, optimum)
    return (
        incumbent.job.is_complete(plan)
        and plan.score.lateness <= incumbent.lateness_bound + TOLERANCE
        and plan.score.makespan <= (end - line.problem.start) / HOUR
        and plan.cleans <= cleans(optimum)
    )
