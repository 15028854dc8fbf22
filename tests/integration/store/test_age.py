"""What a query reads does not grow with a plant's past. SQLite's steps are counted, not timed."""

from contextlib import closing

import pytest
from sqlalchemy import Engine, event

from integration.audit import search
from integration.review import signatures
from integration.store import gaps, trail
from integration.store.database import Database
from integration.store.tables import audit as table
from schemas import audit
from schemas.accounts import Account
from tests.support.site import Site, at

REVIEWER = Account(name="qa", printed_name="Q", role="reviewer")


def grow_older(site, days):
    for day in days:
        site.accept("downtime.reported", {"start": at(day), "end": at(day + 0.5)})
        site.accept("lot.released", {"lot_id": f"L{day}", "lot_type": "A", "vials": 100})
        site.accept("lot.held", {"lot_id": f"L{day}"})
        site.accept("lot.cancelled", {"lot_id": f"L{day}"})
        with site.database.write() as connection:
            last = trail.append(connection, audit.Entry(audit.SIGNED_IN))
            subject = signatures.Subject(1, last, False, site.plant if day else "")
            signatures.sign(connection, REVIEWER, subject, "Reviewed", "Seen")


def find_open_gaps(site):
    with site.database.read() as connection:
        assert gaps.unacknowledged(connection) == []


def find_recent_ends_of_holds(site):
    with site.database.read() as connection:
        recent = table.c.sequence > trail.head(connection).sequence - 5
        query = search.other_ends_of_holds(recent, table.c.plant == site.plant)
        assert connection.execute(query).all() == []


def count_some(site):
    with site.database.read() as connection:
        assert search.count(connection, search.Filter(site.plant), most=10) == 10


@pytest.mark.parametrize(
    "work", [Site.retract_a_stop, find_open_gaps, find_recent_ends_of_holds, count_some]
)
def test_it_takes_no_more_steps_at_ten_times_the_age(tmp_path, request, work):
    steps = []

    def count_steps(connection, *_):
        connection.set_progress_handler(lambda: steps.append(1), 1)

    event.listen(Engine, "checkout", count_steps)
    request.addfinalizer(lambda: event.remove(Engine, "checkout", count_steps))
    with closing(Database(f"sqlite:///{tmp_path}/lotline.db", create=True)) as database:
        site, taken = Site(database), []
        site.accept("plant.configured", {"id": site.plant, "model": "filling"})
        with database.write() as connection:
            trail.append(connection, audit.Entry(audit.INBOX_GAP))
        for days in (range(4), range(4, 40)):
            grow_older(site, days)
            steps.clear()
            work(site)
            taken.append(len(steps))
    assert 0 < taken[1] <= 1.1 * taken[0]
