"""Instants before which no schedule of the given lots can end."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from schemas.cycles import LOAD, SETUP
from strategies.cycles.jobs import Job, Order, Way
from strategies.cycles.shop import Shop

_MOST_SETS = 200


def earliest_end(shop: Shop, orders: Sequence[Order]) -> int:
    jobs = [*shop.open, *(job for order in orders for job in _least_jobs(order))]
    alone = max((end_alone(shop, job) for job in set(jobs)), default=shop.start)
    return max(shop.settled_end, alone, _by_operators(shop, jobs), _by_machines(shop, jobs))


def end_alone(shop: Shop, job: Job) -> int:
    """If it waited for nothing but the calendar."""
    clock = shop.clock
    mark = clock.mark(job.ready)
    for kind, seconds in job.steps[:-1]:
        mark = clock.after_run(mark, seconds, job.run) if kind == LOAD else mark + seconds
    return clock.end(mark, job.way.unload)


def _least_jobs(order: Order) -> Iterator[Job]:
    """The lot's cycles on a machine that is the best in every respect. Real ones are no less."""
    if order.need <= 0:
        return
    ways = list(order.ways.values())
    setup, load = min(way.setup for way in ways), min(way.load for way in ways)
    ideal = Way("", order.best_yield, setup, load, min(way.unload for way in ways), ways[0].run)
    cycles, rest = divmod(-(-order.need // order.best_yield), order.full)
    yield from [Job(order, ideal, order.full, SETUP, order.release)] * cycles
    if rest:
        yield Job(order, ideal, rest if order.may_be_short else order.full, SETUP, order.release)


def _by_operators(shop: Shop, jobs: Iterable[Job]) -> int:
    """Work that at least a certain time must follow has to be done that long before the end."""
    work = {0: sum(sum(line.ends) - sum(line.starts) for line in shop.groups)}
    for job in jobs:
        tail = 0
        for kind, seconds in reversed(job.steps):
            tail += job.run if kind == LOAD else 0
            work[tail] = work.get(tail, 0) + seconds
            tail += seconds
    bound, total = shop.start, 0
    for tail in sorted(work, reverse=True):
        if total := total + work[tail]:
            bound = max(bound, shop.clock.end(0, -(-total // len(shop.groups))) + tail)
    return bound


def _by_machines(shop: Shop, jobs: Iterable[Job]) -> int:
    """Cycles that only certain machines can make are at best spread evenly over them."""
    able = {order.lot_type: order.ways for order in shop.orders}
    sets = {lot_type: frozenset(ways) for lot_type, ways in able.items()}
    work: Counter[frozenset[str]] = Counter()
    for job in jobs:
        if job.cycle is None:
            work[sets[job.order.lot_type]] += job.length
        else:
            work[frozenset([job.way.machine])] += time_held(shop, job)
    tried = [frozenset(shop.machines), *(names for names, _ in work.most_common(_MOST_SETS))]
    spread = (sum(w for some, w in work.items() if some <= names) // len(names) for names in tried)
    return shop.start + max(spread)


def time_held(shop: Shop, job: Job) -> int:
    """How long an open cycle still holds its machine, at least."""
    return end_alone(shop, job) - max(shop.start, job.since or 0)
