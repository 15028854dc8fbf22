"""A lower bound on a flow shop's cost: each lot's least cost if it had the shop to itself."""

from strategies.flow_shop.data import ProblemData
from strategies.flow_shop.drafting import never_fits
from strategies.flow_shop.jobs import Job


def earliest_delivery(data: ProblemData, job: Job) -> int | None:
    """No valid plan delivers it sooner. None if none delivers it at all."""
    if never_fits(data, job):
        return None
    delivery, first, last = job.ready, -1, -1
    for task in job.tasks:
        if job.begun:  # its facts may have run ahead of the step before
            first = last = -1
        left, day, least = task.left, first, last + 1
        while left > 0 or (task.left and day < least):
            day += 1
            if day >= data.days:
                return None
            seconds = data.capacity[task.stage][day] - task.setup_on(day)
            if seconds <= 0:
                least += day == least
                continue
            first = day if left == task.left else first
            left -= seconds
        last, delivery = day, max(delivery, day)
    return delivery if delivery < data.days else None


def least_cost(job: Job, first: int, last: int) -> float:
    """Of a delivery from the first of these days to the last."""
    return job.cost(min(max(job.due, first), last))


def least_costs(data: ProblemData) -> dict[int, float]:
    """By number, for the lots that may have a plan."""
    return {
        number: least_cost(job, first, data.days - 1)
        for number, job in enumerate(data.jobs)
        if (first := earliest_delivery(data, job)) is not None
    }
