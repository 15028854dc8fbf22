"""lrga: the greedy allocation, in an order that is taken from the linear relaxation."""

import time

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.flow_shop import ddga
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated
from strategies.flow_shop.shop import Shop
from strategies.flow_shop.stability import steady

NAME = "lrga"
_MOST_CELLS = 100_000  # lots × steps × days, for a model under 1 GB
_CELLS_PER_SECOND = 10_000  # to build it and hand it over


def _plan(problem: FlowProblem, options: NoOptions, search: Search) -> Draft:
    began, shop = time.monotonic(), Shop(problem)
    fallback = drafted(shop, ddga.due_date_plan(shop), ddga.NAME)
    deadline = search.deadline - 2 * (time.monotonic() - began)
    cells = len(shop.jobs) * (len(problem.plant.groups) + 1) * shop.days
    last_days = None
    if cells <= min(_MOST_CELLS, _CELLS_PER_SECOND * (deadline - time.monotonic())):
        from strategies.flow_shop.lrga_model import last_delivery_days

        last_days = last_delivery_days(shop, deadline)
    if last_days is None:
        note = "The linear relaxation is too large for this time: this is the schedule of ddga."
        return fallback.model_copy(update={"notes": (note,)})
    order = sorted(range(len(shop.jobs)), key=lambda n: (not shop.jobs[n].begun, -last_days[n]))
    return drafted(shop, steady(shop, allocated(shop, order)), NAME)


LRGA = Strategy(NAME, "The allocation of ddga, ordered by a linear relaxation", _plan, slow=True)
