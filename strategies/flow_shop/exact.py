"""milp-opt: from saga's plan, first what is left out and then the cost, each to a proof."""

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.common.attribution import by_exact_method

NAME = "milp-opt"


def _plan(problem: FlowProblem, options: NoOptions, search: Search) -> Draft:
    from strategies.flow_shop.search.incumbent import FlowIncumbent
    from strategies.flow_shop.search.solving import prove_if_small

    incumbent = FlowIncumbent(problem, search)
    incumbent.run_saga(incumbent.budget.share(0.3))
    return by_exact_method(incumbent, NAME, prove_if_small, 0.97)


MILP_OPT = Strategy(NAME, "A MILP that proves the optimum of small books", _plan, slow=True)
