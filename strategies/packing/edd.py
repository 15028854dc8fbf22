"""edd: lots placed for the demands in order of due date."""

from schemas.packing import PackingProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.packing.drafting import drafted
from strategies.packing.greedy import fresh_plans
from strategies.packing.shop import Shop
from strategies.packing.stability import steady

NAME = "edd"


def _plan(problem: PackingProblem, options: NoOptions, search: Search) -> Draft:
    shop = Shop(problem)
    return drafted(shop, steady(shop, fresh_plans(shop)[0]), NAME)


EDD = Strategy(NAME, "Lots placed for the demands in order of due date", _plan)
