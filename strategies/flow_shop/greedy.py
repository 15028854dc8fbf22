"""The paper's greedy allocation: lots one at a time, each on the cheapest day that has room."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from strategies.flow_shop.floor import Fit, Floor, resting_space
from strategies.flow_shop.jobs import Job, Plan
from strategies.flow_shop.shop import Shop

# Effort (see `Floor`) for a book, and more for each lot. A small book never uses it up. In a huge
# and overfull one, delivery days are only sampled, so that the answer still comes in moments.
_EFFORT, _EFFORT_PER_LOT = 1_000_000, 600


def by_due_day(shop: Shop) -> list[int]:
    """Begun lots come first, since until it is placed each holds its storage for ever."""
    jobs = shop.jobs
    return sorted(range(len(jobs)), key=lambda n: (not jobs[n].begun, jobs[n].due))


def allocated(shop: Shop, order: Sequence[int]) -> Plan:
    return fill(Floor(shop), order)


def fill(floor: Floor, order: Sequence[int]) -> Plan:
    """Add these jobs to the floor's plan, as far as they fit."""
    jobs, waiting, budget = floor.shop.jobs, list(order), floor.effort + _EFFORT
    earned = _EFFORT_PER_LOT
    while waiting:
        failed: list[int] = []
        freed = False
        for number in waiting:
            budget += earned
            if fit := _best_fit(floor, jobs[number], (budget - floor.effort) // 8):
                floor.book(number, *fit)
                freed = freed or (jobs[number].begun and bool(failed))
            else:
                failed.append(number)
        # A begun lot that has moved on may have made room for those that were tried before it.
        waiting, earned = failed if freed and floor.effort < budget else [], 0
    return floor.plan


def _best_fit(floor: Floor, job: Job, allowance: int) -> Fit | None:
    """Steps overlap only where the paper's allocation would leave the lot out."""
    groups = floor.shop.problem.plant.groups
    whole = all(t.space <= g.storage for t, g in zip(job.tasks[:-1], groups, strict=False))
    if whole and not job.begun:
        first = floor.earliest(job, overlap=False)
        if fit := _first_fit(floor, job, first, partial(floor.in_turn, job), allowance):
            return fit
    if allowance < 0 and not job.begun:
        return None
    attempt = partial(floor.overlapped, job, resting=resting_space(job, floor.shop.days))
    return _first_fit(floor, job, floor.earliest(job, overlap=True), attempt, allowance)


def _first_fit(
    floor: Floor, job: Job, first: int, attempt: Callable[[int], Fit | None], allowance: int
) -> Fit | None:
    hurry_at = floor.effort + allowance
    stop_at = floor.effort + max(2 * allowance, floor.shop.days)
    for day in _nearby_days(job, first, floor.shop.days - 1, lambda: floor.effort > hurry_at):
        if fit := attempt(day):
            return fit
        if floor.effort > stop_at:
            break
    return None


def _nearby_days(job: Job, first: int, last: int, hurried: Callable[[], bool]) -> Iterator[int]:
    """From `first` to `last`, cheapest first; in ever longer strides once in a hurry."""
    if first > last:
        return
    early = late = min(max(job.due, first), last)
    yield early
    stride = 1
    while early > first or late < last:
        stride = 2 * stride if hurried() else 1
        sooner, later = max(first, early - stride), min(last, late + stride)
        prefers_sooner = (job.cost(sooner), job.due - sooner) <= (job.cost(later), later - job.due)
        if late == last or (early > first and prefers_sooner):
            yield (early := sooner)
        else:
            yield (late := later)
