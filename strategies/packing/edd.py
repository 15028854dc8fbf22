"""edd: a valid packing schedule at once.

Jackson's earliest due date rule (1955), for which `greedy.py` places the lots. Demands must ship in
order of due date, so that order wastes nothing.
"""

from schemas.packing import PackingProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.packing.data import ProblemData
from strategies.packing.drafting import drafted
from strategies.packing.stability import steady

NAME = "edd"


def _plan(problem: PackingProblem, options: NoOptions, search: Search) -> Draft:
    data = ProblemData(problem)
    return drafted(data, steady(data), NAME)


EDD = Strategy(NAME, "Lots placed for the demands in order of due date", _plan)
