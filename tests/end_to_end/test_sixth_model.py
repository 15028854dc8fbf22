"""The model of docs/adding-a-model.md, installed beside Lotline as that page says."""

import json
import re
import sys
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from schemas import plugins
from schemas.models import MODELS, read_problem
from schemas.schedule import Draft
from schemas.times import HOUR, read_time
from strategies import registry
from tests.support.properties import for_seeds
from tests.support.simulation.senseless import SenselessRun
from tests.support.site import at, scratch_site
from tests.support.site_link import SiteLink
from tests.worker.plant_state import plants
from tests.worker.plant_state.story import Story
from worker.planning.offline import solve
from worker.rules.registry import RULES
from worker.rules.verdict import judge

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/coating"
PLANT, BOOK = (
    json.loads(line)["data"] for line in (EXAMPLE / "events.jsonl").read_text().splitlines()
)


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """What `pip install` would leave, here and for child processes."""
    groups = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    (info := tmp_path / "site/coating-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: coating\nVersion: 1\n")
    lines = (f"[{g}]\n{name} = {to}\n" for g, own in groups.items() for name, to in own.items())
    (info / "entry_points.txt").write_text("".join(lines))
    monkeypatch.setattr(sys, "path", [str(info.parent), str(EXAMPLE), *sys.path])
    monkeypatch.setenv("PYTHONPATH", f"{info.parent}:{EXAMPLE}")
    for each in (MODELS, RULES, registry.STAND_INS):
        monkeypatch.setattr(each, "data", dict(each.data))
    plugins._packages.cache_clear()
    yield
    plugins._packages.cache_clear()


def test_the_page_shows_the_whole_model():
    page = (ROOT / "docs/adding-a-model.md").read_text()
    shown = re.findall("```(?:python|toml)\n(.*?)```", page, re.S)
    files = [*EXAMPLE.glob("coating/*.py"), EXAMPLE / "pyproject.toml"]
    assert sorted(shown) == sorted(file.read_text() for file in files)


def test_an_event_becomes_a_published_schedule(make_stack):
    stack = make_stack()
    stack.start("up")
    sent = stack.run("submit", EXAMPLE / "events.jsonl", "--wait")
    assert sent.returncode == 0, sent.stderr
    schedule = stack.schedule_after("coating-2", "coating-1")["schedule"]
    runs = [a for a in schedule["activities"] if a["kind"] == "PROCESS"]
    hours = {a["lot_id"]: (read_time(a["end"]) - read_time(a["start"])) / HOUR for a in runs}
    assert (hours, schedule["objective"]["value"]) == ({"C1": 4, "C2": 2, "C3": 2}, 10)
    assert [a["resource"] for a in runs if a["lot_id"] == "C2"] == ["closed"]
    for command in (["audit", "verify"], ["audit", "replay", "coating-1"], ["show", "--state"]):
        done = stack.run(*command)
        assert done.returncode == 0, done.stdout + done.stderr


def test_its_own_rule_and_the_shared_ones_judge_its_schedules():
    problem = read_problem({"plant": PLANT, "start": at(0), **BOOK})
    work = solve(problem).schedule.activities

    def broken(lot_id, **changes):
        damaged = (replace(a, **changes) if a.lot_id == lot_id else a for a in work)
        verdict = judge(problem, Draft(strategy="", activities=tuple(damaged)))
        return {violation.rule for violation in verdict.violations}

    def hour(number):
        return problem.start + number * HOUR

    assert broken("C2") == set()
    assert broken("C2", resource="open", start=hour(30), end=hour(32)) == {
        "containment",
        "able-line",
    }
    assert broken("C3", start=hour(8), end=hour(9)) == {"process-duration"}
    assert broken("C3", resource="closed", start=hour(3), end=hour(7)) == {"changeover"}


def test_a_lot_is_left_out_only_for_its_deadline():
    lots = [BOOK["lots"][1] | {"deadline": at(1)}]
    problem = read_problem({"plant": PLANT, "start": at(0), "lots": lots})
    (left,) = solve(problem).schedule.unscheduled
    assert (left.id, left.rule) == ("C2", "deadline")
    roomy = read_problem({"plant": PLANT, "start": at(0), "lots": [lots[0] | {"deadline": at(99)}]})
    verdict = judge(roomy, Draft(strategy="", activities=(), unscheduled=(left,)))
    assert [violation.rule for violation in verdict.violations] == ["left-out"]


def test_a_held_lot_leaves_its_product_in_the_pan(site):
    line = Story(site, PLANT | {"id": site.plant}, BOOK["lots"][1])
    line.tell(3, "lot.held", lot_id="C2")
    line.tell(3, "lot.released", lot_id="C4", lot_type="Letrozole", kg=50, potent=True)
    assert line.spans() == {"C4": (11, 12)}


@for_seeds(2)
def test_no_event_blocks_a_schedule_or_loses_a_lot(seed):
    with scratch_site() as site:

        def lot(name, draw, now):
            own = {"kg": draw.randint(50, 900), "potent": draw.random() < 0.3}
            return {
                "lot_id": name,
                "lot_type": draw.choice("XYZ"),
                **own,
                **plants.dates(draw, now),
            }

        changes = [{"changeover": {"same_hours": 0, "different_hours": 30}}]
        changes.append({"pans": {"open": {"kg_per_hour": 70}}})
        model = plants.Model(PLANT | {"id": site.plant}, list(PLANT["pans"]), lot, {}, changes)
        site.register("erp")
        SenselessRun(lotline := SiteLink(site), model, seed, Counter(), may_set=True).live(steps=60)
        lotline.assert_verifies_and_replays(every=4)
