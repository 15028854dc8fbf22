"""Proofs and bounds against brute force."""

from functools import cache

import pytest

from schemas.filling import FillingProblem
from strategies.filling.greedy import in_order
from strategies.filling.job import Job
from strategies.filling.labels import best_plan
from strategies.filling.search import stages
from tests.strategies.filling.books import checked, draft_of, random_book
from tests.strategies.filling.brute_force import Costs, optimum

SEEDS = range(200)


@cache
def case(seed: int, plain: bool) -> tuple[FillingProblem, Costs, float]:
    """A problem, its optimum, and the part of that which a bound is about."""
    problem = random_book(seed, (5, 4, 3, 5, 4, 2, 4, 1)[seed % 8], plain)
    best = optimum(problem)
    return problem, best, best[2] if any(lot.due for lot in problem.lots) else best[3]


def test_milp_opt_finds_and_proves_the_optimum() -> None:
    for seed in SEEDS:
        problem, best, _ = case(seed, False)
        draft = draft_of("milp-opt", problem)
        assert checked(problem, draft).rank == pytest.approx(best), seed
        assert draft.proven, seed


def test_the_cheap_bounds_hold() -> None:
    for seed in SEEDS:
        problem, _, value = case(seed, False)
        assert (draft_of("fcfs", problem).bound or 0) <= value + 1e-6, seed


def test_the_exact_search_needs_no_good_start() -> None:
    for seed in SEEDS:
        problem, best, _ = case(seed, False)
        job = Job(problem)
        found = best_plan(job.line, in_order(job.line, []))
        assert found.proven, seed
        assert checked(problem, job.draft("test", found.plan)).rank == pytest.approx(best), seed


@pytest.mark.parametrize("plain", [True, False])
def test_what_the_packing_stage_claims_is_true(
    plain: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(stages, "_enumerate", lambda *arguments: None)
    monkeypatch.setattr(stages, "_anneal", lambda *arguments, **named: None)
    proofs = 0
    for seed in SEEDS[:50] if plain else SEEDS:
        problem, best, value = case(seed, plain)
        draft = draft_of("milp-opt", problem)
        assert (draft.bound or 0) <= value + 1e-6, seed
        if draft.proven:
            proofs += 1
            assert checked(problem, draft).rank[:4] == pytest.approx(best[:4]), seed
    assert proofs >= 25
