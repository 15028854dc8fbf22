from dataclasses import replace

import pytest
from hypothesis import assume, given

from schemas.packing import PROCESS
from strategies.packing.data import ProblemData
from tests.strategies.packing.books import awkward, later, planned, rank_of
from tests.strategies.packing.brute_force import best_rank
from tests.support.books.packing import book
from tests.support.properties import SEEDS, examples


@examples(14)
@given(seed=SEEDS)
def test_long_searches_prove_what_brute_force_finds(seed):
    problem = awkward(seed, lots=3, demands=3, ticks=6, tick=1)
    best = best_rank(problem)
    for name in ("milp-opt", "auto"):
        draft, verdict = planned(problem, name)
        assert rank_of(problem, verdict) == pytest.approx(best)
        assert draft.proven


@examples(14)
@given(seed=SEEDS)
def test_claims_hold_around_fixed_work(seed):
    problem = awkward(seed, lots=4, demands=2, ticks=5, tick=1)
    problem = later(problem, planned(problem, "edd")[0], passed=1, frozen=seed % 3)
    eager = problem.plant.model_copy(update={"stability_margin": 0})
    problem = problem.model_copy(update={"plant": eager})
    assume(problem.fixed and ProblemData(problem).provable)
    best = best_rank(problem)
    for name in ("milp-opt", "auto"):
        draft, verdict = planned(problem, name)
        assert (draft.proven, draft.bound) == (True, pytest.approx(best[2]))
        assert rank_of(problem, verdict) == pytest.approx(best)


def test_auto_proves_eight_lots():
    draft, verdict = planned(problem := book(0, 8, 2, 3), "auto", seconds=120)
    assert draft.proven and rank_of(problem, verdict)[2] == pytest.approx(24)


def test_nothing_is_claimed_where_a_lot_could_go_ahead_of_fixed_work():
    problem = awkward(0, lots=4, demands=2, ticks=30, tick=1)
    work = next(a for a in planned(problem, "edd")[0].activities if a.kind == PROCESS)
    put_off = replace(work, start=work.start + 10, end=work.end + 10, state="frozen")
    draft, _ = planned(problem.model_copy(update={"fixed": (put_off,)}), "milp-opt", seconds=2)
    assert (draft.proven, draft.bound) == (False, None)
