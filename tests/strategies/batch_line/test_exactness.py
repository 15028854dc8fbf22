import math

import pytest

from strategies.base import Search
from strategies.batch_line import proof
from strategies.batch_line.beam import Beam
from strategies.batch_line.board import Board
from tests.strategies.batch_line.books import book, running, solved
from tests.strategies.batch_line.brute_force import best_rank
from worker.rules.verdict import judge


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("make", [book, running])
def test_the_milp_alone_finds_and_proves_the_optimum(make, seed):
    problem, reports = make(seed, 5), []
    board = Board(problem, Search(report=reports.append))
    proof.prove(board, math.inf)
    best, verdict = best_rank(problem), judge(problem, board.draft())
    assert not verdict.violations
    assert verdict.rank[:3] == pytest.approx(best)
    assert board.proven
    assert all(draft.bound <= best[2] + 1e-9 for draft in reports)


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.parametrize("name", ["milp-opt", "auto"])
def test_slow_strategies_return_with_a_proof(name, seed):
    problem = running(seed, 5)
    draft, verdict = solved(problem, name)
    assert draft.proven
    assert verdict.rank[:3] == pytest.approx(best_rank(problem))


@pytest.mark.parametrize("seed", range(200, 230))
@pytest.mark.parametrize("width", [1, 1000])
def test_a_beam_claims_a_proof_only_of_the_optimum(width, seed):
    problem = running(seed, 5)
    board, best = Board(problem, Search()), best_rank(problem)
    Beam(board).run(width, 0.1, math.inf)
    assert board.draft().bound <= best[2] + 1e-9
    if width > 1 and best[1] == len(board.line.refused):
        assert board.proven
        assert judge(problem, board.draft()).rank[:3] == pytest.approx(best)
