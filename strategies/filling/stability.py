"""The former order, carried over to the book as it is now."""

from collections.abc import Callable, Sequence

from schemas.times import HOUR
from strategies.filling.deadlines import repaired
from strategies.filling.greedy import in_order, laid_out
from strategies.filling.line import Blocks, Line
from strategies.filling.timing import TOLERANCE, Plan, gains

Adder = Callable[[Line, Plan, Sequence[int]], Plan]


def former_blocks(line: Line) -> Blocks:
    """The open lots of each former block. The first may or may not be the open block's."""
    numbers = {lot.lot_id: number for number, lot in enumerate(line.lots)}
    groups = line.problem.former_sequence
    blocks = [[numbers.pop(lot_id) for lot_id in group if lot_id in numbers] for group in groups]
    return blocks if any(blocks) else []


def carried_over(line: Line, former: Blocks, order: Sequence[int], add: Adder) -> Plan:
    """The former order with the new lots added, which are taken as they come in `order`."""
    plan = laid_out(line, former)
    if former[0]:
        plan = min(plan, laid_out(line, [[], *former]), key=lambda plan: plan.rank)
    known = [lot for block in former for lot in block]
    # Moving cleans alone is the smallest change that can close up after downtime or a removal.
    if not undisturbed(line, plan, len(known)):
        recut = in_order(line, known)
        plan = recut if gains(plan.rank, recut.rank, line.problem.plant.stability_margin) else plan
    old = set(known)
    return repaired(line, add(line, plan, [lot for lot in order if lot not in old]))


def undisturbed(line: Line, plan: Plan, count: int) -> bool:
    """Whether no former lot is gone or new cleans were forced, and the line never waits."""
    problem = line.problem
    groups = [group for group in problem.former_sequence if group]
    busy = (sum(line.fills[lot] for lot in plan.order) + line.clean * plan.cleans) / HOUR
    idle = plan.rank.makespan - (line.free - problem.start) / HOUR - busy - plan.rank.changeover
    same_lots = sum(map(len, groups)) == count == len(plan.order)
    return same_lots and sum(map(bool, plan.blocks)) == len(groups) and idle < TOLERANCE
