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
_EFFORT = 100_000  # runs times the choices for each, up to which several lists are tried


def listed(shop: Shop, orders: Iterable[Order], since: int = 0, attended: bool = True) -> Plan:
    floor = Floor(shop, attended)
    floor.finish(sorted(shop.open, key=lambda job: (_due(job.order), -job.length)), since)
    for order in orders:
        floor.fill(order, since)
    return floor.plan()


def swept(plan: Plan) -> Plan:
    """The same cycles in the same queues, timed again if that is better."""
    return min(plan, _retimed(plan) or plan)


def starts(shop: Shop) -> tuple[Plan, Plan | None]:
    """The best quick plan, and what still holds of the former schedule."""
    usual = sorted(shop.orders, key=lambda order: (_due(order), -_cycle_length(order)))
    per_run = 10 + 3 * len(shop.groups)
    effort = sum((max(0, o.need) // o.best_yield + 1) * (per_run + len(o.ways)) for o in usual)
    small = effort <= _EFFORT
    choosy = sorted(usual, key=lambda order: (_due(order), len(order.ways)))
    # Lots placed last find the operators' time in shreds, which misleads their choice of machine.
    sketches = (listed(shop, lots, attended=False) for lots in (usual, choosy)[: 1 + small])
    plans = [plan for plan in map(_retimed, sketches) if plan]
    if small or not plans or plans[0].rank[2]:
        plans.append(swept(listed(shop, usual)))
    if small and min(plans).left:
        weighty = sorted(usual, key=lambda order: (order.hard_deadline is None, -order.priority))
        plans.append(swept(listed(shop, weighty)))
    former = kept(shop, usual)
    return min([swept(former), *plans] if former else plans), former


def steady(best: Plan, former: Plan | None) -> Plan:
    """The plan to publish. Timing it again may have made room for a lot that was left out."""
    stays = former is not None and not best.gains_on(former)
    plan = former if former and stays else best
    if stays and not plan.left:
        return plan
    floor = Floor(plan.shop)
    for cycle in plan.cycles:
        floor.take(cycle)
    if not stays:
        floor.calm()
    for order in sorted(plan.left, key=lambda order: -order.priority):
        floor.fill(order)
    return floor.plan()


def _retimed(plan: Plan) -> Plan | None:
    result = Sweeper(plan.shop, plan.end).sweep(queues_of(plan))
    return plan_of(result, plan) if result else None


def _due(order: Order) -> float:
    return order.deadline or math.inf


def _cycle_length(order: Order) -> int:
    way = next(iter(order.ways.values()))
    return way.length(order.runs_for(way, order.need, order.may_be_short))


def _plan(problem: CyclesProblem, options: NoOptions, search: Search) -> Draft:
    return steady(*starts(Shop(problem))).draft(NAME)


DISPATCH = Strategy(NAME, "A list scheduler: urgent and long cycles first", _plan)
