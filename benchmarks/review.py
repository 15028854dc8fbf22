"""Page times and verification with a long trail: python -m benchmarks.review

Pages are set beside the same pages with a short trail. Verification is set beside a loop that
only reads the same records and hashes them.
"""

import argparse
import hashlib
import re
import sqlite3
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median

import httpx
import structlog

from benchmarks.history import add_history
from benchmarks.speed import lot
from integration.audit.verify import verify
from integration.review import access, accounts
from integration.store.database import Database
from schemas.accounts import Account
from schemas.audit import Entry
from tests.support.site import START, Site
from tests.support.stack import Stack

PAGES = {
    "Plants": "/",
    "A version of 500 lots": "/version?plant=line-1",
    "Two versions compared": "/compare?plant=line-1&old=1&new={version}",
    "A lot's history": "/lot?plant=line-1&lot=P2-7",
    "The trail": "/trail",
    "Exceptions": "/trail?exceptions=1",
    "Filtered by who and why": "/trail?who=planner.3&why=campaign",
    "Sorted by why, a middle page": "/trail?sort=why&page={middle}",
}


def seconds(work: Callable[[], object], times: int = 1) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return median(once() for _ in range(times))


def measure(records: int) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Stack(Path(folder), review_port=0)) as stack,
    ):
        file = Path(folder, "data", "lotline.db")
        database = Database(f"sqlite:///{file}", create=True)
        add_history(database, "line-1", records, START)
        site, account = Site(database), Account(name="qa", printed_name="QA", role="reviewer")
        site.send("lots.submitted", {"lots": [lot(f"L{n}") for n in range(500)]}, id="last")
        with database.write() as connection:
            accounts.add(connection, account, "no password", Entry(""))
        stack.start("review")
        address = re.findall(r"http://\S+", (stack.folder / "stdout-0").read_text())[0]
        cookies = {"lotline_session": access.sign_in(database, account, "127.0.0.1")}
        with httpx.Client(base_url=address, cookies=cookies, trust_env=False) as client:
            terms = {"version": site.version, "middle": records // 200}
            found = {
                name: seconds(lambda p=page: client.get(p.format(**terms)).raise_for_status(), 7)
                for name, page in PAGES.items()
            }
        found["verify"] = seconds(lambda: _verify(database))
        found["hash"] = seconds(lambda: _only_hash(file))
        tracemalloc.start()
        _verify(database)
        found["memory"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found


def _verify(database: Database) -> None:
    with database.read() as connection:
        assert verify(connection).fault is None


def _only_hash(file: Path) -> None:
    with closing(sqlite3.connect(file)) as link:
        for row in link.execute("SELECT * FROM audit"):
            hashlib.sha256("".join(map(str, row)).encode()).hexdigest()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    records = parser.parse_args().records
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    short, long = measure(1000), measure(records)
    print(f"| Page | With {records:,} records | × with 1,000 |\n|---|---|---|")
    for name in PAGES:
        print(f"| {name} | {long[name] * 1000:.0f} ms | {long[name] / short[name]:.1f} |")
    print(
        f"Verified in {long['verify']:.1f} s, {long['verify'] / long['hash']:.1f} × hashing alone."
    )
    memory = f"{long['memory'] / 1e6:.1f} MB, {long['memory'] / short['memory']:.1f} × with 1,000"
    print(f"Its peak of Python memory: {memory}.")


if __name__ == "__main__":
    main()
