"""What no plan can beat, judged by each lot alone in the shop."""

from strategies.flow_shop.drafting import never_fits
from strategies.flow_shop.jobs import Job
from strategies.flow_shop.shop import Shop


def earliest_delivery(shop: Shop, job: Job) -> int | None:
    """No valid plan delivers it sooner. None if none delivers it at all."""
    if never_fits(shop, job):
        return None
    delivery, first, last = job.ready, -1, -1
    for task in job.tasks:
        if job.begun:  # its facts may have run ahead of the step before
            first = last = -1
        left, day, least = task.left, first, last + 1
        while left > 0 or (task.left and day < least):
            day += 1
            if day >= shop.days:
                return None
            seconds = shop.capacity[task.stage][day] - task.setup_on(day)
            if seconds <= 0:
                least += day == least
                continue
            first = day if left == task.left else first
            left -= seconds
        last, delivery = day, max(delivery, day)
    return delivery if delivery < shop.days else None


def least_cost(job: Job, first: int, last: int) -> float:
    """Of a delivery from the first of these days to the last."""
    return job.cost(min(max(job.due, first), last))


def least_costs(shop: Shop) -> dict[int, float]:
    """By number, for the lots that may have a plan."""
    return {
        number: least_cost(job, first, shop.days - 1)
        for number, job in enumerate(shop.jobs)
        if (first := earliest_delivery(shop, job)) is not None
    }
