"""The examples and the docs' snippets, against one worker and under the shipped Redis roles."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from integration.client import Client
from integration.streams.embedded import EmbeddedServer
from schemas import events
from schemas.errors import ServiceError
from schemas.jsontext import sha256
from tests.support.needs import need
from tests.support.servers import RedisServer
from tests.support.stack import Stack
from worker.cli.main import app

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    roles = re.sub("[A-Z]+_HASH", sha256("secret"), (ROOT / "docker/users.acl").read_text())
    (folder / "roles.acl").write_text(roles)
    server = RedisServer("valkey", "--aclfile", str(folder / "roles.acl"))
    made = Stack(folder, redis_url=server.url.replace("//", "//lotline:secret@"))
    try:
        made.start("worker", "--queues", "fast")
        made.reply_to(made.send("plant.configured", {"id": "line-1", "model": "filling"}))
        yield made
    finally:
        made.close()
        server.close()


def url(stack, role):
    return stack.env["LOTLINE_REDIS_URL"].replace("//lotline:", f"//{role}:")


def run(stack, role, script, *arguments):
    return launch(stack.env | {"LOTLINE_REDIS_URL": url(stack, role)}, script, *arguments)


def launch(env, script, *arguments):
    program = sys.executable
    if script.endswith(".sh"):
        program = need(shutil.which("redis-cli"), "redis-cli") and "sh"
    command = [program, script, *arguments]
    return subprocess.run(command, env=env, cwd=EXAMPLES, capture_output=True, text=True)


def test_the_python_pair(stack):
    first, again = (run(stack, "sender", "erp_sender.py", "P1", "X", "1000") for _ in range(2))
    assert "P1 was accepted," in first.stdout, first.stderr
    assert again.stdout == first.stdout.replace("accepted", "accepted before")
    other = run(stack, "sender", "erp_sender.py", "P1", "X", "2000")
    assert (other.returncode, "other content" in other.stderr) == (2, True)

    stack.schedule_after("release-line-1-P1")
    assert "FILL P1" in run(stack, "mes", "mes_consumer.py", "--idle", "0").stdout
    assert stack.redis.xpending(events.SCHEDULES, "mes")["pending"] == 0


def test_the_shell_pair(stack):
    sent = run(stack, "sender", "erp_sender.sh", "S1", "X", "1000")
    assert (sent.returncode, json.loads(sent.stdout)["type"]) == (0, events.EVENT_ACCEPTED)
    assert run(stack, "sender", "erp_sender.sh", "S2", "X", "0").returncode == 2

    stack.schedule_after("release-line-1-S1")
    stack.redis.xgroup_create(events.SCHEDULES, "shell", "0")
    stack.redis.xreadgroup("shell", "mes-1", {events.SCHEDULES: ">"}, count=1)  # then it died
    followed = run(stack, "mes", "mes_consumer.sh", "shell", "1")
    assert followed.returncode == 0, followed.stderr
    assert [json.loads(line)["data"] for line in followed.stdout.splitlines()] == stack.versions()
    assert stack.redis.xpending(events.SCHEDULES, "shell")["pending"] == 0


def test_the_examples_find_the_embedded_server(stack, tmp_path_factory):
    server = EmbeddedServer(folder := tmp_path_factory.mktemp("e"))
    env = stack.env | {"LOTLINE_REDIS_URL": "", "LOTLINE_DATA_DIR": str(folder)}
    assert "lotline up" in launch(env, "mes_consumer.sh").stderr
    server.start()
    try:
        assert launch(env, "mes_consumer.py", "--idle", "0").returncode == 0
        if server.socket.parent == server.folder:
            assert launch(env, "mes_consumer.sh", "shell", "1").returncode == 0
    finally:
        server.stop()


def test_a_wrong_role_or_password_is_an_error_not_an_outage(stack):
    for wrong in (url(stack, "sender"), url(stack, "mes").replace("secret", "wrong")):
        with Client(wrong) as client, pytest.raises(ServiceError):
            next(client.follow("mes", "one"))


def test_the_event_in_the_docs_is_accepted(stack):
    (command,) = re.findall("^XADD .*", (ROOT / "docs/events.md").read_text(), re.MULTILINE)
    stack.redis.execute_command(*shlex.split(command))
    assert "A1" in stack.schedule_after("4711")["changes"]["added"]


def test_the_client_snippets_run(stack, monkeypatch, capsys):
    sending, following = re.findall(
        "```python(.*?)```", (ROOT / "docs/client.md").read_text(), re.S
    )
    monkeypatch.setenv("LOTLINE_REDIS_URL", url(stack, "sender"))
    exec(sending, {})
    version = stack.schedule_after("4712")["version"]
    monkeypatch.setenv("LOTLINE_REDIS_URL", url(stack, "mes"))
    exec(following, {})
    assert f"line-1 {version} " in capsys.readouterr().out


def test_the_example_events_give_a_schedule_that_is_shown_as_a_workbook(stack):
    assert stack.run("submit", EXAMPLES / "events.jsonl").returncode == 0
    version = stack.schedule_after("example-3", "line-4")["version"]
    assert stack.run("show", "line-4", "--out", "shown.xlsx").returncode == 0
    book = openpyxl.load_workbook(stack.folder / "shown.xlsx")
    assert dict(book["Summary"].values)["Version"] == version


def test_the_example_problems_are_solved_into_files(tmp_path, monkeypatch):
    def solve(*arguments):
        done = CliRunner().invoke(app, ["solve", *map(str, arguments), "--strategy", "fcfs"])
        assert done.exit_code == 0, done.exception
        return done.stderr

    monkeypatch.chdir(tmp_path)
    assert "An .xlsx file keeps it" in solve(EXAMPLES / "problem.json", "--out", "a.csv")
    assert '"000417"' in Path("a.csv").read_text()
    solve(EXAMPLES / "lots.csv", "--plant", EXAMPLES / "plant.toml", "--out", "b.xml")
    assert "<OperationsSchedule" in Path("b.xml").read_text()


def test_the_sites_spreadsheets_become_a_plant_that_is_sent_and_planned_on(stack):
    site = EXAMPLES / "site"
    tables = "--changeovers", site / "changeovers.csv", "--rates", site / "rates.csv"
    assert stack.run("plant", site / "plant.toml", *tables, "--out", "site.json").returncode == 0
    compared = stack.run("compare", site / "lots.csv", "--plant", "site.json", "--time-limit", "1")
    assert compared.returncode == 0 and "milp-opt" in compared.stdout
    assert stack.run("submit", "site.json", "--wait").returncode == 0
    sent = stack.run("submit", site / "lots.csv", "--to", "site-2", "--wait", "--json")
    lines = {a.get("lot_id"): a["resource"] for a in json.loads(sent.stdout)["activities"]}
    assert (lines["S2"], lines["C1"], lines["H2"]) == ("fill-1", "fill-2", lines["H1"])
