"""Mostly the ways in which PuLP and HiGHS mislead when they are used as they come."""

import subprocess
import sys
import time
from random import Random

import pytest

from strategies.common.milp import (
    LpBinary,
    LpInteger,
    LpMaximize,
    LpProblem,
    LpVariable,
    Outcome,
    Status,
    lpSum,
    new_highs,
    run_until,
    solve_milp,
)

# Stops HiGHS where a time limit might, but at the same point on every machine.
STOP_AT_ONCE: dict[str, int | str] = {"mip_max_nodes": 0, "presolve": "off"}


def soon() -> float:
    return time.monotonic() + 60


def knapsack(constant: int = 0) -> tuple[LpProblem, list[LpVariable]]:
    """The best is the last two items, worth 9."""
    model = LpProblem("knapsack", LpMaximize)
    a, b, c = picks = [model.add_variable(name, cat=LpBinary) for name in "abc"]
    model += 7 * a + 5 * b + 4 * c + constant
    model += 4 * a + 3 * b + 3 * c <= 6
    return model, picks


def market_split() -> tuple[LpProblem, dict[LpVariable, int]]:
    """A model in which HiGHS finds no solution soon, and a solution to it."""
    random, model = Random(0), LpProblem("split")
    planted = {model.add_variable(f"x{i}", cat=LpBinary): random.randrange(2) for i in range(50)}
    model += lpSum(planted.keys()) + 1000
    for _ in range(6):
        weights = {pick: random.randrange(100) for pick in planted}
        total = sum(weights[pick] * value for pick, value in planted.items())
        model += lpSum(weight * pick for pick, weight in weights.items()) == total
    return model, planted


def test_an_optimum_comes_with_whole_values_and_includes_the_constant() -> None:
    model, picks = knapsack(constant=100)
    assert solve_milp(model, soon()) == Outcome(Status.OPTIMAL, 109, 109)
    assert [pick.value() for pick in picks] == [0, 1, 1]


def test_a_timed_out_solve_keeps_its_warm_start_and_is_not_called_optimal() -> None:
    model, planted = market_split()
    outcome = solve_milp(model, time.monotonic() + 0.5, start=planted)
    assert outcome.status is Status.FEASIBLE
    assert {pick: pick.value() for pick in planted} == planted


def test_the_bound_of_an_unfinished_solve_includes_the_constant() -> None:
    model, planted = market_split()
    outcome = solve_milp(model, soon(), start=planted, options={"mip_max_nodes": 1})
    assert outcome.bound is not None and outcome.objective is not None
    assert 1000 < outcome.bound < outcome.objective


def test_a_gap_that_the_caller_allowed_is_no_proof() -> None:
    model, planted = market_split()
    outcome = solve_milp(model, soon(), start=planted, options={"mip_rel_gap": 0.5})
    assert outcome.status is Status.FEASIBLE


def test_without_a_solution_the_variables_hold_nothing() -> None:
    model, planted = market_split()
    outcome = solve_milp(model, soon(), options=STOP_AT_ONCE)
    assert (outcome.status, outcome.objective) == (Status.UNKNOWN, None)
    assert all(pick.value() is None for pick in planted)


def test_an_infeasible_model_loses_the_values_of_an_earlier_solve() -> None:
    model, picks = knapsack()
    solve_milp(model, soon())
    model += lpSum(picks) >= 3
    assert solve_milp(model, soon()) == Outcome(Status.INFEASIBLE)
    assert all(pick.value() is None for pick in picks)


def test_an_unbounded_model_is_not_called_infeasible() -> None:
    model = LpProblem("unbounded", LpMaximize)
    model += model.add_variable("x", 0, None, LpInteger)
    assert solve_milp(model, soon()).status is Status.UNKNOWN


def test_a_passed_deadline_solves_nothing() -> None:
    assert solve_milp(knapsack()[0], time.monotonic() - 1) == Outcome(Status.UNKNOWN)


def test_a_model_without_variables_is_solved() -> None:
    assert solve_milp(LpProblem("empty"), soon()) == Outcome(Status.OPTIMAL, 0, 0)


def test_a_rejected_coefficient_is_an_error() -> None:
    model, picks = knapsack()
    model += 1e30 * picks[0] <= 1
    with pytest.raises(ValueError, match="Rescale"):
        solve_milp(model, soon())


def test_an_unknown_option_is_an_error() -> None:
    with pytest.raises(ValueError, match="no_such_option"):
        new_highs(options={"no_such_option": 1})


def test_earlier_runs_do_not_count_against_the_time_limit() -> None:
    highs = new_highs()
    highs.addVar(0, 1)
    run_until(highs, soon())
    spent = highs.getRunTime()
    run_until(highs, soon())
    assert highs.getOptions().time_limit - spent == pytest.approx(60, abs=30)


def run_python(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_a_child_forked_after_a_solve_can_solve() -> None:
    run_python(
        "import os, signal\n"
        f"from {__name__} import knapsack, solve_milp, soon\n"
        "solve_milp(knapsack()[0], soon())\n"
        "if not os.fork():\n"
        "    signal.alarm(60)\n"
        "    os._exit(not solve_milp(knapsack()[0], soon()).found)\n"
        "assert os.wait()[1] == 0"
    )


def test_highs_can_be_imported_beside_ortools() -> None:
    run_python("import ortools.sat.python.cp_model, strategies.common.milp")
