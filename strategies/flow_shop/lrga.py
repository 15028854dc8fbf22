"""lrga: places the lots in an order that is taken from the linear relaxation.

A relaxation-guided greedy algorithm, as in the paper that docs/models/flow-shop.md cites. The
relaxation sees all lots compete for capacity, which due dates alone do not show.
"""

import time
from typing import Literal

from schemas.base import StrictModel
from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import Search, Strategy
from strategies.common.attribution import TOO_LARGE, attributed
from strategies.flow_shop import ddga
from strategies.flow_shop.data import ProblemData
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated
from strategies.flow_shop.stability import steady

NAME = "lrga"
_MOST_CELLS = 100_000  # lots × steps × days, for a model under 1 GB
_CELLS_PER_SECOND = 10_000  # to build it and hand it over


class LrgaOptions(StrictModel):
    """The paper's text takes the latest lots first, but only the other way gives its figures."""

    order: Literal["descending", "ascending"] = "ascending"


def _plan(problem: FlowProblem, options: LrgaOptions, search: Search) -> Draft:
    began, data = time.monotonic(), ProblemData(problem)
    fallback = drafted(data, ddga.due_date_plan(data), ddga.NAME)
    deadline = search.deadline - 2 * (time.monotonic() - began)
    cells = len(data.jobs) * (len(problem.plant.groups) + 1) * data.days
    last_days = None
    if cells <= min(_MOST_CELLS, _CELLS_PER_SECOND * (deadline - time.monotonic())):
        from strategies.flow_shop.lrga_model import last_delivery_days

        last_days = last_delivery_days(data, deadline)
    if last_days is None:
        return attributed(fallback, NAME, ran=False, unable=TOO_LARGE)
    jobs, sign = data.jobs, 1 if options.order == "ascending" else -1
    order = sorted(range(len(jobs)), key=lambda n: (not jobs[n].begun, sign * last_days[n]))
    return drafted(data, steady(data, allocated(data, order)), NAME)


LRGA = Strategy(NAME, "Lots in the order of a linear relaxation", _plan, LrgaOptions, slow=True)
