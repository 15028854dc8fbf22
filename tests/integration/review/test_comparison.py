import json
from datetime import UTC
from pathlib import Path

import pytest

from integration.review.comparison import Comparison
from schemas.models import read_problem
from strategies import registry
from strategies.base import Search
from worker.rules.verdict import judge

EXAMPLES = Path(__file__).parents[3] / "examples"


def planned(model, name):
    problem = read_problem(json.loads((EXAMPLES / f"{model}.json").read_text()))
    strategy = registry.find(model, name)
    return problem, judge(problem, strategy.plan(problem, strategy.options(), Search())).schedule


@pytest.mark.parametrize(("model", "name"), [("flow-shop", "ddga"), ("packing", "edd")])
def test_the_plant_at_which_a_delivery_stands_is_not_named_as_a_line(model, name):
    problem, schedule = planned(model, name)
    assert problem.plant.id in {activity.resource for activity in schedule.activities}
    lines = {
        line for one in Comparison(None, schedule).as_json()["placed"] for line in one["resources"]
    }
    assert lines and problem.plant.id not in lines


def test_a_demand_is_said_to_ship():
    problem, schedule = planned("packing", "edd")
    name = problem.demands[0].demand_id
    assert next(Comparison(None, schedule, subjects=[name]).summary(UTC)).startswith(
        f"{name} ships at 20"
    )
