"""`lotline up` on the embedded server, with real workers."""

import json
import stat
import subprocess
import urllib.request

import pytest

from integration.streams.embedded import socket_path
from schemas import limits
from tests.support.lines import filled, lot, plant
from tests.support.servers import eventually, free_port
from tests.support.stack import Stack

METRICS_PORT = free_port()


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("up"), metrics_port=METRICS_PORT)
    stack.start()
    yield stack
    stack.close()


def test_a_release_gets_a_reply_and_a_schedule(up):
    up.send("plant.configured", plant("p1"), "p1")
    sent = up.send("lot.released", lot("A"), "p1")
    assert up.reply_to(sent)["type"] == "lotline.event.accepted.v1"
    assert filled(up.schedule_after(sent, "p1")["schedule"]) == ["A"]
    line = eventually(lambda: [text for text in up.log.splitlines() if sent in text])[0]
    assert {"event": "event.accepted", "plant": "p1"}.items() <= json.loads(line).items()


def test_the_milp_queue_follows_the_fast_one(up):
    up.send("plant.configured", plant("p2", strategy="milp-opt"), "p2")
    up.send("lots.submitted", {"lots": [lot("A", 70), lot("B", 66), lot("C", 50)]}, "p2")
    eventually(lambda: [v for v in up.versions("p2") if v["schedule"]["strategy"] == "milp-opt"])
    *_, fast, exact = (version["schedule"] for version in up.versions("p2"))
    assert (fast["strategy"], exact["status"]) == ("quick-plan", "optimal")
    assert json.loads(up.run("show", "p2", "--json").stdout) == exact
    assert "by quick-plan" in up.run("show", "p2", "--version", 1).stdout
    assert up.run("show", "p2", "--version", 99).returncode == 2


def test_bad_entries_do_not_stop_intake(up):
    huge = up.redis.xadd("lotline:inbox", {"event": b"x" * (limits.MESSAGE_BYTES + 1)}).decode()
    up.redis.xadd("lotline:inbox", {"event": "{"})
    assert "errors" not in up.reply_to(up.send("plant.configured", plant("p3"), "p3"))["data"]
    (refusal,) = (r["data"] for r in up.replies() if r["data"]["entry_id"] == huge)
    assert "over the limit" in refusal["errors"][0]["message"]


def test_submit_waits_and_what_if_publishes_nothing(up):
    (up.folder / "lots.csv").write_text("Lot ID,Type,Vials\n007,X,19920\n008,X,19920\n")
    done = up.run("submit", "lots.csv", "--wait", "--json")
    assert (done.returncode, filled(json.loads(done.stdout))) == (0, ["007", "008"])

    hold = {"type": "lotline.lot.held.v1", "subject": "line-1", "reason": "?"}
    tried = up.run("what-if", json.dumps(hold | {"data": {"lot_id": "007"}}))
    assert "Removed: 007" in tried.stdout
    assert filled(up.versions()[-1]["schedule"]) == ["007", "008"]
    assert not up.run("audit", "list", "--action", "lot.held").stdout

    (up.folder / "lots.csv").write_text("Lot ID,Type,Vials\n007,X,5\n")
    refused = up.run("submit", "lots.csv", "--wait")
    assert (refused.returncode, "already released" in refused.stderr) == (2, True)


def test_a_rejected_event_can_be_listed_and_resent(up):
    early = up.send("lot.released", lot("A"), "p4")
    up.reply_to(up.send("plant.configured", plant("p4"), "p4"))
    listed = map(json.loads, up.run("failures", "--json").stdout.splitlines())
    (failure,) = (row for row in listed if row["event_id"] == early)
    assert "Unknown plant" in failure["cause"]
    assert up.run("resend", failure["sequence"]).returncode == 0
    assert filled(up.versions("p4")[-1]["schedule"]) == ["A"]


def test_status_and_metrics(up):
    up.schedule_after(up.send("plant.configured", plant("p5"), "p5"), "p5")
    status = up.run("status", "--queue", "milp")
    assert (status.returncode, "p5" in status.stdout) == (0, True)
    with urllib.request.urlopen(f"http://127.0.0.1:{METRICS_PORT}/metrics") as page:
        text = page.read().decode()
    assert 'lotline_schedule_version{plant="p5"} 1.0' in text
    assert "lotline_healthy 1.0" in text


def test_status_tests_progress_and_not_life(up):
    (intake_loop,) = up.processes("service.intake_loop")
    intake_loop.suspend()
    try:
        up.send("plant.configured", plant("p6"), "p6")
        eventually(lambda: "for intake" in up.run("status", "--patience", 0.5).stdout)
        assert up.run("status", "--patience", 0.5).returncode == 1
    finally:
        intake_loop.resume()


def test_the_embedded_server_is_its_users_alone(up):
    socket = socket_path(up.folder / "data")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (socket.parent, socket)] == [0o700, 0o600]
    assert up.redis.config_get("port") == {"port": "0"}
    second = up.run("up")
    assert (second.returncode, "Another Lotline" in second.stderr) == (1, True)


def test_junk_on_a_celery_queue_is_survived(up):
    up.redis.lpush("fast", "not JSON")
    assert up.schedule_after(up.send("plant.configured", plant("p7"), "p7"), "p7")


def test_stop_and_start_lose_nothing(make_stack):
    stack = make_stack()
    stack.start()
    stack.send("plant.configured", plant())
    stack.schedule_after(stack.send("lot.released", lot("A")))
    stack.processes("service.intake_loop")[0].suspend()
    unread = stack.send("lot.released", lot("B"))
    stack.services[0].kill()
    eventually(lambda: not stack.processes(), 20)

    stack.start()
    assert filled(stack.schedule_after(unread)["schedule"]) == ["A", "B"]
    assert [v["version"] for v in stack.versions()] == list(range(1, len(stack.versions()) + 1))
    assert stack.stop() == [0]
    assert not stack.processes()
    assert stack.run("audit", "verify").returncode == 0
    assert stack.run("status").returncode == 1
    assert all(json.loads(line)["level"] == "info" for line in stack.log.splitlines())


def test_poison_is_bounded_and_holds_up_no_other_plant(faulty_strategies, make_stack, start_redis):
    server = start_redis("redis")
    stack = make_stack(redis_url=server.url)
    stack.start("worker", "--queues", "fast")
    poison = stack.send("plant.configured", plant("bad", strategy="dies"), "bad")
    event = {"specversion": "1.0", "id": "1", "source": "erp", "subject": "line-1"}
    event |= {"type": "lotline.plant.configured.v1", "data": plant(strategy="milp-opt")}
    add = ["redis-cli", "-p", str(server.port), "XADD", "lotline:inbox", "*", "event"]
    subprocess.run([*add, json.dumps(event)], check=True, capture_output=True)

    # Nobody serves the milp queue here, and the line still gets a schedule, labelled as it is.
    schedule = stack.schedule_after(stack.send("lot.released", lot("A")))["schedule"]
    assert (schedule["strategy"], schedule["status"]) == ("quick-plan", "feasible")
    assert not stack.versions("bad")
    assert "quick-plan stands in" in stack.schedule_after(poison, "bad")["schedule"]["notes"][-1]
    assert "worker died" in stack.run("failures").stdout
    assert stack.redis.llen("milp") < 5
