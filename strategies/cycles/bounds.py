"""Lower bounds on the time at which all cycles have ended.

Three relaxations, of which the largest counts: each cycle alone, the operators' work with the time
that must follow it (Carlier's tails, 1982), and the machines' work spread evenly.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from schemas.cycles import LOAD, SETUP
from strategies.cycles.data import ProblemData
from strategies.cycles.jobs import Job, Mode, Order

_MOST_SETS = 200


def earliest_end(data: ProblemData, orders: Sequence[Order]) -> int:
    jobs = [*data.open, *(job for order in orders for job in _least_jobs(order))]
    alone = max((end_alone(data, job) for job in set(jobs)), default=data.start)
    return max(data.settled_end, alone, _by_operators(data, jobs), _by_machines(data, jobs))


def end_alone(data: ProblemData, job: Job) -> int:
    """When the cycle would end if it waited for nothing but the calendar."""
    clock = data.clock
    mark = clock.mark(job.ready)
    for kind, seconds in job.steps[:-1]:
        mark = clock.after_run(mark, seconds, job.run) if kind == LOAD else mark + seconds
    return clock.end(mark, job.mode.unload)


def _least_jobs(order: Order) -> Iterator[Job]:
    """The lot's cycles on a machine that is the best in every respect. Real ones are no less."""
    if order.need <= 0:
        return
    modes = list(order.modes.values())
    setup, load = min(mode.setup for mode in modes), min(mode.load for mode in modes)
    ideal = Mode(
        "", order.best_yield, setup, load, min(mode.unload for mode in modes), modes[0].run
    )
    cycles, rest = divmod(-(-order.need // order.best_yield), order.full)
    yield from [Job(order, ideal, order.full, SETUP, order.release)] * cycles
    if rest:
        yield Job(order, ideal, rest if order.may_be_short else order.full, SETUP, order.release)


def _by_operators(data: ProblemData, jobs: Iterable[Job]) -> int:
    """Work that at least a certain time must follow has to be done that long before the end."""
    work = {0: sum(sum(line.ends) - sum(line.starts) for line in data.groups)}
    for job in jobs:
        tail = 0
        for kind, seconds in reversed(job.steps):
            tail += job.run if kind == LOAD else 0
            work[tail] = work.get(tail, 0) + seconds
            tail += seconds
    bound, total = data.start, 0
    for tail in sorted(work, reverse=True):
        if total := total + work[tail]:
            bound = max(bound, data.clock.end(0, -(-total // len(data.groups))) + tail)
    return bound


def _by_machines(data: ProblemData, jobs: Iterable[Job]) -> int:
    """Cycles that only certain machines can make are at best spread evenly over them."""
    able = {order.lot_type: order.modes for order in data.orders}
    sets = {lot_type: frozenset(modes) for lot_type, modes in able.items()}
    work: Counter[frozenset[str]] = Counter()
    for job in jobs:
        if job.cycle is None:
            work[sets[job.order.lot_type]] += job.length
        else:
            work[frozenset([job.mode.machine])] += time_held(data, job)
    tried = [frozenset(data.machines), *(names for names, _ in work.most_common(_MOST_SETS))]
    spread = (sum(w for some, w in work.items() if some <= names) // len(names) for names in tried)
    return data.start + max(spread)


def time_held(data: ProblemData, job: Job) -> int:
    """How long an open cycle still holds its machine, at least."""
    return end_alone(data, job) - max(data.start, job.since or 0)
