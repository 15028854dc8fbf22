"""milp-opt: from saga's plan, first what is left out and then the cost, each to a proof."""

from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.attribution import TOO_LARGE, attributed
from strategies.base import NoOptions, Search, Strategy

NAME = "milp-opt"


def _plan(problem: FlowProblem, options: NoOptions, search: Search) -> Draft:
    from strategies.flow_shop.search import solving
    from strategies.flow_shop.search.board import Board

    board = Board(problem, search)
    board.run_saga(board.share(0.3))
    if runs := board.searching:
        window = solving.whole(board)
        if not solving.affordable(window, board.deadline):
            size = 4 * solving.cells(window)
            board.notes.append(f"The MILP was not built: it would have about {size:,} variables.")
            return attributed(board.draft(), NAME, ran=False, unable=TOO_LARGE)
        solving.prove(board, board.share(0.97), NAME)
    return attributed(board.draft(), NAME, ran=runs)


MILP_OPT = Strategy(NAME, "A MILP that proves the optimum of small books", _plan, slow=True)
