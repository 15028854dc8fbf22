"""auto: the best that Lotline can do in the time given."""

from schemas.filling import FillingProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.filling import quick
from strategies.filling.job import Job
from strategies.filling.relaxation import is_packing
from strategies.filling.search.board import Board
from strategies.filling.search.stages import (
    ANNEALER,
    deadline_of,
    improve,
    start_deadline,
    try_heuristics,
)
from strategies.filling.search.warm import warm_up

_LINKS_PER_MOVE = 3  # moving one lot parts three pairs of neighbours


def _plan(problem: FillingProblem, options: NoOptions, search: Search) -> Draft:
    deadline, job = deadline_of(problem, search), Job(problem)
    charged = job.former and not is_packing(job.line)
    link_cost = job.margin / _LINKS_PER_MOVE if charged else 0.0
    board = Board(
        job,
        search,
        quick.fresh_plan(job, start_deadline(deadline)),
        quick.NAME,
        link_cost=link_cost,
    )
    try_heuristics(board, deadline)
    improve(board, deadline, ANNEALER)
    return board.draft()


AUTO = Strategy(
    "auto", "The best schedule within the time limit", _plan, slow=True, warm_up=warm_up
)
