"""ddga: the greedy allocation, in order of due date."""

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated, by_due_day
from strategies.flow_shop.jobs import Plan
from strategies.flow_shop.shop import Shop
from strategies.flow_shop.stability import steady

NAME = "ddga"


def due_date_plan(shop: Shop) -> Plan:
    return steady(shop, allocated(shop, by_due_day(shop)))


def _plan(problem: FlowProblem, options: NoOptions, search: Search) -> Draft:
    shop = Shop(problem)
    return drafted(shop, due_date_plan(shop), NAME)


DDGA = Strategy(NAME, "Lots placed backwards from their due days, in order of due date", _plan)
