"""lrga: the greedy allocation, in an order that is taken from the linear relaxation."""

import time
from typing import Literal

from schemas.base import Shape
from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.attribution import TOO_LARGE, attributed
from strategies.base import Search, Strategy
from strategies.flow_shop import ddga
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated
from strategies.flow_shop.shop import Shop
from strategies.flow_shop.stability import steady

NAME = "lrga"
_MOST_CELLS = 100_000  # lots × steps × days, for a model under 1 GB
_CELLS_PER_SECOND = 10_000  # to build it and hand it over


class LrgaOptions(Shape):
    """The paper's text takes the latest lots first, but only the other way gives its figures."""

    order: Literal["descending", "ascending"] = "ascending"


def _plan(problem: FlowProblem, options: LrgaOptions, search: Search) -> Draft:
    began, shop = time.monotonic(), Shop(problem)
    fallback = drafted(shop, ddga.due_date_plan(shop), ddga.NAME)
    deadline = search.deadline - 2 * (time.monotonic() - began)
    cells = len(shop.jobs) * (len(problem.plant.groups) + 1) * shop.days
    last_days = None
    if cells <= min(_MOST_CELLS, _CELLS_PER_SECOND * (deadline - time.monotonic())):
        from strategies.flow_shop.lrga_model import last_delivery_days

        last_days = last_delivery_days(shop, deadline)
    if last_days is None:
        return attributed(fallback, NAME, ran=False, unable=TOO_LARGE)
    jobs, sign = shop.jobs, 1 if options.order == "ascending" else -1
    order = sorted(range(len(jobs)), key=lambda n: (not jobs[n].begun, sign * last_days[n]))
    return drafted(shop, steady(shop, allocated(shop, order)), NAME)


LRGA = Strategy(NAME, "Lots in the order of a linear relaxation", _plan, LrgaOptions, slow=True)
