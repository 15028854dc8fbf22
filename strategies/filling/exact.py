"""milp-opt: exact within its time limit, and never worse than the heuristics it starts from."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from schemas import limits
from schemas.base import Shape
from schemas.filling import FillingProblem
from schemas.schedule import Draft
from strategies.attribution import attributed
from strategies.base import Search, Strategy
from strategies.filling import quick
from strategies.filling.greedy import in_order
from strategies.filling.job import Job
from strategies.filling.search.board import Board
from strategies.filling.search.stages import (
    ANNEALER,
    EXACT,
    EXACT_LOTS,
    deadline_of,
    improve,
    start_deadline,
    try_heuristics,
)
from strategies.filling.search.warm import warm_up

Cap = Annotated[int, Field(strict=True, ge=1, le=2 * limits.OPEN_LOTS)]


class MilpOptions(Shape):
    max_lots: Cap | None = None
    max_blocks: Cap | None = None


def _plan(problem: FillingProblem, options: MilpOptions, search: Search) -> Draft:
    deadline, job = deadline_of(problem, search), Job(problem)
    first = quick.fresh_plan(job, start_deadline(deadline))
    board = Board(job, search, first, quick.NAME, options.max_blocks)
    try_heuristics(board, deadline)
    notes = []
    if options.max_lots is not None and len(job.line.lots) > options.max_lots:
        _improve_head(board, options.max_lots, deadline)
        notes.append(
            f"max_lots binds: only the first {options.max_lots} of {len(job.line.lots)} lots "
            "were searched; the others keep a heuristic's order."
        )
    else:
        improve(board, deadline, ANNEALER)
    draft, ran = board.draft((*notes, *_block_notes(board))), board.exact_method_ran
    has_none = not ran and board.lateness_matters and len(job.possible) > EXACT_LOTS
    unable = f"has no exact method for more than {EXACT_LOTS} lots with lateness at stake"
    return attributed(draft, EXACT, ran=ran, unable=unable if has_none else None)


def _improve_head(board: Board, count: int, deadline: float) -> None:
    """Search the first lots as a problem of their own, and put the others behind them."""
    job, start = board.job, board.best
    head = start.order[:count]
    chosen = set(head)
    tail = [rest for block in start.blocks if (rest := [n for n in block if n not in chosen])]
    part = job.only(head)
    number = {lot: index for index, lot in enumerate(head)}
    first = part.plan([[number[n] for n in block if n in chosen] for block in start.blocks])
    cap = None if board.max_blocks is None else max(0, board.max_blocks - len(tail))
    inner = Board(part, Search(seed=board.seed), first, board.name, cap)
    improve(inner, deadline, ANNEALER)
    board.exact_method_ran = inner.exact_method_ran
    blocks = [[head[index] for index in block] for block in inner.best.blocks]
    board.offer(job.plan(blocks + tail), inner.name)
    board.offer(
        job.plan(in_order(job.line, [n for b in blocks + tail for n in b]).blocks), inner.name
    )


def _block_notes(board: Board) -> Iterator[str]:
    cap, best = board.max_blocks, board.best
    if cap is None:
        return
    if best.cleans > cap:
        yield f"max_blocks binds and is not met: no schedule with {cap} new blocks was found."
    elif best.rank != board.optimum and (best.cleans == cap or board.lowest < best.rank):
        yield f"max_blocks binds: schedules with more than {cap} new blocks were passed over."


MILP_OPT = Strategy(
    EXACT, "Exact within its time limit", _plan, MilpOptions, slow=True, warm_up=warm_up
)
