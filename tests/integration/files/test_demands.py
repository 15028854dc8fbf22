import json
from pathlib import Path

import openpyxl
import pytest

from schemas.errors import InputError
from worker.cli.inputs import Source
from worker.cli.options import Reading

EXAMPLES = Path(__file__).parents[3] / "examples"
PROBLEM = Source(EXAMPLES / "packing.json", Reading())
HEADER = "Order,Product,Qty,Due\n"


def read(tmp_path, text, **flags):
    (path := tmp_path / "demands.txt").write_text(text)
    return Source(PROBLEM.file, Reading(demands=path, **flags)).read().problem.demands


def test_the_example_tables_are_the_example_problem():
    lots, demands = EXAMPLES / "packing-lots.csv", EXAMPLES / "packing-demands.csv"
    tables = Source(lots, Reading(PROBLEM.file, demands), "2027-01-04T06:00")
    assert tables.read().problem == PROBLEM.read().problem


def test_json_replaces_the_problems_own_demands(tmp_path):
    first = PROBLEM.read().problem.demands[0]
    assert read(tmp_path, json.dumps([first.as_json()])) == (first,)


def test_a_prefix_maps_a_column_of_the_demands(tmp_path):
    text = "Order;Product;Qty;ETD\nD1;Syrup;2;2027-01-05\n"
    with pytest.raises(InputError, match=r"--column demands\.due="):
        read(tmp_path, text)
    assert read(tmp_path, text, column=["demands.due=ETD"])[0].quantity == 2


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("D1,Sirup,1,2027-01-05", r"row 2, column B.*does not know the type"),
        ("D1,Syrup,0,2027-01-05", "row 2, column C"),
        ("D1,Syrup,1,2027-01-05\nD1,Syrup,1,2027-01-06", "Demand 'D1' is listed twice"),
        ("T-101,Syrup,1,2027-01-05", "already that of a lot"),
        ("", "no demands below the header"),
    ],
)
def test_faults_name_their_place(tmp_path, rows, told):
    with pytest.raises(InputError, match=told):
        read(tmp_path, HEADER + rows)


def test_a_model_without_demands_refuses_them():
    with pytest.raises(InputError, match="has no demands"):
        Source(EXAMPLES / "lots.csv", Reading(demands=EXAMPLES / "packing-demands.csv")).read()


def test_one_workbook_holds_lots_and_demands(tmp_path):
    book = openpyxl.Workbook()
    for name in ("lots", "demands"):
        sheet = book.create_sheet(name)
        for line in (EXAMPLES / f"packing-{name}.csv").read_text().splitlines():
            sheet.append(line.split(","))
    book.save(path := tmp_path / "week.xlsx")
    for sheet in (None, "demands.demands"):
        found = Source(path, Reading(PROBLEM.file, path, sheet=sheet)).read().problem
        assert (len(found.lots), found.demands) == (5, PROBLEM.read().problem.demands)
