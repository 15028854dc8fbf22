"""Brings back lots that a plan leaves out, so that only a deadline ever forces one out.

Lots are first inserted between the others. Failing that, those with deadlines are put ahead by
Moore and Hodgson's rule (Moore, 1968), which keeps the most lots on time on one machine.
"""

from dataclasses import replace

from strategies.common.spans import NEVER
from strategies.filling.single_line.bounds import possible_lots
from strategies.filling.single_line.greedy import Position, in_order, laid_out, outset, step
from strategies.filling.single_line.insertion import with_lots
from strategies.filling.single_line.labelling import best_plan
from strategies.filling.single_line.line import Blocks, Line
from strategies.filling.single_line.timing import Plan

_EXACT_LOTS = 7
_EXACT_LABELS = 20_000
_TWO_ORDERS_LOTS = 2_000
_LOOK_BACK = 12
_EFFORT = 4_000


def repaired(line: Line, plan: Plan) -> Plan:
    """Bring left-out lots back in: between the others if possible, else ahead of them."""
    if not plan.left_out:
        return plan
    possible = possible_lots(line)
    plan = _with_missing(line, plan, possible)
    if not plan.left_out_in(possible):
        return plan
    head = _deadlines_only(line, [lot for lot in possible if line.deadlines[lot] < NEVER])
    others = [lot for lot in plan.order if line.deadlines[lot] == NEVER]
    rival = _with_missing(line, laid_out(line, head, others), possible)
    return rival if rival.score.shortfall < plan.score.shortfall else plan


def _with_missing(line: Line, plan: Plan, possible: list[int]) -> Plan:
    missing = plan.left_out_in(possible)
    missing.sort(key=lambda lot: (-line.weights[lot], line.deadlines[lot]))
    return with_lots(line, plan, missing, _EFFORT)


def _deadlines_only(line: Line, lots: list[int]) -> Blocks:
    """Blocks that hold as many of `lots` as can be found room for, by priority."""
    part = replace(line.only(lots), dues=[NEVER] * len(lots))
    keys = (
        part.deadlines,
        [max(r, part.free) + d for r, d in zip(part.ready, part.deadlines, strict=True)],
    )
    tried = keys if part.has_waits and len(lots) <= _TWO_ORDERS_LOTS else keys[:1]
    orders = (sorted(range(len(lots)), key=key.__getitem__) for key in tried)
    plans = (in_order(part, _thinned(part, order)) for order in orders)
    plan = min(plans, key=lambda plan: plan.score)
    if plan.left_out and len(lots) <= _EXACT_LOTS:
        plan = best_plan(part, plan, most_labels=_EXACT_LABELS).plan
    return [[lots[lot] for lot in block] for block in plan.blocks]


def _thinned(line: Line, order: list[int]) -> list[int]:
    """Moore and Hodgson's rule: when a lot would be late, give up the one that matters least."""
    kept: list[int] = []
    positions = [outset(line)]

    def worth(lot: int) -> tuple[float, int]:
        return line.weights[lot], -line.fills[lot]

    for lot in order:
        if after := _run(line, positions[-1], [lot]):
            kept.append(lot)
            positions += after
            continue
        recent = range(max(0, len(kept) - _LOOK_BACK), len(kept))
        cheaper = [place for place in recent if worth(kept[place]) < worth(lot)]
        for place in sorted(cheaper, key=lambda place: worth(kept[place]))[:3]:
            tail = [*kept[place + 1 :], lot]
            if after := _run(line, positions[place], tail):
                kept[place:], positions[place + 1 :] = tail, after
                break
    return kept


def _run(line: Line, at: Position, lots: list[int]) -> list[Position] | None:
    positions = []
    for lot in lots:
        at = step(line, at, lot)
        if at.now > line.deadlines[lot]:
            return None
        positions.append(at)
    return positions
