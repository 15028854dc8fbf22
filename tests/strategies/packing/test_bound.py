import math
from random import Random

from hypothesis import assume

from schemas.packing import PackingProblem
from schemas.times import HOUR
from strategies.packing.bounds import plain_bound
from strategies.packing.data import ProblemData
from strategies.packing.greedy import fresh_plans
from strategies.packing.relaxation.lagrangian import rising_bounds
from strategies.packing.search.annealer import compiled_annealer
from tests.strategies.packing.books import START, awkward, later, planned
from tests.strategies.packing.brute_force import best_rank
from tests.support.books.packing import book
from tests.support.properties import for_seeds


def bound_of(data, cost):
    return max(rising_bounds(data, cost, math.inf), default=-math.inf)


def annealed(data, moves):
    annealer = compiled_annealer(data, math.inf)
    return min(annealer.anneal(s, Random(0), moves, 1.5, math.inf) for s in fresh_plans(data)[:3])


def off_the_hour(problem, draw):
    hours = {
        kind: {line: usual + draw.randrange(3600) / HOUR for line, usual in lines.items()}
        for kind, lines in problem.plant.hours.items()
    }
    demands = [d.model_copy(update={"due": d.due + draw.randrange(HOUR)}) for d in problem.demands]
    plant = problem.plant.model_copy(update={"hours": hours})
    return problem.model_copy(update={"plant": plant, "demands": tuple(demands)})


@for_seeds(40)
def test_it_is_never_above_what_brute_force_finds(seed):
    problem = awkward(seed, lots=3 + seed % 2, demands=2, ticks=5, tick=1)
    if seed % 2:
        problem = later(problem, planned(problem, "edd")[0], passed=1, frozen=seed % 3)
    assume((data := ProblemData(problem)).provable and not fresh_plans(data)[0].score.left_out)
    _, left_out, cost = best_rank(problem)
    assume(not left_out)
    assert bound_of(data, cost + 1 + seed % 30) <= cost + 1e-6


@for_seeds(15)
def test_cells_that_do_not_fit_the_times_never_raise_it_above_a_plan(seed):
    problem = off_the_hour(awkward(seed, lots=10, demands=3, ticks=18), Random(seed))
    problem = later(problem, planned(problem, "edd")[0], seed % (3 * HOUR), seed % 3 * HOUR)
    assume((data := ProblemData(problem)).provable and not fresh_plans(data)[0].score.left_out)
    cost = annealed(data, 20_000).score.objective
    assert bound_of(data, cost + 5) <= cost + 1e-6


def test_it_knows_that_one_line_makes_two_units_one_after_the_other():
    """Both are due after 2 h. The second ships after 2 + 1 + 2 h, and one crew costs 1."""
    plant = {"id": "hall", "lines": ["a"], "hours": {"X": {"a": 2}, "Y": {"a": 2}}}
    plant |= {"changeover": {"different_hours": 1}, "horizon_hours": 12}
    due = {"quantity": 1, "due": START + 2 * HOUR}
    problem = {
        "plant": plant,
        "start": START,
        "lots": [{"lot_id": f"L{kind}", "lot_type": kind} for kind in "XY"],
        "demands": [{"demand_id": f"D{kind}", "lot_type": kind, **due} for kind in "XY"],
    }
    data = ProblemData(PackingProblem.model_validate(problem))
    assert plain_bound(data, complete=True) == 3
    assert 3.9 < bound_of(data, 10) <= 4


@for_seeds(3)
def test_it_comes_near_the_cost_of_a_book_that_nothing_can_prove(seed):
    data = ProblemData(book(seed, 60, 4, 6))
    cost = annealed(data, 300_000).score.objective
    assert 0.8 * cost < bound_of(data, cost) <= cost


def test_it_sees_the_changeovers_that_make_demands_late():
    data = ProblemData(book(0, 8, 2, 3))
    assert 3 * plain_bound(data, complete=True) < bound_of(data, 100) <= 24  # the proven least
