"""`lotline submit` of lots with a plant, when that plant is live."""

import json
from pathlib import Path

import pytest

from integration.store.configurations import Configuration
from integration.streams.outbound import events_on
from schemas import events
from schemas.models import read_plant
from tests.support.lines import error_of, lot, plant, started
from tests.support.site import at
from tests.support.stack import Stack
from tests.worker.plant_state.plants import MODELS, VARIANTS
from worker.cli.inputs import Source
from worker.cli.options import Reading
from worker.cli.submitting import texts_of
from worker.runtime.services import Services
from worker.runtime.settings import Settings

STRICT = {"window_hours": 96, "max_lots_per_block": 4, "strategy": "quick-plan"}


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    """Its planning clock is years ahead of this machine's."""
    folder = tmp_path_factory.mktemp("reconfiguring")
    (folder / "clock").write_text("2090-01-02T06:00:00Z")
    stack = Stack(folder, clock_file=folder / "clock")
    stack.start()
    yield stack
    stack.close()


def problem(folder, name, *lots, **fields):
    given = {"plant": plant(name, **{"strategy": "quick-plan"} | fields), "lots": lots}
    (path := Path(folder, f"{name}.json")).write_text(json.dumps(given))
    return path


def configurations(up, name):
    listed = up.run("audit", "list", "--json", "--plant", name, "--action", "plant.configured")
    return [json.loads(line)["new"]["window_hours"] for line in listed.stdout.splitlines()]


def planned(up, name):
    return {a.get("lot_id") for a in up.versions(name)[-1]["schedule"]["activities"]} - {None}


def test_a_live_plant_is_replaced_only_with_the_flag(up):
    for name in "AB":
        same = up.run("submit", problem(up.folder, "p1", lot(name), **STRICT), "--wait")
        assert same.returncode == 0, same.stderr

    loose, count = problem(up.folder, "p1", lot("C")), up.redis.xlen(events.INBOX)
    (up.folder / "lots.csv").write_text("Lot ID,Type,Vials\nC,X,1000\n")
    for arguments in ([loose], ["lots.csv", "--plant", loose, "--wait"]):
        refused = up.run("submit", *arguments)
        assert (refused.returncode, up.redis.xlen(events.INBOX)) == (2, count)
        assert "window hours: 96 → 120" in refused.stderr
        assert "max_lots_per_block is dropped" in refused.stderr
        assert "Add --reconfigure" in refused.stderr
    assert "window_hours is loosened" in up.run("what-if", loose).stderr
    assert up.run("submit", loose, "--to", "p1", "--reconfigure").returncode == 2
    assert up.run("submit", loose, "--to", "p1", "--wait").returncode == 0
    assert (configurations(up, "p1"), planned(up, "p1")) == ([96], {*"ABC"})

    replaced = up.run("submit", problem(up.folder, "p1", lot("D")), "--reconfigure", "--wait")
    assert (replaced.returncode, "window_hours is loosened" in replaced.stderr) == (0, True)
    assert (configurations(up, "p1"), planned(up, "p1")) == ([96, 120], {*"ABCD"})
    assert {event.get("time") for event in events_on(up.redis, events.INBOX)} == {None}


def test_without_the_database_intake_compares(up):
    url = f"unix://{up.redis.connection_pool.connection_kwargs['path']}"

    def submit(*lots, **fields):
        file = problem(up.folder, "p2", *lots, **fields)
        return up.run("--data-dir", "elsewhere", "--redis-url", url, "submit", file, "--wait")

    assert [submit(lot(name), **STRICT).returncode for name in "AB"] == [0, 0]
    refused = submit(lot("C"))
    assert (refused.returncode, "--reconfigure" in refused.stderr) == (2, True)
    assert (configurations(up, "p2"), planned(up, "p2")) == ([96], {*"AB"})


def made_for(site, file, *, reconfigure=False):
    services = Services(Settings())
    services.database = site.database
    return texts_of(Source(file, Reading()), services, None, "replace", {}, reconfigure=reconfigure)


def test_a_plant_that_is_configured_between_the_look_and_the_send_stays(site, tmp_path):
    file = problem(tmp_path, "line-1", lot("B"))
    file.write_text(json.dumps(json.loads(file.read_text()) | {"state": {"cleaned_at": at(0)}}))
    texts = made_for(site, file)
    kept, *rejected = started(site, lot("A"), **STRICT).take(*texts)
    assert not kept["replans"] and len(rejected) == 2
    assert all("has another configuration" in error_of(reply) for reply in rejected)
    inputs = site.snapshot().inputs
    assert (inputs.plant.window_hours, inputs.states["A"].status) == (96, "released")


def test_a_table_alone_never_resets_a_plant(site, tmp_path):
    (file := tmp_path / "lots.csv").write_text("Lot ID,Type,Vials\nB,X,1000\n")
    texts = made_for(site, file, reconfigure=True)
    assert not any("errors" in reply for reply in started(site, **STRICT).take(*texts))
    assert site.snapshot().inputs.plant.window_hours == 96


@pytest.mark.parametrize("name", MODELS | VARIANTS)
def test_a_configuration_has_the_same_hash_for_its_sender_and_for_intake(site, name):
    given = read_plant((MODELS | VARIANTS)[name].plant | {"stability_margin": 2})
    site.send("plant.configured", given.as_json())
    sent = site.event("lots.submitted", {"lots": []}, ifconfigured=Configuration.of(given).key)
    assert "errors" not in site.take(sent)[0]
