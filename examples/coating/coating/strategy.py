import math

from coating.schema import CoatingProblem

from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.common.list_scheduling import list_schedule


def plan(problem: CoatingProblem, options: NoOptions, search: Search) -> Draft:
    order = sorted(problem.lots, key=lambda lot: lot.deadline or math.inf)
    return list_schedule(problem, order, "edd")


STRATEGIES = [Strategy("edd", "Earliest deadline first", plan)]
