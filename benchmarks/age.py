"""What events and pages cost as a plant grows old: python -m benchmarks.age"""

import argparse
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import httpx
import structlog

from benchmarks.history import add_work
from benchmarks.review import seconds
from benchmarks.speed import lot
from integration.accounts import access, accounts
from integration.review.coverage import NO_PLANT
from integration.review.signatures import Subject, sign
from integration.review.visit import book_of
from integration.store import gaps, trail
from integration.store.database import Database
from schemas.accounts import Account
from schemas.audit import INBOX_GAP, Entry
from schemas.times import iso
from tests.support.reviewing import sign_range, sign_version
from tests.support.site import Site
from tests.support.stack import Stack
from worker.runtime.clock import FileClock

PAGES = {
    "Plants": "/",
    "The desk": "/desk?plant=line-1",
    "Lots": "/lots?plant=line-1",
    "A version": "/version?plant=line-1",
    "Versions": "/plant?plant=line-1",
    "A lot's history": "/lot?plant=line-1&lot={lot}",
    "A lot's story": "/lot/story?plant=line-1&lot={lot}",
    "The review queue": "/review?plant=line-1",
    "The trail": "/trail",
    "A plant's trail": "/trail?plant=line-1",
}


@contextmanager
def new_site() -> Iterator[tuple[Site, Stack]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Stack(Path(folder), review_port=0, clock_file=f"{folder}/clock")) as stack,
        closing(Database(f"sqlite:///{folder}/data/lotline.db", create=True)) as database,
    ):
        yield Site(database), stack


def page_times(site: Site, stack: Stack, lot_id: str) -> dict[str, float]:
    account = Account(name="qa", printed_name="QA", role="reviewer")
    FileClock(stack.folder / "clock").set(site.now)
    with site.database.write() as connection:
        accounts.add(connection, account, "no password", Entry(""))
    stack.start("review")
    address = re.findall(r"http://\S+", (stack.folder / "stdout-0").read_text())[0]
    cookies = {"lotline_session": access.sign_in(site.database, account, "127.0.0.1")}
    with httpx.Client(base_url=address, cookies=cookies, trust_env=False, timeout=60) as client:

        def ask(page: str) -> None:
            client.get(page.format(lot=lot_id)).raise_for_status()

        return {name: seconds(partial(ask, page), 7) for name, page in PAGES.items()}


def daily_routine(site: Site) -> Callable[[], None]:
    """Three short stops, each with its version signed, five holds, and then both queues.

    The ERP also sends its unchanged configuration each hour.
    """
    first = 1

    def routine() -> None:
        nonlocal first
        for _ in range(3):
            stop = {"start": iso(site.now), "end": iso(site.now + 60), "breaks_clean": False}
            site.send("downtime.reported", stop)
            site.now += 60
            sign_version(site)
        for number in range(5):
            held = lot(f"held-{site.now}-{number}")
            site.accept("lot.released", held)
            for kind in ("lot.held", "lot.cancelled"):
                site.accept(kind, {"lot_id": held["lot_id"]})
        with site.database.read() as connection:
            plant = book_of(connection, site.plant).plant.as_json()
        for _ in range(24):
            site.accept("plant.configured", plant)
        sign_range(site, first, NO_PLANT)
        first = sign_range(site, first, site.plant)

    return routine


def add_signed_gap(site: Site) -> None:
    reviewer = Account(name="qa", printed_name="QA", role="reviewer")
    with site.database.write() as connection:
        gap = Subject(1, trail.append(connection, Entry(INBOX_GAP)), False, NO_PLANT)
        sign(connection, reviewer, gap, "Reviewed", "Nothing was sent then")


def after_days(days: int) -> dict[str, float]:
    with new_site() as (site, stack):
        add_signed_gap(site)
        add_work(site, days, daily_routine(site))
        new = (lot(f"new-{number}") for number in range(15))
        release = seconds(lambda: site.send("lot.released", next(new)), 15)
        fill = next(a for a in site.schedule.activities if a.lot_id and a.start > site.now)
        times = {"A release, planned": release}
        times["A stop and its retraction"] = seconds(site.retract_a_stop, 15)
        with site.database.read() as connection:
            times["Open gaps, for `status`"] = seconds(partial(gaps.unacknowledged, connection), 15)
        return times | page_times(site, stack, fill.lot_id)


def story_after(moves: int) -> float:
    with new_site() as (site, stack):
        site.send("plant.configured", {"id": site.plant, "model": "filling"})
        site.send("lots.submitted", {"lots": [lot(f"L{number}") for number in range(20)]})
        for number in range(1, moves + 1):
            stop = {"start": iso(site.now), "end": iso(site.now + 600 * number)}
            site.send("downtime.reported", stop)
            sign_version(site)
        return page_times(site, stack, "L7")["A lot's story"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    days = parser.parse_args().days
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    young, old = after_days(days // 10), after_days(days)
    moved = "The story of a lot that 2,500 signed versions moved"
    young[moved], old[moved] = story_after(250), story_after(2_500)
    print(f"| After {days} days | Time | × at a tenth of the age |\n|---|--:|--:|")
    for name, time in old.items():
        print(f"| {name} | {time * 1000:.0f} ms | {time / young[name]:.1f} |")


if __name__ == "__main__":
    main()
