"""Changeovers, qualifications and rates, in the shapes in which plants keep them."""

import io
import json
from datetime import time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from integration.files.hints import Hints
from integration.files.master_data.plant import MasterData, MasterFiles, readable
from schemas.errors import InputError
from schemas.models import read_plant
from tests.support.properties import examples

MATRIX = {"types": ["A", "B"], "hours": [[None, 1.5], [3, None]]}
ROWS = "from,to,hours\nA,B,1.5\nB,A,3\n"
LINES = [
    {"id": "L1", "types": ["A", "B"], "rates": {"A": 12000, "B": 9000}},
    {"id": "L2", "types": ["B"], "rates": {"B": 24000}},
]
RATES = "Product,L1,L2\nA,12000,\nB,9000,24000\n"


@pytest.fixture
def make(tmp_path):
    def made(base=(), hints=(), rows_are=None, allow_missing=False, sheets=(), **tables):
        paths = {kind: tmp_path / kind for kind in tables}
        for kind, content in tables.items():
            paths[kind].write_bytes(content.encode() if isinstance(content, str) else content)
        files = MasterFiles(paths, Hints(**dict(hints)), dict(sheets), rows_are, allow_missing)
        return MasterData(read_plant({"id": "site", "model": "filling", **dict(base)}), files)

    return made


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        ROWS,
        "\ufefffrom_sku,to_sku,setup_hours,conv_to_org\r\nA,B,1.5,0\r\nB,A,3,1\r\nB,A,3.0,1\r\n",
        "Rüstzeiten\n\nVon;Nach;Dauer\nA;B;1,5\nB;A;3\n",
        "Previous product\tNext product\tChangeover (min)\nA\tB\t90\nb\tA\t180\n",
        "from,to,time\nA,B,1:30\nB,A,03:00:00\nA,A,\n",
        ",A,B\nA,,1.5\nB,3,\n",
        "From \\ To;B;A\nA;1,5;-\nB;X;3\n",
        "Changeovers in minutes\n,,A,B\n,A,,90\n,B,180,\n\nAs agreed with quality assurance.\n",
        ",,To,\n,,A,B\nFrom,A,,1.5\n,B,3,\n",
        workbook(Times=[[None, "A", "B"], ["A", None, time(1, 30)], ["B", 3]]),
    ],
)
def test_a_matrix_in_any_shape(make, table):
    made = make(changeovers=table)
    assert made.plant["changeover"] == {"matrix": MATRIX}
    assert sum("same_hours holds" in note for note in made.notes) == 1


def test_a_matrix_that_reads_down_its_columns_has_to_say_so(make):
    table = "To \\ From,A,B\nA,,3\nB,1.5,\n"
    with pytest.raises(InputError, match="--rows-are"):
        make(changeovers=table)
    assert make(changeovers=table, rows_are="to").plant["changeover"] == {"matrix": MATRIX}


def test_a_column_of_lines_gives_each_its_matrix_under_the_plants_levels(make):
    table = "line,from,to,hours\nL1,A,B,1.5\nL1,B,A,3\nL2,A,B,7\nL2,B,A,7\n"
    made = make({"changeover": {"same_hours": 2}}, changeovers=table).plant
    assert [list(line["changeover"]) for line in made["lines"]] == [["matrix"]] * 2
    first, second = read_plant(made).specs.values()
    assert [line.changeover.between("A", to) / 3600 for line in (first, second) for to in "AB"] == [
        2,
        1.5,
        2,
        7,
    ]


def test_a_line_keeps_what_it_states_and_gains_nothing_that_would_override_the_plant(make):
    lines = [
        {"id": "L1", "changeover": {"same_hours": 1}, "calendar": {"days": ["sat"]}},
        {"id": "L2", "changeover": {"pairs": [], "matrix": {"types": ["A"], "hours": [[2]]}}},
    ]
    made = make({"lines": lines, "clean_hours": 2}, changeovers=ROWS)
    assert made.plant["lines"] == lines
    assert read_plant(made.plant).specs["L1"].changeover.between("A", "B") == 1.5 * 3600
    assert [note for note in made.notes if "of its own" in note] == [
        "The line 'L2' has a matrix of its own, and not this one."
    ]


@pytest.mark.parametrize(
    "tables",
    [
        {"rates": RATES},
        {"rates": "Product,L1,L2,Total\nA,12000,,12000\nB,9000,24000,33000\nTotal,21000,24000\n"},
        {"rates": "Line;A;B\nL1;12.000;9.000\nL2;0;24.000\n"},
        {"rates": "Product,Description,L1,L2\nA,Saline,12000,-\nB,Heparin,9000,24000\n"},
        {"rates": "Line,SKU,Vials per minute\nL1,A,200\nL1,B,150\nL2,B,400\n"},
        {"rates": "line,sku,capable,rate\nL1,A,1,12000\nL1,B,1,9000\nL2,A,0,540\nL2,B,1,24000\n"},
        {"rates": ",A,B\nL1,12000,9000\nL2,,24000\n", "changeovers": ROWS},
        {
            "rates": RATES.replace("12000,", "12000,5"),
            "qualifications": "Product,L1,L2\nA,x\nB,yes,1",
        },
        {"rates": RATES, "qualifications": "Material,Work center\nA,L1\nB,L1\nB,L2\n"},
    ],
)
def test_rates_and_qualifications_in_any_shape(make, tables):
    assert make(**tables).plant["lines"] == LINES


def test_one_of_two_likely_columns_is_chosen(make):
    table = "line_id,sku,line_name,nominal_rate,calc_rate\n"
    table += "0,A,L1,1,12000\n0,B,L1,1,9000\n1,B,L2,1,24000\n"
    with pytest.raises(InputError, match=r"(?s)--column line=.*--column rate="):
        make(rates=table, changeovers=ROWS)
    hints = {"columns": {"line": "line_name", "rate": "calc_rate"}}
    assert make(rates=table, changeovers=ROWS, hints=hints).plant["lines"] == LINES


def test_one_workbook_may_hold_all_and_the_rest_of_the_plant_stays(make):
    book = workbook(
        Times=[r.split(",") for r in ROWS.split()], Speeds=[r.split(",") for r in RATES.split()]
    )
    base = {"clean_crews": 1, "lines": [{"id": "L2", "window_hours": 96}, {"id": "L1"}]}
    with pytest.raises(InputError, match="--sheet"):
        make(base, changeovers=book, rates=book)
    made = make(
        base, changeovers=book, rates=book, sheets={"changeovers": "Times", "rates": "Speeds"}
    )
    assert made.plant["lines"] == [LINES[1] | {"window_hours": 96}, LINES[0]]
    assert (made.plant["clean_crews"], made.plant["changeover"]) == (1, {"matrix": MATRIX})
    assert json.loads(readable(made.plant)) == made.plant
    assert "        [null, 1.5],\n" in readable(made.plant)


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        ({"changeovers": ROWS + "A,C,1\nC,A,1\nC,B,1\n"}, "row 3, 'B' to 'C': The changeover from"),
        (
            {"changeovers": ",A,B\nA,0,\nB,3,0\n"},
            "row 2, column C: The changeover from 'A' to 'B' is missing",
        ),
        ({"changeovers": ",A,B\nA,0,1\nB\n"}, "row 3, column B: The changeover"),
        (
            {"changeovers": ROWS + "A,B,2\n"},
            "row 4, column C: 'A' to 'B' takes 2 h here, but 1.5 h in row 2",
        ),
        ({"changeovers": ",A,B\nA,0,1,2\nB,3,0\n"}, "row 2, column D: '2' lies beyond"),
        ({"changeovers": ",A,B\nA,0,long\nB,3,0\n"}, "row 2, column C: 'long' is not a number"),
        ({"changeovers": ",A,B\nA,0,-1\nB,3,0\n"}, "row 2, column C: '-1' is below zero"),
        ({"changeovers": "old,new,length\nA,B,1\nB,A,1\n"}, "--column from=HEADER"),
        ({"changeovers": "from,to,cost\nA,B,1\n"}, "No column holds hours"),
        ({"changeovers": ""}, "empty"),
        ({"rates": ",P,Q\nR,1,2\nS,3,4\n"}, "head its first column with Product or with Line"),
        ({"rates": RATES + "A,11000,\n"}, "row 4, column B: 'A' on 'L1' is filled at 11000 here"),
        (
            {"rates": RATES, "base": {"lines": [{"id": "L1"}]}},
            "row 1, column C: Plant site has no line 'L2'",
        ),
        (
            {"qualifications": "Product,L1\nA,soon\n"},
            "row 2, column B: 'soon' is neither yes nor no",
        ),
        ({"rates": RATES, "hints": {"columns": {"hours": "x"}}}, "no field of these tables"),
    ],
)
def test_what_is_wrong_is_told_with_its_place(make, tables, told):
    with pytest.raises(InputError) as caught:
        make(**tables)
    assert told in str(caught.value) and all(fault.remedy for fault in caught.value.faults)


def test_what_is_assumed_is_noted(make):
    made = make(changeovers="from,to,h\nA,C,1\n", rates=RATES, allow_missing=True)
    assert made.plant["changeover"]["matrix"]["hours"] == [[None, 1], [None, None]]
    for told in ("1 of the other pairs", "The matrix lacks product 'B'", "that it has a rate for"):
        assert told in " ".join(made.notes)


def test_a_matrix_is_wider_and_longer_than_a_table_of_lots(make):
    names = [f"P{n}" for n in range(300)]
    grid = "\n".join([",".join(["", *names]), *(name + ",2" * 300 for name in names)])
    rows = "from,to,hours\n" + "".join(f"{a},{b},2\n" for a in names[:150] for b in names[:150])
    for table, count in ((grid, 300), (rows, 150)):
        assert (
            make(changeovers=table).plant["changeover"]["matrix"]["hours"] == [[2] * count] * count
        )


@examples(150)
@given(
    rows=st.lists(
        st.lists(
            st.sampled_from(["", "A", "B", "from", "to", "line", "sku", "h", "1", "x", '"']),
            max_size=4,
        ),
        max_size=5,
    ),
    kind=st.sampled_from(["changeovers", "rates", "qualifications"]),
)
def test_any_table_gives_a_plant_or_a_message(make, rows, kind):
    try:
        assert read_plant(make(**{kind: "\n".join(map(",".join, rows))}).plant).id == "site"
    except InputError as error:
        assert all(fault.message and fault.remedy for fault in error.faults)
