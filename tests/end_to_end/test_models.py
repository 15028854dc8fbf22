"""Every model's example through real workers: both queues, a hold, the trail and the report."""

import json
from pathlib import Path

import pytest

from integration.store.database import Database
from schemas.models import MODELS, read_problem
from tests.support.servers import eventually
from tests.support.stack import Stack
from worker.admin.submission import is_settled
from worker.runtime.clock import FileClock

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    stack = Stack(folder, clock_file=folder / "clock")
    stack.start("up", "--no-review")
    yield stack
    stack.close()


@pytest.mark.parametrize("model", MODELS)
def test_a_model_goes_through_the_whole_pipeline(up, model):
    name = "problem" if model == "filling" else model
    problem = json.loads((EXAMPLES / f"{name}.json").read_text())
    FileClock(up.folder / "clock").set(read_problem(problem).start)
    up.send("plant.configured", problem["plant"] | {"id": model, "time_limit_seconds": 3}, model)
    lists = {key: problem[key] for key in ("lots", "demands") if key in problem}
    first = up.schedule_after(up.send("lots.submitted", lists, model), model)["schedule"]
    database = Database(f"sqlite:///{up.folder}/data/lotline.db")
    eventually(lambda: is_settled(database, model, searched=True))
    database.close()

    held = [a["lot_id"] for a in first["activities"] if "lot_id" in a][-1]
    after = up.schedule_after(up.send("lot.held", {"lot_id": held}, model, reason="OOS"), model)

    assert held not in {activity.get("lot_id") for activity in after["schedule"]["activities"]}
    assert up.run("audit", "replay", model, "--all").returncode == 0
    assert up.run("show", model, "--version", 2, "--out", "report.html").returncode == 0
    assert '"level": "error"' not in up.log
