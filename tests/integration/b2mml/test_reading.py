import pytest
from lxml import etree

from schemas.errors import InputError
from schemas.filling import FillingLot
from schemas.models import read_plant
from tests.integration.b2mml.messages import (
    V0401,
    V0600,
    V0701,
    material,
    order,
    quantity,
    request,
    schedule,
    segment,
    tag,
)
from tests.integration.files.reader import rows

A1 = [("A1", "VialE", 100_000)]


def plant(**given):
    return read_plant({"id": "line-1", "model": "filling"} | given)


def scope(name, level, *inner):
    named = tag("EquipmentID", name) + tag("EquipmentElementLevel", level)
    return tag("HierarchyScope", named, *inner)


@pytest.mark.parametrize("verb", ["", "Sync", "Process"])
@pytest.mark.parametrize(
    ("kind", "namespace"),
    [("Production", V0401), ("Production", V0600), ("Operations", V0600), ("Operations", V0701)],
)
def test_every_version_and_wrapper_gives_the_same_lot(reader, kind, namespace, verb):
    times = tag("EarliestStartTime", "2027-01-05T08:00:00+01:00")
    work = segment(times, material("BULK", "80.5", "KG", "Consumed"), material("007"))
    ends = tag("EndTime", "2027-01-09T00:00:00Z") + tag("Priority", "3")
    text = schedule(request(ends, work, kind=kind), kind=kind, namespace=namespace, verb=verb)
    assert [lot.as_json() for lot in reader.book(text).problem.lots] == [
        {"lot_id": "007", "lot_type": "VialE", "vials": 100_000, "priority": 3.0}
        | {"not_before": "2027-01-05T07:00:00Z", "due": "2027-01-09T00:00:00Z"}
    ]


def schema_elements(folder):
    """The names of the elements in each type of a version's schemas."""
    found = {}
    for file in folder.glob("*.xsd"):
        for kind in etree.parse(file).getroot().iterchildren("{*}*"):
            names = (e.get("name") or e.get("ref") for e in kind.iter("{*}element"))
            found.setdefault(kind.get("name"), []).extend(n for n in names if ":" not in n)
    return found


@pytest.mark.parametrize(
    ("version", "kind", "namespace"),
    [
        ("v0401", "Production", V0401),
        ("v0600", "Production", V0600),
        ("v0600", "Operations", V0600),
        ("v0700", "Operations", V0701),
    ],
)
def test_no_element_of_the_schemas_is_taken_for_a_misspelling(
    reader, outside, version, kind, namespace
):
    types = schema_elements(outside("B2MML_SCHEMAS") / version)
    prefix = "Op" if kind == "Operations" else ""

    def others(name):
        names = set(types[f"{name}Type"]) - {"MaterialProducedRequirement"}  # a second lot
        return "".join(f"<{child}/>" for child in sorted(names))

    anything = tag("SegmentResponse", *(f"<{name}/>" for names in types.values() for name in names))
    made = material(more=others(f"{prefix}MaterialRequirement"))
    work = segment(made, others(f"{prefix}SegmentRequirement"))
    asked = request(work, others(f"{kind}Request"), anything, kind=kind)
    text = schedule(asked, kind=kind, namespace=namespace)
    assert "<Description/>" in work
    assert rows(reader.book(text)) == A1


@pytest.mark.parametrize("name", ["SegmentRequirementID", "OperationsRequestID"])
def test_a_reference_to_a_part_is_no_misspelling_of_it(reader, name):
    response = tag("RequestedSegmentResponse", tag("ID", "R"), tag(name, "PO-1"))
    assert rows(reader.book(schedule(request(segment(material(), tag(name, "1")), response)))) == A1


def test_a_code_may_be_given_as_an_other_value(reader):
    def with_codes(state):
        made = material(use="Other").replace("<MaterialUse", '<MaterialUse OtherValue="Produced"')
        named = f'<RequestState OtherValue="{state}">Other</RequestState>'
        return schedule(request(segment(made), named), namespace=V0600)

    assert rows(reader.book(with_codes("Ready"))) == A1
    with pytest.raises(InputError, match="in the state 'Held'"):
        reader.book(with_codes("Held"))


def test_a_produced_requirement_without_a_lot_takes_the_id_of_its_request(reader):
    produced = material(None, use=None).replace("MaterialReq", "MaterialProducedReq")
    assert rows(reader.book(schedule(request(segment(produced))))) == [("PO-1", "VialE", 100_000)]


def test_a_count_is_chosen_from_among_other_quantities(reader):
    text = schedule(order(amount="52.5", unit="KG", more=quantity("1.0E5", "H87")))
    assert rows(reader.book(text)) == A1


def test_only_what_is_made_on_this_plant_is_a_lot(reader):
    bulk = segment(material("B", "50", "L"), on="mixer")
    book = reader.book(schedule(request(bulk, segment(material(), material("A2")))))
    assert [row[0] for row in rows(book)] == ["A1", "A2"]
    assert "'mixer'" in book.notes[0]


def test_a_site_is_not_a_line(reader):
    work = segment(material(), on=None)
    assert rows(reader.book(schedule(request(scope("Basel", "Site"), work)))) == A1
    elsewhere = scope("Basel", "Site", scope("line-2", "ProductionLine"))
    assert "'line-2' is not plant line-1" in reader.refusal(schedule(request(elsewhere, work)))


def test_the_plant_settles_local_times_and_priorities(reader):
    given = tag("StartTime", "2027-01-05T08:00:00") + tag("Priority", "4")
    berlin = plant(timezone="Europe/Berlin", b2mml_priority="rank")
    book = reader.book(schedule(request(given, segment(material()))), plant=berlin)
    lot = book.problem.lots[0].as_json()
    assert (lot["not_before"], lot["priority"]) == ("2027-01-05T07:00:00Z", 0.25)
    assert book.notes == ("Times without an offset are read in Europe/Berlin.",)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (schedule(order(unit="KG")), "in 'KG' is not a count of vials"),
        (schedule(order(amount="100,000")), "'100,000' is not a number"),
        (schedule(order(amount="616.853")), "not a whole number"),
        (schedule(order(amount="0")), "out of range"),
        (schedule(order(more=quantity("5"))), "two counts"),
        (schedule(order(more=tag("MaterialLotID", "A2"))), "given twice"),
        (schedule(order(use="Consumed")), "no produced material"),
        (schedule(order(on="line-2")), "'line-2' is not plant line-1"),
        (schedule(order(), order()), "listed twice"),
        (schedule(request(segment(material(), material(None)))), "produces several"),
        (schedule(request(tag("RequestState", "Cancelled"), segment(material()))), "'Cancelled'"),
        (schedule(request(segment(tag("LatestEndtime", "x"), material()))), "'LatestEndTime'?"),
        (schedule(request(tag("EndTime", "03/04/2027"), segment(material()))), "not an ISO 8601"),
        (schedule(order(), verb="Sync", action="Delete"), "lot.cancelled"),
        (schedule(order(), verb="Sync", action="Replaced"), "--mode replace"),
        (schedule(order(), verb="Cancel"), "lot.cancelled"),
        (schedule(order(), namespace="urn:other"), "'urn:other'"),
        (schedule(), "no request"),
        (schedule(order())[:-30], "not well-formed"),
        (schedule(order("&outside;")), "not well-formed"),
        (schedule("<a>" * 40, "</a>" * 40), "nested more than 32"),
        (schedule("<a>" * 4000), "nested more than 32"),
        (schedule("<a/>" * 1_000_001), "limit of 1,000,000 tags"),
        ('<?xml version="1.0" encoding="utf-7"?>' + schedule(order()), "'utf-7' is not read"),
    ],
    ids=lambda value: value[:30],
)
def test_what_could_be_misread_is_refused(reader, text, said):
    assert said in reader.refusal(text)


def test_all_errors_come_at_once_with_line_path_and_value(reader):
    text = schedule(order(unit="L"), order("A2"), order("A3", amount="9000000"))
    unit, size = reader.faults(text)
    path = "/OperationsSchedule/OperationsRequest[3]/SegmentRequirement/MaterialRequirement"
    line = text[: text.index("9000000")].count("\n") + 1
    assert size.field.endswith(f"line {line}, {path}/Quantity/QuantityString")
    assert (unit.value, size.value) == ("L", 9_000_000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
def test_any_encoding_is_read_and_none_hides_a_dtd(reader, encoding):
    head = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\n<!-- export -->'
    assert rows(reader.book((head + schedule(order("Ř1"))).encode(encoding)))[0][0] == "Ř1"
    dtd = '<!DOCTYPE x [<!ENTITY lot "A1">]>'
    assert "DOCTYPE" in reader.refusal((head + dtd + schedule(order("&lot;"))).encode(encoding))


def test_a_model_that_counts_nothing_refuses_by_name(reader, monkeypatch):
    monkeypatch.setattr(FillingLot, "counted", None)
    assert "'filling', which takes no B2MML" in reader.refusal(schedule(order()))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("courbon_PRO*", "in 'KG' is not a count"),
        ("courbon_LOT*", "'SyncMaterialInformation', not a B2MML schedule"),
        ("courbon_MAT*", "not a B2MML schedule"),
        ("cocop_*Schedule.xml", "in 't/h' or 't' is not a count"),
        ("cocop_*Kinds.xml", "no produced material"),
        ("cocop_*EmptyItems.xml", "no produced material"),
        ("cocop_*EmptySched.xml", "no request"),
    ],
)
def test_other_vendors_messages_get_a_precise_answer(reader, outside, name, said):
    (sample,) = outside("B2MML_SAMPLES").glob(name)
    assert said in reader.refusal(sample.read_bytes())
