import math
import time

import pytest
from hypothesis import given

from strategies.base import Search
from strategies.batch_line import exact
from strategies.batch_line.beam import Beam
from strategies.batch_line.incumbent import BatchIncumbent
from tests.strategies.batch_line.books import book, running, solved
from tests.strategies.batch_line.brute_force import best_rank
from tests.support.properties import SEEDS, examples
from worker.rules.verdict import judge


@pytest.mark.parametrize("make", [book, running])
@examples(16)
@given(seed=SEEDS)
def test_the_milp_alone_finds_and_proves_the_optimum(make, seed):
    problem, reports = make(seed, 5), []
    incumbent = BatchIncumbent(problem, Search(report=reports.append))
    exact.prove(incumbent, math.inf)
    best, verdict = best_rank(problem), judge(problem, incumbent.draft())
    assert not verdict.violations
    assert verdict.rank[:3] == pytest.approx(best)
    assert incumbent.proven
    assert all(draft.bound <= best[2] + 1e-9 for draft in reports)


@pytest.mark.parametrize("name", ["milp-opt", "auto"])
@examples(6)
@given(seed=SEEDS)
def test_slow_strategies_return_with_a_proof(name, seed):
    problem = running(seed, 5)
    draft, verdict = solved(problem, name)
    assert draft.proven
    assert verdict.rank[:3] == pytest.approx(best_rank(problem))


@pytest.mark.parametrize("width", [1, 1000])
@examples(30)
@given(seed=SEEDS)
def test_a_beam_claims_a_proof_only_of_the_optimum(width, seed):
    problem = running(seed, 5)
    incumbent, best = BatchIncumbent(problem, Search()), best_rank(problem)
    Beam(incumbent).run(width, 0.1, math.inf)
    assert incumbent.draft().bound <= best[2] + 1e-9
    if width > 1 and best[1] == len(incumbent.line.refused):
        assert incumbent.proven
        assert judge(problem, incumbent.draft()).rank[:3] == pytest.approx(best)


@pytest.mark.parametrize("name", ["milp-opt", "auto"])
@examples(12)
@given(seed=SEEDS)
def test_batches_that_pause_get_the_optimum_and_a_true_bound(name, seed):
    problem = running(seed, 5, pauses=True)
    draft, verdict = solved(problem, name, Search(time.monotonic() + 0.5))
    best = best_rank(problem)
    assert verdict.rank[:3] == pytest.approx(best)
    assert draft.bound <= best[2] + 1e-9
