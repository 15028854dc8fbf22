"""auto: saga, then annealing over delivery days, and the MILP where it can mend or prove."""

import math
from importlib import import_module

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy


def _plan(problem: FlowProblem, options: NoOptions, search: Search) -> Draft:
    from strategies.flow_shop.search.incumbent import FlowIncumbent

    incumbent = FlowIncumbent(problem, search)
    incumbent.run_saga(incumbent.budget.share(0.4))
    if incumbent.searching:
        from strategies.flow_shop.search.rounds import improve

        improve(incumbent)
    return incumbent.draft()


def warm_up() -> None:
    """Import the solvers, and compile the annealer or load it from the cache."""
    from strategies.flow_shop.search.annealing import best_kernel

    import_module("strategies.flow_shop.search.rounds")
    best_kernel(math.inf)


AUTO = Strategy(
    "auto", "The best schedule within the time limit", _plan, slow=True, warm_up=warm_up
)
