import pytest

from tests.strategies.packing.books import awkward, later, planned, rank_of
from tests.strategies.packing.brute_force import best_rank


@pytest.mark.parametrize("seed", range(14))
def test_long_searches_prove_what_brute_force_finds(seed):
    problem = awkward(seed, lots=3, demands=3, ticks=6, tick=1)
    best = best_rank(problem)
    for name in ("milp-opt", "auto"):
        draft, verdict = planned(problem, name)
        assert rank_of(problem, verdict) == pytest.approx(best)
        assert draft.proven


@pytest.mark.parametrize("seed", range(14))
def test_claims_hold_around_fixed_work(seed):
    problem = awkward(seed, lots=4, demands=2, ticks=5, tick=1)
    problem = later(problem, planned(problem, "edd")[0], passed=1, frozen=seed % 3)
    best = best_rank(problem)
    draft, verdict = planned(problem, "milp-opt")
    assert draft.bound is None or draft.bound <= best[2] + 1e-6
    assert not draft.proven or rank_of(problem, verdict) == pytest.approx(best)
