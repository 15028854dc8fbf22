"""ddga: a valid flow shop schedule at once, by the due date greedy algorithm.

It is the allocation of `greedy.py` in order of due date, as in the paper that
docs/models/flow-shop.md cites. Urgent lots get the days that they need most.
"""

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.flow_shop.data import ProblemData
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated, by_due_day
from strategies.flow_shop.jobs import Plan
from strategies.flow_shop.stability import steady

NAME = "ddga"


def due_date_plan(data: ProblemData) -> Plan:
    return steady(data, allocated(data, by_due_day(data)))


def _plan(problem: FlowProblem, options: NoOptions, search: Search) -> Draft:
    data = ProblemData(problem)
    return drafted(data, due_date_plan(data), NAME)


DDGA = Strategy(NAME, "Lots placed backwards from their due days, in order of due date", _plan)
