"""What is wrong in a site's problem is named with its place and a remedy."""

import pytest

from schemas.errors import InputError
from schemas.models import read_problem
from tests.support.lines import lot, plant
from tests.support.site import at

LINES = [{"id": "fill-1", "types": ["X"]}, {"id": "fill-2", "types": ["Y"]}]
DAYS = {"from": "06:00", "to": "14:00"}


def matrix(*hours, types="XY"):
    return {"changeover": {"matrix": {"types": list(types), "hours": hours}}}


def after(name, other):
    return lot(name, pin={"after": other})


@pytest.mark.parametrize(
    ("fields", "given", "place", "told"),
    [
        ({}, {"lots": [lot("A", lines=["fill1"])]}, "lots[0].lines[0]", "'fill-1'"),
        ({}, {"lots": [lot("A", pin={"line": "fill-9"})]}, "lots[0].pin.line", "no line 'fill-9'"),
        ({}, {"lots": [lot("A", pin={})]}, "lots[0].pin", "Give `line`"),
        ({}, {"states": {"fill-9": {"cleaned_at": at(0)}}}, "states.fill-9", "no line"),
        ({}, {"state": {"cleaned_at": at(0)}}, "state", "Give `states`"),
        ({}, {"lots": [lot("A", 1, "Z")]}, "lots[0].lot_type", "no line is qualified"),
        ({}, {"lots": [lot("A", lines=["fill-2"])]}, "lots[0].lines", "List one of fill-1"),
        ({}, {"lots": [lot("A", 121)]}, "lots[0].vials", "at most 120,000"),
        ({}, {"lots": [after("A", "B"), after("B", "A")]}, "lots[0].pin.after", "circle"),
        ({}, {"lots": [after("A", "A")]}, "lots[0].pin.after", "circle"),
        (
            {"calendar": DAYS, "clean_hours": 2},
            {"lots": [lot("A", 9)]},
            "lots[0].vials",
            "open period",
        ),
        ({"calendar": DAYS}, {}, "plant.lines[0].calendar", "Open for longer"),
        (matrix([0, 1], [1]), {}, "plant.changeover.matrix.hours[1]", "1 cells for 2 types"),
        (matrix([0, 1]), {}, "plant.changeover.matrix.hours", "1 rows for 2 types"),
        (matrix([0, 1], [1, 0], types="XX"), {}, "plant.changeover.matrix.types[1]", "twice"),
        ({"lines": LINES * 2}, {}, "plant.lines[2].id", "twice"),
        ({"lines": [{"id": f"l{n}"} for n in range(51)]}, {}, "plant.lines", "50"),
        (
            {"downtime": [{"resource": "x", "start": at(0), "end": at(1)}]},
            {},
            "plant.downtime[0].resource",
            "'x'",
        ),
    ],
)
def test_bad_input_is_placed(fields, given, place, told):
    with pytest.raises(InputError) as caught:
        read_problem(
            {"plant": plant(**{"lines": LINES} | fields), "start": at(0), "lots": []} | given
        )
    (fault,) = caught.value.faults
    assert fault.field == place and fault.remedy and told in str(fault)


def test_a_product_that_the_matrix_lacks_is_noted_once_with_its_first_lot():
    lots = [lot("A"), lot("B", 1, "Z"), lot("C", 1, "Z")]
    (note,) = read_problem(
        {"plant": plant(**matrix([0, 1], [1, 0])), "start": at(0), "lots": lots}
    ).notes
    assert note.startswith("Lot B (lots[1]): The type 'Z' is not in the changeover matrix")
