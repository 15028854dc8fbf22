import time
from random import Random

import pytest
from hypothesis import given

from schemas.batch_line import BatchProblem
from schemas.schedule import Activity
from schemas.times import HOUR, read_time
from strategies.base import Search
from strategies.batch_line.annealing import AnnealingParams, anneal
from strategies.batch_line.incumbent import BatchIncumbent
from tests.strategies.batch_line.books import book, running, solved
from tests.support.books import batch_line
from tests.support.properties import SEEDS, examples
from worker.rules.verdict import judge

NAMES = ("edd", "milp-opt", "auto")
EIGHT = read_time("2027-01-04T08:00:00Z")


def plain(lots, pairs=(), **fields):
    products = {name: {"allergens": [], "kosher": "none"} for name in "ABC"}
    plant = {"id": "line", "products": products, "changeover": {"pairs": pairs}}
    lots = [{"lot_type": lot["lot_id"][0], "hours": 1} | lot for lot in lots]
    return BatchProblem.model_validate({"plant": plant, "start": EIGHT, "lots": lots, **fields})


def batches(draft):
    return {a.lot_id: (a.start - EIGHT) / HOUR for a in draft.activities if a.lot_id}


@examples(25)
@given(seed=SEEDS)
def test_edd_is_valid_and_keeps_its_own_order(seed):
    problem = running(seed, 25)
    draft, _ = solved(problem, "edd")
    assert solved(problem, "edd")[0] == draft
    again = problem.model_copy(update={"former_sequence": (tuple(batches(draft)),)})
    assert solved(again, "edd")[0] == draft


@pytest.mark.parametrize("name", NAMES[1:])
@examples(3)
@given(seed=SEEDS)
def test_every_report_is_valid_and_no_worse_than_the_last(name, seed):
    problem, reports = running(seed, 18), []
    draft, _ = solved(problem, name, Search(time.monotonic() + 0.2, seed, reports.append))
    verdicts = [judge(problem, report) for report in (*reports, draft)]
    assert not any(verdict.violations for verdict in verdicts)
    ranks = [verdict.rank[:3] for verdict in verdicts]
    assert ranks == sorted(ranks, reverse=True)


def test_annealing_improves_on_edd_and_a_replan_keeps_the_gain():
    problem = batch_line.book(40, 1)
    incumbent = BatchIncumbent(problem, Search())
    anneal(incumbent, float("inf"), 20_000, Random(0), AnnealingParams())
    assert judge(problem, incumbent.draft()).rank < solved(problem, "edd")[1].rank
    won = batches(incumbent.draft())
    again = problem.model_copy(update={"former_sequence": (tuple(won),)})
    assert batches(solved(again, "edd")[0]) == won


@pytest.mark.parametrize("name", NAMES)
def test_a_changeover_outlasts_the_batch_between(name):
    lots = [{"lot_id": "A", "deadline": EIGHT + HOUR}, {"lot_id": "B"}, {"lot_id": "C"}]
    draft, _ = solved(plain(lots, [{"from": "A", "to": "C", "hours": 4}]), name)
    assert batches(draft) == {"A": 0, "B": 1, "C": 5}


@pytest.mark.parametrize("name", NAMES)
def test_the_lighter_lot_and_the_impossible_one_are_left_out(name):
    due = {"deadline": EIGHT + HOUR}
    lots = [{"lot_id": "A"} | due, {"lot_id": "B", "priority": 2} | due, {"lot_id": "X"}]
    draft, _ = solved(plain(lots), name)
    assert {left.id: left.rule for left in draft.unscheduled} == {
        "A": "deadline",
        "X": "impossible",
    }


@pytest.mark.parametrize(("state", "start"), [("frozen", 0), ("unconfirmed", 3)])
def test_only_a_changeover_that_has_not_begun_gives_way(state, start):
    fixed = [
        Activity("CHANGEOVER", "line", EIGHT, EIGHT + 2 * HOUR, for_lot="A", state=state),
        Activity("PROCESS", "line", EIGHT + 2 * HOUR, EIGHT + 3 * HOUR, "A", "A", state="frozen"),
    ]
    draft, _ = solved(plain([{"lot_id": "A"}, {"lot_id": "B"}], fixed=fixed), "edd")
    assert batches(draft)["B"] == start


@pytest.mark.parametrize("name", NAMES)
def test_zero_lots(name):
    assert solved(book(0, 0), name)[0].activities == ()


def test_a_model_that_is_too_large_is_skipped_with_a_note():
    draft, _ = solved(batch_line.book(200, 0), "milp-opt", Search(time.monotonic() + 3))
    assert "too large" in draft.notes[0]
    assert draft.strategy != "milp-opt"
    assert not draft.proven
