"""Solve the whole problem with CP-SAT, one aim after the other."""

import time

from strategies.cycles import dispatch
from strategies.cycles.board import Board
from strategies.cycles.formulation import Formulation, size
from strategies.cycles.solving import solved

NAME = "cp-sat"
MOST_FLAGS = 40_000
_FLAGS_BUILT_A_SECOND = 15_000
_POLISH_SECONDS = 1.0


def horizon(board: Board) -> int:
    """Some best schedule ends by then."""
    shop, best = board.shop, board.best
    if not best.left:
        return best.end
    # Making other lots may take longer. But once all deadlines are past, nothing is in the way of
    # finishing the steps in hand and doing everything else from there.
    dated = max(best.end, *(order.hard_deadline or 0 for order in shop.orders))
    longest = max(way.length(order.full) for order in shop.orders for way in order.ways.values())
    since = shop.clock.end(shop.clock.mark(dated), longest)
    others = [order for order in shop.orders if order.hard_deadline is None]
    return max(since, dispatch.listed(shop, others, since).end)


def solve(board: Board, until: float, most_flags: int = MOST_FLAGS) -> bool:
    """False if the model is too large to try."""
    shop, last = board.shop, horizon(board)
    if size(shop, last) > min(most_flags, (until - time.monotonic()) * _FLAGS_BUILT_A_SECOND / 2):
        return False
    form = Formulation(shop, last, all_lots=not board.best.left)
    if (not board.best.left or _leave_out_least(board, form, until)) and _end_soonest(
        board, form, until
    ):
        _end_each_soon(board, form, min(until, time.monotonic() + _POLISH_SECONDS))
    return True


def _leave_out_least(board: Board, form: Formulation, until: float) -> bool:
    weight = sum(round(order.priority * 1e6) * (1 - made) for order, made in form.made.items())
    for loss in (weight, sum(1 - made for made in form.made.values())):
        form.model.minimize(loss)
        solver, found, proven = solved(form.model, until, board.search.seed)
        if not found:
            return False
        plan = form.plan(solver)
        board.offer(plan, NAME)
        if not proven:
            return False
        form.model.add(loss <= solver.value(loss))
    if board.shop.exact:
        board.least_out = plan.rank[:2]
    board.report()
    return True


def _end_soonest(board: Board, form: Formulation, until: float) -> bool:
    form.model.add(form.span >= form.ticks(board.bound))
    form.model.minimize(form.span)
    solver, found, proven = solved(form.model, until, board.search.seed)
    if found:
        board.offer(dispatch.swept(form.plan(solver)), NAME)
        if board.shop.exact:
            board.raise_bound(board.shop.start + round(solver.best_objective_bound) * form.tick)
        form.model.add(form.span <= solver.value(form.span))
        board.report()
    return proven


def _end_each_soon(board: Board, form: Formulation, until: float) -> None:
    model, ends = form.model, []
    for option in form.options:
        ends.append(model.new_int_var(0, form.ticks(board.best.end), ""))
        model.add(ends[-1] >= option.end).only_enforce_if(option.used)
    model.minimize(sum(ends))
    solver, found, _ = solved(model, until, board.search.seed)
    if found:
        board.offer(form.plan(solver), NAME)
