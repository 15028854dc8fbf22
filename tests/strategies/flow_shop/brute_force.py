"""Every plan that cuts each step of a tiny two-group shop into halves, straight from the rules."""

from itertools import combinations_with_replacement, product

from tests.strategies.flow_shop.plants import MONDAY

DAY_MINUTES = 480


def _ways(lot, days):
    """(cost, minutes by stage and day, space by group and day) of each way to make the lot."""
    halves = list(combinations_with_replacement(range(days), 2))
    due = (lot.due - MONDAY).days
    for first, second in product(halves, halves):
        if not all(a < b for a, b in zip(first, second, strict=True)):
            continue
        for delivery in range(second[-1], days):
            ends, minutes, space = (first, second, (delivery, delivery)), [], []
            for step, own, after in zip(lot.route, ends, ends[1:], strict=False):
                for day in range(days):
                    minutes.append(own.count(day) * step.minutes / 2)
                    minutes[-1] += step.setup_minutes * (day in own)
                    waiting = sum(d < day for d in own) - sum(d < day for d in after)
                    space.append(step.space * waiting / 2)
            late = delivery - due
            yield max(late * lot.tardiness_cost, -late * lot.earliness_cost), minutes + space


def best_in_halves(problem):
    """The lots left out and the cost. Finer cuts may do better, so no bound may exceed it."""
    days, groups = problem.plant.horizon_days, problem.plant.groups
    limits = [DAY_MINUTES] * 2 * days + [group.storage for group in groups for _ in range(days)]
    reached = {tuple(limits): (0, 0.0)}
    for lot in problem.lots:
        ways, before = list(_ways(lot, days)), reached
        reached = {left: (out + 1, cost) for left, (out, cost) in before.items()}
        for (left, (out, cost)), (price, uses) in product(before.items(), ways):
            rest = tuple(a - b for a, b in zip(left, uses, strict=True))
            if min(rest) >= 0:
                rank = out, cost + price
                reached[rest] = min(rank, reached.get(rest, rank))
    return min(reached.values())
