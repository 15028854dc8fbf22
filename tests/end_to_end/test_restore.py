"""The backup and restore steps of docs/operations.md, and a Redis that is lost entirely."""

import sqlite3
import subprocess
from contextlib import closing

from tests.support.lines import filled, lot, plant
from tests.support.servers import eventually, postgres_folder


def back_up(url, file):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as live:
            live.execute("VACUUM INTO ?", [str(file)])
    else:
        subprocess.run([postgres_folder() / "pg_dump", "-Fc", "-f", file, url], check=True)


def restore(url, file, request):
    if url.startswith("sqlite"):
        return f"sqlite:///{file}"
    fresh = request.getfixturevalue("postgres").new_database()
    subprocess.run([postgres_folder() / "pg_restore", "-d", fresh, file], check=True)
    return fresh


def test_a_restored_database_catches_up_with_redis(request, database_url, make_stack, start_redis):
    stack = make_stack(redis_url=start_redis().url, database_url=database_url)
    stack.start("worker", "--queues", "fast")
    stack.send("plant.configured", plant(strategy="fcfs", publish_b2mml=True))
    stack.schedule_after(stack.send("lot.released", lot("A")))
    back_up(database_url, stack.folder / "backup")
    stack.schedule_after(stack.send("lot.released", lot("B")))
    stack.schedule_after(stack.send("lot.held", {"lot_id": "A"}, reason="OOS"))
    stack.stop()

    stack.env["LOTLINE_DATABASE_URL"] = restore(database_url, stack.folder / "backup", request)
    assert "was removed" in stack.run("audit", "verify").stdout
    stack.start("worker", "--queues", "fast")
    last = stack.schedule_after(stack.send("lot.released", lot("C")))

    assert filled(last["schedule"]) == ["B", "C"]
    assert [v["version"] for v in stack.versions()] == list(range(1, last["version"] + 1))
    eventually(lambda: stack.redis.xlen("lotline:schedules:b2mml") == len(stack.versions()))
    verified = stack.run("audit", "verify")
    assert (verified.returncode, "were lost" in verified.stdout) == (0, True)


def test_redis_lost_entirely(make_stack, start_redis):
    server = start_redis("valkey", "--appendfsync", "everysec", "--maxmemory-policy", "allkeys-lru")
    stack = make_stack(redis_url=server.url)
    stack.start("worker", "--queues", "fast")
    assert "appendfsync is everysec" in stack.log
    assert "maxmemory-policy is allkeys-lru" in stack.log
    stack.send("plant.configured", plant())
    stack.schedule_after(stack.send("lot.released", lot("A"), id="first"))
    before = stack.versions()

    server.client.flushall()
    eventually(lambda: stack.versions() == before)
    stack.send("lot.released", lot("A"), id="first")
    assert filled(stack.schedule_after(stack.send("lot.released", lot("B")))["schedule"]) == [
        "A",
        "B",
    ]
    assert stack.replies()[-2]["data"]["repeat"]

    every = stack.versions()
    assert "on the stream" in stack.run("republish").stdout
    server.client.xtrim("lotline:schedules", maxlen=0, approximate=False)
    stack.run("republish")
    assert stack.versions() == every[-1:]
    stack.run("republish", "line-1", "--from-version", 1)
    assert stack.versions()[1:] == every


def test_a_restore_takes_back_only_the_versions_that_lotline_signed(make_stack, start_redis):
    stack = make_stack(redis_url=start_redis().url, signing_key_file="lotline.key")
    stack.run("sender", "keygen", "lotline")
    stack.start("worker", "--queues", "fast")
    assert "Senders: unproven" in stack.run("status").stdout
    stack.send("plant.configured", plant(strategy="fcfs"))
    stack.schedule_after(stack.send("lot.released", lot("A")))
    back_up(f"sqlite:///{stack.folder}/data/lotline.db", stack.folder / "backup")
    true = stack.schedule_after(stack.send("lot.released", lot("B")))["version"]
    stack.stop()
    (_, last), *_ = stack.redis.xrevrange("lotline:schedules", count=1)
    forged = last[b"event"].replace(b'"version":%d' % true, b'"version":%d' % (true + 1))
    stack.redis.xadd("lotline:schedules", last | {b"event": forged})

    stack.env["LOTLINE_DATABASE_URL"] = f"sqlite:///{stack.folder}/backup"
    stack.start("worker", "--queues", "fast")
    stack.schedule_after(stack.send("lot.released", lot("C")))
    recovered = stack.run("audit", "list", "--action", "schedule.recovered").stdout
    assert f"Version {true} " in recovered and f"Version {true + 1} " not in recovered
