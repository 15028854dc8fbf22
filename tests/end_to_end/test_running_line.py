"""Silence, corrections and beliefs through `lotline up`, on a clock that the test sets."""

import json

import pytest

from schemas.times import read_time
from tests.support.lines import lot, plant
from tests.support.servers import eventually
from tests.support.site import at
from tests.support.stack import Stack
from worker.runtime.clock import FileClock


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("running")
    stack = Stack(folder, clock_file=folder / "clock")
    stack.start("up", "--no-review")
    yield stack
    stack.close()


class Line:
    """Clean 0-24, A (type X) 24-34, B (Y) 42-52, C (Z) 60-70."""

    def __init__(self, stack, name, **settings):
        self.stack, self.name = stack, name
        self.go_to(0)
        stack.send("plant.configured", plant(name, strategy="fcfs", **settings), name)
        self.tell(0, "lots.submitted", lots=[lot(i, 10, t) for i, t in ("AX", "BY", "CZ")])

    def go_to(self, hour):
        FileClock(self.stack.folder / "clock").set(read_time(at(hour)))

    def tell(self, hour, kind, **data):
        self.go_to(hour)
        sent = self.stack.send(kind, data, self.name, reason="Glass breakage", actor="shift.lead")
        self.stack.schedule_after(sent, self.name)
        return sent

    def what_if(self, kind, **data):
        event = {"type": f"lotline.{kind}.v1", "subject": self.name, "reason": "?", "data": data}
        tried = self.stack.run("what-if", "--json", json.dumps(event))
        return fills(json.loads(tried.stdout)["plants"][0]["schedule"])

    @property
    def latest(self):
        return self.stack.versions(self.name)[-1]

    @property
    def state(self):
        return json.loads(self.stack.run("show", self.name, "--state", "--json").stdout)


def fills(schedule):
    work = (a for a in schedule["activities"] if a["kind"] == "FILL")
    return {a["lot_id"]: (a["start"], a["end"]) for a in work}


def test_time_alone_publishes_an_overrun(up):
    line = Line(up, "silent", expects_reports=True)
    line.tell(24, "lot.started", lot_id="A", at=at(24))
    for hour in (45, 46):
        line.go_to(hour)
        eventually(lambda hour=hour: fills(line.latest["schedule"])["A"][1] == at(hour))
        assert fills(line.latest["schedule"])["B"][0] == at(hour + 8)
    assert line.latest["caused_by"] == []


def test_show_says_what_is_believed_and_what_if_tries_corrections(up):
    line = Line(up, "corrected")
    line.tell(26, "lot.held", lot_id="C")
    (resource,) = line.state["resources"]
    assert (resource["lot_types"], resource["basis"]) == (["X"], "presumed")
    assert (resource["cleaned_at"], resource["clean_basis"]) == (at(24), "presumed")

    abort = line.tell(29, "lot.aborted", lot_id="A", at=at(29), vials_filled=4000)
    state = line.state
    assert (state["resources"][0]["basis"], state["resources"][0]["needs_clean"]) == (
        "reported",
        True,
    )
    assert {one["lot_id"]: one["condition"] for one in state["lots"]} == {
        "A": "aborted",
        "C": "held",
    }
    shown = up.run("show", "corrected").stdout
    assert all(words in shown for words in ("X, lot A (reported)", "shift.lead", "Glass breakage"))

    version = line.latest["version"]
    start, end = map(read_time, line.what_if("lot.requeued", lot_id="A")["A"])
    assert end - start == 6 * 3600
    retraction = {"event_source": "erp", "event_id": abort}
    assert line.what_if("report.retracted", **retraction)["A"] == (at(24), at(34))
    assert "C" in line.what_if("hold.lifted", lot_id="C")
    assert line.latest["version"] == version
