"""milp-opt: first what is left out, then the cost, each to a proof if time allows."""

from typing import Any

from schemas.packing import PackingProblem
from schemas.schedule import Draft
from strategies.attribution import TOO_LARGE, attributed
from strategies.base import NoOptions, Search, Strategy
from strategies.packing.board import Board
from strategies.packing.floor import Timed
from strategies.packing.shop import Shop

NAME = "milp-opt"

_MOST_FLAGS = 40_000
_FLAGS_PER_SECOND = 2_000
# A second can decide which shipment a unit counts at, and HiGHS's usual slack would hide it.
_OPTIONS = {"mip_feasibility_tolerance": 1e-8}


def flags(shop: Shop) -> int:
    """About how many variables the model has."""
    lots = len(shop.lots) + len(shop.under_way)
    others = len(shop.demands) * (len(shop.lines) + 1) + len(shop.pinned)
    others += 2 * sum(map(len, shop.stops))
    return lots * (lots * (len(shop.lines) + 1) + others) + len(shop.demands) * len(shop.types)


def solve(board: Board, deadline: float) -> None:
    from strategies.milp import Outcome, Status, solve_milp
    from strategies.packing.formulation import Formulation

    shop, stated = board.shop, Formulation(board.shop)

    def minimise(objective: Any) -> Outcome:
        stated.model.setObjective(objective + 0 * stated.peak)
        outcome = solve_milp(stated.model, deadline, seed=board.search.seed, options=_OPTIONS)
        if outcome.found:
            board.offer(min(Timed(shop, plan) for plan in stated.plans()), NAME)
        return outcome

    known, least = board.best.rank[:2] == board.least_out, []
    for place, objective in enumerate((stated.priority_out, stated.count_out)):
        if not known:
            outcome = minimise(objective)
            if outcome.status != Status.OPTIMAL:
                return
            least.append(outcome.objective or 0.0)
        if shop.demands:
            stated.model += objective <= board.best.rank[place] + 1e-6
    if not known and all(abs(a - b) < 1e-5 for a, b in zip(least, board.best.rank, strict=False)):
        board.least_out = board.best.rank[:2]
    if not board.best.rank[1]:
        stated.ship_all()
    bound = minimise(stated.cost).bound
    if bound is not None and bound <= board.best.rank[2] + 1e-5:
        board.bound = max(board.bound, bound)


def _plan(problem: PackingProblem, options: NoOptions, search: Search) -> Draft:
    board = Board(Shop(problem), search)
    size, seconds = flags(board.shop), board.deadline - board.share(0)
    if runs := board.searching:
        if size > min(_MOST_FLAGS, _FLAGS_PER_SECOND * max(seconds, 0.5)):
            board.notes.append(f"The MILP was not built: it would have about {size:,} variables.")
            return attributed(board.draft(), NAME, ran=False, unable=TOO_LARGE)
        solve(board, board.share(0.95))
    return attributed(board.draft(), NAME, ran=runs)


MILP_OPT = Strategy(NAME, "A MILP that proves the optimum of small books", _plan, slow=True)
