"""Each kind of tampering, by someone who can switch off the database's own guards."""

import pytest

from integration.audit import checkpoints
from integration.audit.verify import verify
from schemas.errors import InputError
from tests.support.lines import lot, started
from tests.support.site import Site, at
from tests.support.tampering import rewrite, switch_off_guards

STATEMENTS = {
    "Record 3 was edited": ["UPDATE audit SET actor = 'nobody' WHERE sequence = 3"],
    "Record 5 was edited": ["UPDATE audit SET previous_hash = hash WHERE sequence = 5"],
    "Record 4 was edited": ["UPDATE audit SET details_value = '{' WHERE sequence = 4"],
    "Record 1 was removed": ["DELETE FROM audit WHERE sequence = 1"],
    "Record 3 was removed": ["DELETE FROM audit WHERE sequence = 3"],
    "Record 8 was removed": ["DELETE FROM audit WHERE sequence >= 8"],
    "Record 5 was removed": [
        "DELETE FROM audit WHERE sequence = 5",
        "UPDATE audit SET sequence = sequence + 100 WHERE sequence > 5",
        "UPDATE audit SET sequence = sequence - 101 WHERE sequence > 5",
    ],
    "Record 2 was reordered": [
        "UPDATE audit SET sequence = 0 WHERE sequence = 2",
        "UPDATE audit SET sequence = 2 WHERE sequence = 3",
        "UPDATE audit SET sequence = 3 WHERE sequence = 0",
    ],
    "Version 1 of plant line-1 is not": [
        "UPDATE versions SET schedule = replace(schedule, 'B', 'Z')"
    ],
    "Version 2 of plant line-1 is missing": ["DELETE FROM versions WHERE version = 2"],
    "4 schedules are stored": [
        "INSERT INTO versions SELECT plant, 9, 1, 1, method, schedule FROM versions LIMIT 1"
    ],
    "Lot B in the order book": ["UPDATE lots SET state = replace(state, 'held', 'released')"],
    "Lot A in the order book of line-1 is": ["UPDATE lots SET closed = TRUE WHERE lot_id = 'A'"],
    "Lot A in the order book": ["DELETE FROM lots WHERE lot_id = 'A'"],
    "Lot Z in": [
        "INSERT INTO lots (plant, lot_id, position, closed, state)"
        " SELECT plant, 'Z', position, closed, state FROM lots LIMIT 1"
    ],
    "plant line-1 does not match": ["UPDATE configurations SET body = replace(body, '120', '999')"],
    "line-1 does not match record": ["UPDATE plants SET config = 'another'"],
    "stored plant line-1 does not": ["DELETE FROM configurations"],
    "line-1 does not match record 7": ["UPDATE plants SET reports = '{}'"],
    "past work stored": ["UPDATE plants SET version = 1"],
    "no longer stored": ["DELETE FROM plants"],
}


@pytest.fixture
def site(database):
    site = started(Site(database), lot("A"), lot("B"))
    site.send("lot.held", {"lot_id": "B"}, reason="OOS")
    site.send("downtime.reported", {"start": at(30), "end": at(40)})
    switch_off_guards(database)
    assert (len(site.records()), fault(site)) == (8, "None")
    return site


def fault(site, heads=()):
    with site.database.read() as connection:
        return str(verify(connection, heads).fault)


@pytest.mark.parametrize("finding", STATEMENTS)
def test_tampering_is_named(site, finding):
    with site.database.write() as connection:
        for statement in STATEMENTS[finding]:
            connection.exec_driver_sql(statement)
    assert finding in fault(site)


def test_an_inserted_record_with_a_good_hash(site):
    records = site.records()
    rewrite(
        site.database, [*records[:5], records[4]._replace(actor="forger"), *records[5:]], rehash=[6]
    )
    assert "Record 6 was inserted" in fault(site)


def test_an_edited_record_with_a_good_hash(site):
    rewrite(
        site.database,
        [r._replace(reason="x") if r.sequence == 5 else r for r in site.records()],
        [5],
    )
    assert "Record 5 was edited" in fault(site)


def test_a_full_rewrite_shows_against_published_heads(site):
    heads = list(checkpoints.in_events(site.published(), "lotline:schedules"))
    rewrite(
        site.database, [r._replace(reason="x") if r.sequence == 5 else r for r in site.records()]
    )
    assert fault(site) == "None"
    assert "Record 6 or an earlier one was rewritten" in fault(site, heads)


def test_a_cut_off_tail_shows_against_a_checkpoint(site, tmp_path):
    (tmp_path / "heads").touch()
    with pytest.raises(InputError, match="no checkpoint"):
        checkpoints.required(tmp_path / "heads")
    site.take("{")
    last = site.records()[-1]
    for _ in range(2):
        checkpoints.append(tmp_path / "heads", last)
    heads = list(checkpoints.read(tmp_path / "heads"))
    assert (len(heads), fault(site, heads)) == (1, "None")
    rewrite(site.database, site.records()[:-1])
    assert fault(site) == "None"
    assert "Record 9 was removed" in fault(site, heads)
