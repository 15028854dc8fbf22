"""The storage that a year of a busy line takes: python -m benchmarks.storage"""

import argparse
import tempfile
from pathlib import Path

import structlog

from benchmarks.history import add_work
from integration.store.database import Database
from tests.support.site import Site


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    days = parser.parse_args().days
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "lotline.db")
        site = Site(Database(f"sqlite:///{file}", create=True))
        lots, sent_bytes = add_work(site, days)
        records, versions = len(site.records()), site.version
        site.database.close()
        size = file.stat().st_size
    print(f"{days} days: {lots:,} lots, {versions:,} versions, {records:,} audit records")
    print(f"SQLite: {size / 1e6:,.0f} MB, {size / sent_bytes:.2f} × the schedules that were sent")
    print(f"Redis: {sent_bytes / days * 7 / 1e6:,.1f} MB of schedules in a week's retention")


if __name__ == "__main__":
    main()
