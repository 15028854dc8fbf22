"""A schedule names what made it, and says why the strategy that was asked for did not."""

import json
import time
from pathlib import Path

import pytest

from schemas.models import read_problem
from schemas.schedule import Draft
from strategies import registry
from strategies.base import Search
from strategies.common.attribution import attributed
from tests.support.lines import lot, plant

EXAMPLES = Path(__file__).parents[3] / "examples"
ASKED = [
    ("problem", "milp-opt"),
    ("batch-line", "milp-opt"),
    ("packing", "milp-opt"),
    ("cycles", "cp-sat"),
    ("flow-shop", "milp-opt"),
    ("flow-shop", "lrga"),
]


def planned(problem, name, seconds):
    strategy, drafts = registry.find(problem.plant.model, name), []
    search = Search(time.monotonic() + seconds, 0, drafts.append)
    return [*drafts, strategy.plan(problem, strategy.options(), search)]


@pytest.mark.parametrize(("example", "name"), ASKED)
def test_a_method_that_had_no_time_is_not_named(example, name):
    problem = read_problem(json.loads((EXAMPLES / f"{example}.json").read_text()))
    drafts = planned(problem, name, 0)
    assert name not in {draft.strategy for draft in drafts}
    maker = drafts[-1].strategy
    assert drafts[-1].notes[-1].startswith(f"This is the schedule of {maker}: {name} ")


def test_a_large_dated_filling_book_is_not_called_a_milp_s():
    lots = [lot(f"L{n}", 7 + n % 11, "XYZ"[n % 3], due="2027-01-08T00:00:00Z") for n in range(30)]
    problem = read_problem({"plant": plant(), "start": "2027-01-04T06:00:00Z", "lots": lots})
    draft = planned(problem, "milp-opt", 0.5)[-1]
    assert draft.strategy != "milp-opt"
    assert "milp-opt has no exact method for more than 18 lots" in draft.notes[-1]


@pytest.mark.parametrize(
    ("ran", "proven", "label", "note"),
    [
        (True, True, "exact", "started from a plan by greedy, and proved it optimal"),
        (True, False, "greedy", "found none in its time"),
        (False, True, "greedy", "a bound proves it optimal"),
    ],
)
def test_another_s_plan_is_taken_over_only_by_a_proof(ran, proven, label, note):
    draft = attributed(Draft(strategy="greedy", activities=(), proven=proven), "exact", ran=ran)
    assert (draft.strategy, note in draft.notes[0]) == (label, True)
