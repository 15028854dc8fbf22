"""Latency and throughput beside a Celery task that does nothing: python -m benchmarks.speed"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from random import Random
from statistics import median, quantiles
from typing import NamedTuple

import structlog
from celery import Celery

from benchmarks.history import add_history, add_work
from benchmarks.idle_task import DONE
from integration.processes import python_module
from integration.store.database import Database
from integration.streams.outbound import Follower
from schemas import events
from schemas.base import Json
from schemas.times import DAY, iso
from tests.support.servers import RedisServer, eventually
from tests.support.site import Site
from tests.support.stack import Stack

OPEN_LOTS, BURST = 100, 1000
ROUNDS_A_TURN, BURSTS = 10, 5
DAYS_OF_WORK = {"a month of work": 30, "a year of work": 365}
CONDITIONS = ("plain", "milp queue busy", "100,000 records", "50 idle plants", *DAYS_OF_WORK)


def lot(lot_id: str) -> Json:
    draw = Random(lot_id)
    vials = draw.randrange(100_000, 2_000_000)
    return {"lot_id": lot_id, "lot_type": draw.choice("ABCDE"), "vials": vials}


def p95(seconds: list[float]) -> float:
    return quantiles(seconds, n=20)[-1]


def idle_task(rounds: int) -> tuple[float, float]:
    """Its p95 round trip, and the time for a burst."""
    with closing(RedisServer()) as server:
        options = ["-A", "benchmarks.idle_task", "worker", "-c", "2", "--without-mingle"]
        env = os.environ | {"IDLE_BROKER": server.url, "PYTHONPATH": str(Path.cwd())}
        quiet = subprocess.DEVNULL
        worker = subprocess.Popen(
            python_module("celery", *options), env=env, stdout=quiet, stderr=quiet
        )
        app = Celery(broker=server.url)

        def timed(count: int) -> float:
            began = time.perf_counter()
            for _ in range(count):
                app.send_task("idle", queue="idle")
            for _ in range(count):
                eventually(lambda: server.client.blpop(DONE, 2))
            return time.perf_counter() - began

        try:
            timed(10)
            return p95([timed(1) for _ in range(rounds)]), median(timed(BURST) for _ in range(3))
        finally:
            worker.terminate()
            worker.wait()


@contextmanager
def lotline(condition: str, checkout: Path | None = None) -> Iterator[Stack]:
    with tempfile.TemporaryDirectory() as folder, closing(RedisServer()) as server:
        if condition == "100,000 records" or condition in DAYS_OF_WORK:
            _add_past(f"sqlite:///{folder}/data/lotline.db", DAYS_OF_WORK.get(condition))
        with closing(Stack(Path(folder), redis_url=server.url)) as stack:
            stack.env |= {"PYTHONPATH": str(checkout.resolve())} if checkout else {}
            stack.start("up")
            for number in range(50 if condition == "50 idle plants" else 0):
                _fill(stack, f"idle-{number}", [lot(f"I{i}") for i in range(20)], strategy="fcfs")
            if condition == "milp queue busy":
                due = iso(int(time.time()))
                overdue = [lot(f"H{i}") | {"due": due} for i in range(400)]
                _fill(stack, "hard", overdue, time_limit_seconds=3600)
                eventually(lambda: stack.processes("solver_process"))
            yield stack


def _add_past(url: str, days: int | None) -> None:
    with closing(Database(url, create=True)) as database:
        if days is None:
            add_history(database, "line-1", 100_000, now=int(time.time()))
        else:
            site = Site(database)
            site.now = int(time.time()) - (days + 1) * DAY
            add_work(site, days)


def _fill(stack: Stack, plant: str, lots: list[Json], **fields: object) -> None:
    stack.send("plant.configured", {"id": plant, "model": "filling", **fields}, plant)
    until_planned(stack, plant, lots, together=True)


def until_planned(stack: Stack, plant: str, lots: list[Json], together: bool = False) -> float:
    """Seconds from the first XADD until every lot is answered and in a published schedule."""
    mes, replies = Follower(stack.redis, events.SCHEDULES), Follower(stack.redis, events.REPLIES)
    began = time.perf_counter()
    if together:
        last = stack.send("lots.submitted", {"lots": lots, "mode": "replace"}, plant)
    else:
        with stack.redis.pipeline(transaction=False) as batch:
            for one in lots:
                event = events.envelope(events.LOT_RELEASED, plant, one, source="erp")
                batch.xadd(events.INBOX, {"event": json.dumps(event)})
                last = event["id"]
            batch.execute()
    while not any(c["id"] == last for e in mes.poll() for c in e["data"]["caused_by"]):
        assert time.perf_counter() - began < 120, stack.log[-2000:]
    while not any(reply["data"]["event_id"] == last for reply in replies.poll()):
        pass
    return time.perf_counter() - began


class Timings(NamedTuple):
    releases: list[float]
    bursts: list[float]


def measure(stacks: Sequence[Stack], rounds: int) -> list[Timings]:
    """The stacks take turns, so that a machine whose speed drifts treats them alike."""
    found, book = [Timings([], []) for _ in stacks], [lot(f"O{i}") for i in range(OPEN_LOTS)]
    for stack in stacks:
        _fill(stack, "line-1", book)
    for first in range(0, rounds, ROUNDS_A_TURN):
        for stack, timings in zip(stacks, found, strict=True):
            for number in range(first, min(rounds, first + ROUNDS_A_TURN)):
                timings.releases.append(_release(stack, number))
            _settle(stack, stacks)
    for number in range(BURSTS):
        for stack, timings in zip(stacks, found, strict=True):
            burst = [lot(f"B{number}-{i}") for i in range(BURST)]
            timings.bursts.append(until_planned(stack, "line-1", burst))
            until_planned(stack, "line-1", book, together=True)
            _settle(stack, stacks)
    return found


def _release(stack: Stack, number: int) -> float:
    seconds = until_planned(stack, "line-1", [lot(f"R{number}")])
    stack.send("lot.cancelled", {"lot_id": f"R{number}"}, reason="Keeps the book's size")
    time.sleep(Random(number).uniform(0.15, 0.6))  # some releases meet the plant's own long search
    return seconds


def _settle(stack: Stack, stacks: Sequence[Stack]) -> None:
    """One stack's long search must not run into another's turn."""
    while len(stacks) > 1:
        time.sleep(0.8)
        if not stack.processes("solver_process"):
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=CONDITIONS, default=CONDITIONS)
    parser.add_argument("--checkout", type=Path, help="another Lotline, to run `plain` on as well")
    given = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    peer = idle_task(given.rounds)
    print("| Condition | Release, median | p95 | × idle task | Burst of 1,000 | × idle task |")
    print("|---|--:|--:|--:|--:|--:|")
    print(f"| a Celery task that does nothing | | {peer[0] * 1000:.1f} ms | 1", end=" ")
    print(f"| {peer[1]:.2f} s | 1.00 |")
    for condition in given.only:
        checkouts = {condition: None}
        if given.checkout and condition == "plain":
            checkouts = {"plain, on the other checkout": given.checkout} | checkouts
        with ExitStack() as running:
            stacks = [running.enter_context(lotline(condition, c)) for c in checkouts.values()]
            for name, timings in zip(checkouts, measure(stacks, given.rounds), strict=True):
                print(_row(name, timings, *peer), flush=True)


def _row(name: str, timings: Timings, idle_trip: float, idle_burst: float) -> str:
    trip, burst = p95(timings.releases), median(timings.bursts)
    trips = f"{median(timings.releases) * 1000:.1f} ms | {trip * 1000:.1f} ms"
    return (
        f"| {name} | {trips} | {trip / idle_trip:.0f} | {burst:.2f} s | {burst / idle_burst:.2f} |"
    )


if __name__ == "__main__":
    main()
