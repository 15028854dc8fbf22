"""saga: simulated annealing over the order in which the greedy allocation takes the lots."""

import math
import time
from collections.abc import Iterator
from random import Random
from typing import Annotated

from pydantic import Field

from schemas.base import Shape
from schemas.flow_shop import FlowProblem
from schemas.schedule import Draft
from strategies.base import Search, Strategy
from strategies.flow_shop.drafting import drafted
from strategies.flow_shop.greedy import allocated, by_due_day
from strategies.flow_shop.jobs import Plan
from strategies.flow_shop.shop import Shop
from strategies.flow_shop.stability import steady

NAME = "saga"
ITERATIONS = 100


class SagaOptions(Shape):
    iterations: Annotated[int, Field(strict=True, ge=0, le=1_000_000)] = ITERATIONS


def annealed(
    shop: Shop, seed: int, deadline: float, iterations: int = ITERATIONS
) -> Iterator[Plan]:
    """The plan in order of due date, and then each plan that is the best so far."""
    draw, order, began = Random(seed), by_due_day(shop), time.monotonic()
    plan = allocated(shop, order)
    best = current = shop.rank(plan)
    yield plan
    # What the caller does with a plan counts too: the last turn must end in time.
    turn_seconds = time.monotonic() - began
    for turn in range(iterations if len(order) > 1 else 0):
        if best == (0, shop.sunk_cost) or time.monotonic() + turn_seconds >= deadline:
            return
        one, other = draw.sample(range(len(order)), 2)
        swapped = order[:]
        swapped[one], swapped[other] = order[other], order[one]
        plan = allocated(shop, swapped)
        rank, temperature = shop.rank(plan), iterations / (turn + 1)
        if rank <= current or (
            rank[0] == current[0] and draw.random() < math.exp((current[1] - rank[1]) / temperature)
        ):
            order, current = swapped, rank
        if rank < best:
            best = rank
            yield plan


def _plan(problem: FlowProblem, options: SagaOptions, search: Search) -> Draft:
    shop = Shop(problem)
    for plan in annealed(shop, search.seed, search.deadline, options.iterations):
        draft = drafted(shop, steady(shop, plan), NAME)
        search.report(draft)
    return draft


SAGA = Strategy(NAME, "Simulated annealing over the order of ddga", _plan, SagaOptions, slow=True)
