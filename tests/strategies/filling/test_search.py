"""The annealer, its compiler, and the caps of milp-opt."""

import math
import time
from pathlib import Path
from random import Random

import numba
import numpy as np
import pytest

from schemas.filling import FillingProblem
from strategies import kernel_cache
from strategies.base import Search
from strategies.filling.greedy import in_order, laid_out
from strategies.filling.job import Job
from strategies.filling.labels import best_plan
from strategies.filling.search import compiled, encoding, kernel
from strategies.filling.search.annealing import anneal
from strategies.filling.search.board import Board
from strategies.filling.search.warm import warm_up
from strategies.filling.search.waves import wave_plans
from tests.strategies.filling.books import (
    book,
    changed,
    checked,
    draft_of,
    lot,
    random_book,
    solved,
)


def board_for(problem: FillingProblem, link_cost: float = 0.0) -> Board:
    job = Job(problem)
    start = job.finished(in_order(job.line, range(len(job.line.lots))))
    return Board(job, Search(), start, "start", link_cost=link_cost)


def arrays_for(board: Board) -> tuple[kernel.Model, kernel.Walk]:
    model, _ = encoding.priced(encoding.model_of(board), board)
    return model, encoding.walk_from(board.line, board.best)


def test_every_sequence_that_the_kernel_times_can_really_run_so() -> None:
    for seed in range(150):
        board = board_for(random_book(seed, 12))
        model, walk = arrays_for(board)
        np.random.default_rng(seed).shuffle(walk.sequence)
        kernel.anneal(model, walk, np.zeros((0, kernel.DRAWS)), 0.0)
        blocks = encoding.blocks_of(walk)
        plan = laid_out(board.line, blocks)
        assert plan.blocks == blocks, seed
        assert max(plan.ends[-1], default=0) <= walk.states[-1, kernel.NOW], seed


def test_the_compiled_kernel_takes_the_same_steps_as_its_source() -> None:
    board, draws = (
        board_for(random_book(4, 20)),
        np.random.default_rng(0).random((2000, kernel.DRAWS)),
    )
    (model, plain), (_, fast) = arrays_for(board), arrays_for(board)
    kernel.anneal(model, plain, draws, 2.0)
    compiled.best_kernel(model, fast, math.inf)(model, fast, draws, 2.0)
    assert fast.sequence.tolist() == plain.sequence.tolist()
    assert sorted(fast.sequence) == sorted(arrays_for(board)[1].sequence)


def test_the_annealer_nearly_always_reaches_the_optimum_of_a_few_lots() -> None:
    warm_up()
    reached = 0
    for seed in range(30):
        board = board_for(random_book(seed, 7))
        optimum = best_plan(board.line, board.best).plan
        anneal(board, math.inf, "annealer", most_rounds=4)
        reached += board.best.rank[:3] == optimum.rank[:3]
    assert reached >= 28


def test_a_long_sequence_is_improved_in_waves_and_windows() -> None:
    random = Random(1)
    lots = [
        lot(f"{'ABC'[n % 3]}{n}", random.randint(5, 60), due=random.randint(0, 5000))
        for n in range(150)
    ]
    problem = book(*lots)
    board = board_for(problem)
    for blocks in wave_plans(board.line, board.best.order):
        assert sorted(lot for block in blocks for lot in block) == list(range(150))
        board.offer(board.job.plan(blocks), "waves")
    waves = board.best.rank.lateness
    warm_up()
    anneal(board, math.inf, "annealer", most_rounds=2)
    assert checked(problem, board.draft()).value < waves


def test_a_small_gain_does_not_pay_for_parting_many_neighbours() -> None:
    # Swapping any two neighbours saves 0.6 h, which pays only while links are free.
    lots = [lot(f"A{n}", 6, 1 + n * 0.06, due=0) for n in range(4)]
    former = (tuple(x.lot_id for x in lots),)
    problem = changed(book(*lots), former_sequence=former)
    warm_up()
    for link_cost, expected in ((0.0, [3, 2, 1, 0]), (5.0, [0, 1, 2, 3])):
        board = board_for(problem, link_cost)
        anneal(board, math.inf, "annealer", most_rounds=3)
        assert board.best.order == expected


@pytest.fixture
def cold(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(compiled._COMPILER, "_ready", None)


@pytest.mark.usefixtures("cold")
def test_with_no_time_to_compile_the_source_is_run(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache._Installed, "get_cache_path", lambda _: str(tmp_path))
    model, walk = arrays_for(board_for(random_book(1, 5)))
    assert compiled.best_kernel(model, walk, time.monotonic() + 1.5) is kernel.anneal


@pytest.mark.usefixtures("cold")
def test_with_nowhere_to_cache_it_is_compiled_all_the_same(monkeypatch: pytest.MonkeyPatch) -> None:
    def uncached(*arguments: object) -> None:
        pass

    def full_disk(function: object) -> None:
        raise OSError("No space left on device")

    monkeypatch.setattr(kernel_cache, "KernelCache", full_disk)
    monkeypatch.setattr(numba, "njit", lambda **_: lambda function: uncached)
    assert compiled.best_kernel(*arrays_for(board_for(random_book(1, 5))), math.inf) is uncached


def three_blocks_are_quickest() -> FillingProblem:
    return book(lot("A1", 10), lot("B1", 10), lot("C1", 10), clean_hours=2)


def test_caps_that_do_not_bind_go_unmentioned() -> None:
    draft = draft_of("milp-opt", three_blocks_are_quickest(), max_lots=3, max_blocks=3)
    assert (draft.proven, [note for note in draft.notes if "binds" in note]) == (True, [])


def test_max_blocks_is_kept_and_stated() -> None:
    verdict = solved("milp-opt", three_blocks_are_quickest(), max_blocks=2)
    assert (verdict.value, verdict.schedule.status) == (42, "feasible")
    assert "max_blocks binds" in verdict.schedule.notes[0]


def test_max_blocks_never_leaves_a_lot_out() -> None:
    verdict = solved("milp-opt", book(lot("A1", 100), lot("A2", 100)), max_blocks=1)
    assert verdict.complete
    assert "not met" in verdict.schedule.notes[0]


def test_max_lots_is_stated_and_costs_the_proof() -> None:
    problem = random_book(6, 12, plain=True)
    verdict = solved("milp-opt", problem, max_lots=5)
    assert verdict.complete
    assert verdict.rank <= solved("quick-plan", problem).rank
    assert verdict.schedule.status == "feasible"
    assert "max_lots binds" in verdict.schedule.notes[0]
