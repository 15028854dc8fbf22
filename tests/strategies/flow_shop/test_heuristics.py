"""The paper's three heuristics, on books that can be worked out on paper."""

from random import Random

import pytest

from strategies.flow_shop import greedy
from tests.strategies.flow_shop.plants import lot, minutes_by_day, planned, problem
from tests.support.books import flow_shop as generator


def test_a_lot_is_allocated_backwards_from_its_due_day_with_a_setup_each_day():
    draft, verdict = planned(problem([lot("A", 6, 100, 600, setup=30)]), "ddga")
    assert minutes_by_day(draft, "A", "S1") == {5: 150, 6: 450}
    assert minutes_by_day(draft, "A", "S0") == {4: 100}
    assert verdict.value == 0


@pytest.mark.parametrize(("early", "late", "made_on"), [(2, 3, 4), (3, 2, 6)])
def test_a_lot_that_finds_the_store_full_takes_the_cheaper_day(early, late, made_on):
    costs = {"earliness_cost": early, "tardiness_cost": late}
    lots = [lot(name, 5, 60, 60, space=6, **costs) for name in "AB"]
    draft, verdict = planned(problem(lots), "ddga")
    assert minutes_by_day(draft, "B", "S1") == {made_on: 60}
    assert verdict.value == 2


def test_a_lot_larger_than_a_store_passes_through_it_in_parts():
    draft, _ = planned(problem([lot("A", 5, 60, 120, space=10)], storage=(5, 10)), "ddga")
    assert minutes_by_day(draft, "A", "S0") == {3: 30, 4: 30}
    assert minutes_by_day(draft, "A", "S1") == {4: 60, 5: 60}


def test_steps_overlap_when_the_horizon_is_too_short_otherwise():
    draft, _ = planned(problem([lot("A", 2, 960, 960)], horizon_days=3), "ddga")
    assert minutes_by_day(draft, "A", "S1") == {1: 480, 2: 480}


def test_work_that_ends_at_midnight_is_delivered_on_its_day():
    book = problem([lot("A", 0, 1440)], storage=(0,), calendar={"from": "00:00", "to": "24:00"})
    assert planned(book, "ddga")[1].rank == (0, 0, 0)


def test_saga_puts_the_dearer_lot_first():
    book = problem([lot("A", 0, 480), lot("B", 0, 480, tardiness_cost=5)], storage=(0,))
    assert planned(book, "ddga")[1].value == 5
    assert planned(book, "saga", iterations=0)[1].value == 5
    assert planned(book, "saga")[1].value == 1


def test_lrga_takes_lots_in_the_order_of_the_relaxation():
    book = problem([lot("A", 3, 480), lot("B", 4, 960)], storage=(0,), horizon_days=5)
    draft, _ = planned(book, "lrga", order="descending")
    assert draft.strategy == "lrga"
    assert minutes_by_day(draft, "B", "S0") == {3: 480, 4: 480}
    assert minutes_by_day(draft, "A", "S0") == {2: 480}
    assert minutes_by_day(planned(book, "lrga")[0], "A", "S0") == {3: 480}


def test_lrga_without_time_says_whose_schedule_it_gives():
    draft, _ = planned(generator.book(Random(0)), "lrga", seconds=0)
    assert draft.strategy == "ddga"
    assert "schedule of ddga" in draft.notes[0]


@pytest.mark.parametrize("scenario", generator.SCENARIOS)
def test_the_papers_scenarios_are_planned_in_full(scenario):
    book = generator.book(Random(3), scenario)
    quick, annealed = planned(book, "ddga")[1], planned(book, "saga", iterations=20)[1]
    assert quick.complete
    assert annealed.rank <= quick.rank


def test_a_book_like_the_case_study_is_planned_in_full():
    assert planned(generator.case_study(Random(0)), "ddga")[1].complete


def test_sampled_delivery_days_still_place_every_lot(monkeypatch):
    monkeypatch.setattr(greedy, "_EFFORT", 0)
    monkeypatch.setattr(greedy, "_EFFORT_PER_LOT", 0)
    assert planned(generator.book(Random(0), "4-b"), "ddga")[1].complete
