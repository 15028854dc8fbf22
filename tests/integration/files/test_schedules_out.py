import csv
import io
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from integration.files.schedule_table import as_csv
from integration.files.xlsx_out import as_xlsx
from schemas.schedule import Activity, Late, Objective, Schedule, Unscheduled
from schemas.times import HOUR, Instant, read_time

BERLIN = ZoneInfo("Europe/Berlin")
FIRST_HALF_PAST_TWO = read_time("2027-10-31T02:30:00+02:00")


def fill(lot_id, kind=Activity, **fields):
    span = FIRST_HALF_PAST_TWO, FIRST_HALF_PAST_TWO + HOUR
    return kind("FILL", "line-1", *span, lot_id=lot_id, **fields)


def schedule(*activities, **fields):
    made = Schedule(
        plant="line-1",
        model="filling",
        strategy="fcfs",
        status="feasible",
        start=FIRST_HALF_PAST_TWO,
        objective=Objective(name="makespan_hours", value=1.5),
        kpis={"makespan_hours": 1.5},
        activities=(),
        **fields,
    )
    return made.model_copy(update={"activities": activities})


def workbook(made):
    return openpyxl.load_workbook(io.BytesIO(as_xlsx(made, BERLIN, 3)))


def csv_rows(made):
    return list(csv.DictReader(io.StringIO(as_csv(made, BERLIN).decode("utf-8-sig"))))


def xlsx_rows(made):
    header, *rows = workbook(made)["Schedule"].values
    return [dict(zip(header, row, strict=True)) for row in rows]


both = pytest.mark.parametrize("rows", [csv_rows, xlsx_rows])


@both
def test_times_are_local_and_told_apart_when_the_clocks_go_back(rows):
    (row,) = rows(schedule(fill("007")))
    assert {name: str(value) for name, value in row.items() if name != "Hours"} == {
        "Kind": "FILL",
        "Resource": "line-1",
        "Lot ID": "007",
        "Start": "2027-10-31 02:30:00",
        "End": "2027-10-31 02:30:00",
        "Start offset": "UTC+02:00",
        "End offset": "UTC+01:00",
    }
    assert float(row["Hours"]) == 1


@both
def test_left_out_and_late_lots_come_with_their_reasons(rows):
    left, late = [Unscheduled("B", "deadline", "Too soon.")], [Late("A", 2, "2 h late.")]
    found = rows(schedule(fill("A"), unscheduled=left, late=late))
    assert [(row["Kind"], row["Lot ID"], row["Note"]) for row in found] == [
        ("FILL", "A", "2 h late."),
        ("LEFT OUT", "B", "Too soon."),
    ]
    assert rows(schedule(unscheduled=left))[0]["Rule"] == "deadline"
    assert rows(schedule()) == []


@both
def test_another_models_fields_become_columns(rows):
    @dataclass(frozen=True)
    class Brewing(Activity):
        kettle: int | None = None
        cool_by: Instant | None = None

    (row,) = rows(schedule(fill("A", Brewing, kettle=4, cool_by=FIRST_HALF_PAST_TWO)))
    assert (str(row["Kettle"]), str(row["Cool by"])) == ("4", "2027-10-31 02:30:00")


@both
def test_any_character_can_be_written(rows):
    (row,) = rows(schedule(fill('Öl, "5"', lot_type="a\x07b\uffff")))
    assert (row["Lot ID"], row["Lot type"]) == ('Öl, "5"', r"a\x07b\uffff")


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2", "@SUM(A1)"])
def test_csv_holds_no_formula(text):
    assert csv_rows(schedule(fill(text)))[0]["Lot ID"] == f"'{text}"


@pytest.mark.parametrize("text", ["=1+1", "#N/A", "007", "1E5"])
def test_xlsx_keeps_text_as_text(text):
    book = workbook(schedule(fill(text), notes=[text]))
    for cell in (book["Schedule"]["C2"], book["Summary"]["B"][-1]):
        assert (cell.value, cell.data_type, cell.number_format) == (text, "s", "@")


def test_a_workbook_is_ready_to_read():
    book = workbook(schedule(fill("A")))
    sheet, summary = book["Schedule"], dict(book["Summary"].values)
    assert isinstance(sheet["D2"].value, datetime)
    assert sheet.column_dimensions["D"].width > len("2027-10-31 02:30:00")
    assert sheet.freeze_panes == "A2"
    shown = [summary[name] for name in ("Version", "Time zone", "Makespan hours")]
    assert shown == [3, "Europe/Berlin", 1.5]
