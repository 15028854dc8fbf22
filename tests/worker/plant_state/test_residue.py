"""What is on the filling line, whatever becomes of the lots."""

import pytest

from tests.support.lines import lot, plant
from tests.support.site import at
from tests.worker.plant_state.story import Story, xyz

PAIRS = {"pairs": [{"from": "X", "to": "Z", "hours": 20}]}


@pytest.mark.parametrize("event", ["lot.held", "lot.cancelled"])
@pytest.mark.parametrize(("hour", "start"), [(24, 24), (26, 42), (35, 43)])
def test_a_begun_lot_keeps_the_line_and_leaves_its_product(site, event, hour, start):
    line = xyz(site, "X")
    line.tell(hour, event, lot_id="A")
    line.tell(hour, "lot.released", **lot("B", 10, "Y"))
    assert line.spans("FILL") == {"B": (start, start + 10)}
    assert ("X is on line-1" in line.notes) == (hour > 24)


def test_residue_outlasts_versions_that_do_not_show_its_lot(site):
    line = xyz(site, "X")
    line.tell(35, "lot.cancelled", lot_id="A")
    line.tell(36, "lot.released", **lot("GONE", not_before=at(900)))
    line.tell(37, "lot.cancelled", lot_id="GONE")
    line.tell(90, "lot.released", **lot("B", 10, "Y"))
    assert line.start("B") == 98


def test_a_lot_amended_to_another_type_may_have_left_either(site):
    line = xyz(site, "X", changeover=PAIRS)
    line.tell(30, "lot.amended", lot_id="A", lot_type="Z")
    line.tell(30, "lot.released", **lot("B", 10, "Z"))
    assert line.start("B") == 54
    assert "Z or X may be on line-1" in line.notes


def test_a_lot_that_is_planned_again_follows_its_own_product(site):
    line = xyz(site, "X")
    line.tell(30, "lot.amended", lot_id="A", not_before=at(31))
    assert line.spans()["A"] == (34, 44)


@pytest.mark.parametrize(("hour", "start"), [(34, 38), (35, 43), (42, 50)])
def test_a_changeover_that_has_begun_may_have_set_the_line_up_for_either(site, hour, start):
    line = xyz(site, "XYX")
    line.tell(hour, "lot.held", lot_id="B")
    assert line.start("C") == start


def test_a_changeover_for_the_wrong_type_starts_again(site):
    line = xyz(site, "XY", changeover=PAIRS)
    line.tell(40, "lot.amended", lot_id="B", lot_type="Z")
    assert line.start("B") == 60


def test_of_two_lots_reported_at_once_either_may_be_last(site):
    line = xyz(site, "XYY")
    line.report(24, "started", "A")
    line.report(24, "started", "B")
    assert line.start("C") == 42


def test_a_named_type_is_on_the_line_from_its_report_on(site):
    line = xyz(site, "X")
    line.clean(24)
    line.clean(50, when=24, last_type="Q")
    line.tell(50, "lot.released", **lot("B"))
    assert line.start("B") == 58


@pytest.mark.parametrize("spelling", ["PENICILLIN G", "penicillin\u00a0g", "Ｐenicillin  G", "123"])
def test_a_type_that_nearly_matches_gets_the_plants_changeover(site, spelling):
    pairs = [{"from": name, "to": "S", "hours": 20} for name in ("Penicillin G", "00123")]
    line = Story(site, plant(strategy="fcfs", changeover={"pairs": pairs}))
    assert "is taken as" in line.tell(0, "lot.released", **lot("A", 10, spelling))["notes"][0]
    line.tell(0, "lot.released", **lot("B", 10, "S"))
    assert line.start("B") == 54


def test_a_later_configuration_may_name_the_type(site):
    line = xyz(site, "xz")
    line.tell(26, "plant.configured", **plant(strategy="fcfs", changeover=PAIRS))
    assert line.start("B") == 54
    assert not line.tell(26, "lot.released", **lot("B", 10, "z"))["replans"]


def test_types_that_the_plant_tells_apart_stay_apart(site):
    pairs = [{"from": "ab", "to": "AB", "hours": 20}]
    line = Story(
        site,
        plant(strategy="fcfs", changeover={"pairs": pairs}),
        lot("A", 10, "ab"),
        lot("B", 10, "AB"),
    )
    assert line.start("B") == 54
    (error,) = line.send(0, "lot.released", **lot("C", 10, "Ab"))["errors"]
    assert "'AB' or 'ab'" in error["message"]
