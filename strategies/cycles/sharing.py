"""Share cycles among machines as if operators were always at hand: a bound, and a good start."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from strategies.cycles.bounds import time_held
from strategies.cycles.jobs import Job, Order
from strategies.cycles.shop import Shop
from strategies.cycles.solving import new_model, solved

_MOST_CHOICES = 6_000


def choices(order: Order) -> list[tuple[Job, int]]:
    """Each cycle that the lot could use, and how often without making one that it could spare."""
    found: list[tuple[Job, int]] = []
    for way in order.ways.values() if order.need > 0 else ():
        runs = -(-order.need // way.milligrams)
        if most := runs // order.full + (
            runs % order.full > 0 and (runs > order.full or not order.may_be_short)
        ):
            found.append((order.job(way, order.full), most))
        if order.may_be_short:
            found += [(order.job(way, n), 1) for n in range(1, min(runs + 1, order.full))]
    return found


def add_yield(model: Any, order: Order, counts: Sequence[tuple[Job, Any]], made: Any = 1) -> None:
    """Enough and not too much, with one short cycle at most."""
    if counts:
        total = sum(job.milligrams * count for job, count in counts)
        model.add(total >= order.need * made)
        model.add(total <= (order.need + order.best_yield * order.full - 1) * made)
        model.add(sum(count for job, count in counts if job.loads < order.full) <= 1)


def shared(
    shop: Shop, orders: Sequence[Order], known_end: int, until: float, seed: int
) -> tuple[int, list[Job]]:
    """An instant before which the machines cannot be done, and the cycles of the best sharing."""
    if sum(len(order.ways) * order.full for order in orders if order.need > 0) > _MOST_CHOICES:
        return shop.start, []
    model, counts = new_model(), []
    span = model.new_int_var(0, known_end - shop.start, "")
    loads: dict[str, list[Any]] = defaultdict(list)
    for job in shop.open:
        loads[job.way.machine].append(time_held(shop, job))
    for order in orders:
        own = [(job, model.new_int_var(0, most, "")) for job, most in choices(order)]
        add_yield(model, order, own)
        counts += own
    for job, count in counts:
        loads[job.way.machine].append(job.length * count)
    for load in loads.values():
        model.add(sum(load) <= span)
    model.minimize(span)
    solver, found, _ = solved(model, until, seed)
    if not found:
        return shop.start, []
    jobs = [job for job, count in counts for _ in range(solver.value(count))]
    return shop.start + int(solver.best_objective_bound), jobs
