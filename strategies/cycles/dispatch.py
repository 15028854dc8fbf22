"""dispatch: a list scheduler. Lots choose their machines in turn, then operators go by urgency."""

import math
from collections.abc import Iterable

from schemas.cycles import CyclesProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.cycles.floor import Floor
from strategies.cycles.jobs import Order
from strategies.cycles.plan import Plan
from strategies.cycles.shop import Shop
from strategies.cycles.stability import kept
from strategies.cycles.sweep import Sweeper, plan_of, queues_of

NAME = "dispatch"
_RUNS_WORTH_MORE_TRIES = 5_000


def listed(shop: Shop, orders: Iterable[Order], since: int = 0) -> Plan:
    floor = Floor(shop)
    floor.finish(sorted(shop.open, key=lambda job: (_due(job.order), -job.length)), since)
    for order in orders:
        floor.fill(order, since)
    return floor.plan()


def swept(plan: Plan) -> Plan:
    """The same cycles in the same queues, timed again if that is better."""
    result = Sweeper(plan.shop, plan.end).sweep(queues_of(plan))
    return min(plan, (result and plan_of(result, plan)) or plan)


def starts(shop: Shop) -> tuple[Plan, Plan | None]:
    """The best quick plan, and what still holds of the former schedule."""
    usual = sorted(shop.orders, key=lambda order: (_due(order), -_cycle_length(order)))
    plans = [swept(listed(shop, usual))]
    if sum(max(0, o.need) // o.best_yield + 1 for o in usual) <= _RUNS_WORTH_MORE_TRIES:
        plans.append(swept(listed(shop, sorted(usual, key=lambda o: (_due(o), len(o.ways))))))
        if plans[0].left:
            weighty = sorted(usual, key=lambda o: (o.hard_deadline is None, -o.priority))
            plans.append(swept(listed(shop, weighty)))
    former = kept(shop, usual)
    return min([swept(former), *plans] if former else plans), former


def steady(best: Plan, former: Plan | None) -> Plan:
    """The plan to publish."""
    if former and not best.gains_on(former):
        return former
    floor = Floor(best.shop)
    for cycle in best.cycles:
        floor.take(cycle)
    floor.calm()
    return Plan(best.shop, floor.cycles, best.left)


def _due(order: Order) -> float:
    return order.deadline or math.inf


def _cycle_length(order: Order) -> int:
    way = next(iter(order.ways.values()))
    return way.length(order.runs_for(way, order.need, order.may_be_short))


def _plan(problem: CyclesProblem, options: NoOptions, search: Search) -> Draft:
    return steady(*starts(Shop(problem))).draft(NAME)


DISPATCH = Strategy(NAME, "A list scheduler: urgent and long cycles first", _plan)
