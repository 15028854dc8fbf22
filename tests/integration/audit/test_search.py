import pytest

from integration.audit import search
from integration.store import trail
from schemas.audit import Entry

# The texts of one group differ only in case or Unicode form.
GROUPS = [
    ["müller", "MÜLLER", "Mu\u0308ller"],
    ["muller", "MULLER"],
    ["Straße", "STRASSE", "STRAẞE"],
    ["ΟΔΟΣ", "οδος"],
    ["Ёлкин", "ёЛКИН"],
    ["é.*(1", "É.*(1"],
    ["50%_/\\"],
    ["50xy/\\"],
]


@pytest.fixture
def found(database):
    with database.write() as connection:
        for text in (text for group in GROUPS for text in group):
            trail.append(connection, Entry("a", "p", text, f"by {text}.", None, f"for {text}"))

    def lots(**terms):
        with database.read() as connection:
            records = search.page(connection, search.Filter(**terms), "when", False, 0, 99)
        return [record.lot_id for record in records]

    return lots


def test_who_why_and_lot_are_found_in_any_case(found):
    for group in GROUPS:
        for text in group:
            assert found(actor=text) == found(reason=text) == found(lot=text) == group


def test_a_lot_is_matched_whole(found):
    assert found(lot="ÜLLER") == found(lot="ULLER") == []
    assert found(actor="ÜLLER") == GROUPS[0]


def test_the_longest_text_can_be_looked_for(found):
    assert found(reason="Größe " * 333) == []
