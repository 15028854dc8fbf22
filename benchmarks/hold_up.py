"""How long one plant's largest events hold up another plant's replies.

python -m benchmarks.hold_up [--model NAME] [--postgresql]
"""

import argparse
import json
import tempfile
import threading
import time
from contextlib import closing, nullcontext
from pathlib import Path

from benchmarks.largest_events import LOTS, MODELS, Step, story
from integration.client import Client
from integration.store.database import Database
from integration.streams import embedded
from schemas import events
from tests.support.servers import PostgresServer, eventually
from tests.support.site import START
from tests.support.stack import Stack
from worker.admin.submission import is_settled
from worker.runtime.clock import FileClock
from worker.runtime.settings import Settings

SMALL, LARGE = "small", "large"
PAUSE_SECONDS = 0.1


class Probe(threading.Thread):
    """Sends the small plant an event ten times a second, and times each reply."""

    def __init__(self, url: str) -> None:
        super().__init__(daemon=True)
        self._client, self.over = Client(url), threading.Event()
        self.waits: list[float] = []

    def run(self) -> None:
        plant = {"id": SMALL, "model": "filling", "strategy": "fcfs"}
        while not self.over.wait(PAUSE_SECONDS):
            began = time.monotonic()
            event = events.envelope(events.PLANT_CONFIGURED, SMALL, plant)
            self._client.send(event, timeout=300, resend_after=300)
            self.waits.append(time.monotonic() - began)

    def longest_since_last_asked(self) -> float:
        known = len(self.waits)
        eventually(lambda: len(self.waits) > known, 300)
        waits, self.waits = self.waits, []
        return max(waits)


def play(stack: Stack, database: Database, step: Step) -> None:
    """Until the event is answered and planned for."""
    given = {"source": "erp", "reason": "benchmark"} | step.attributes
    text = json.dumps(events.envelope(f"lotline.{step.kind}.v1", LARGE, step.data, **given))
    entry_id = stack.redis.xadd(events.INBOX, {events.FIELD: text})

    def answered() -> bool:
        time.sleep(PAUSE_SECONDS)
        latest = stack.redis.xrevrange(events.REPLIES, count=20)
        return any(entry_id in fields[b"event"] for _, fields in latest)

    eventually(answered, 300)
    eventually(lambda: time.sleep(0.2) or is_settled(database, LARGE, searched=False), 600)


def measure(model: str, lots: int, database_url: str | None) -> tuple[float, dict[str, float]]:
    """The median wait beside no other event, and the longest beside each."""
    steps = list(story(model, LARGE, lots))
    with tempfile.TemporaryDirectory() as folder:
        data, clock = Path(folder, "data"), Path(folder, "clock")
        FileClock(clock).set(START)
        with closing(Stack(Path(folder), database_url=database_url, clock_file=clock)) as stack:
            stack.start()
            database = Database(Settings(data_dir=data, database_url=database_url).database)
            (probe := Probe(embedded.socket_url(data))).start()
            eventually(lambda: len(probe.waits) >= 20)
            alone, longest = sorted(probe.waits)[10], {}
            probe.longest_since_last_asked()
            for step in steps:
                play(stack, database, step)
                longest[step.title] = probe.longest_since_last_asked()
            probe.over.set()
            probe.join()
            stack.stop()
            database.close()
    return alone, longest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", choices=MODELS, action="append", help="default: all")
    parser.add_argument("--lots", type=int, default=LOTS)
    parser.add_argument("--postgresql", action="store_true")
    given = parser.parse_args()
    with closing(PostgresServer()) if given.postgresql else nullcontext() as postgres:
        for model in given.model or MODELS:
            alone, longest = measure(model, given.lots, postgres and postgres.new_database())
            print(f"{model}: a reply takes {alone * 1000:.0f} ms beside no other event")
            for title, seconds in longest.items():
                print(f"  {title:24} {seconds:5.2f} s  {seconds / alone:5.0f} x", flush=True)


if __name__ == "__main__":
    main()
