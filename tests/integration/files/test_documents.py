"""Problems, plants, events and schedules in JSON and TOML."""

import json
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

import pytest

from integration.files.reading import (
    Events,
    Hints,
    read_plant_file,
    read_schedule_file,
    read_submission,
)
from schemas.errors import InputError
from schemas.models import read_plant, stored_plant
from tests.integration.files.reader import NOW, Reader
from tests.worker.rules.batch_line import paper as batch_line

PLANT = {"id": "Köln", "model": "filling", "timezone": "Europe/Berlin"}
LOT = {"lot_id": "A1", "lot_type": "E", "vials": 5, "due": "2027-01-14"}
PROBLEM = json.dumps({"plant": PLANT, "start": "2027-01-04T08:00:00", "lots": [LOT]})
TOML = """start = 2027-01-04T08:00:00
[plant]
id = "Köln"
model = "filling"
timezone = "Europe/Berlin"
[[lots]]
lot_id = "A1"
lot_type = "E"
vials = 5
due = 2027-01-14
"""
# Odd on purpose: judging an event's content is intake's job.
EVENTS = ('{"specversion": "1.0", "n": 1.10, "n": 1e999}', '{"type":"lotline.x","a":["],"]}')


def test_json_and_toml_agree_whatever_the_file_is_called(read: Reader) -> None:
    book = read.book(PROBLEM, "p.json")
    assert book.plant_given and book.start_given and book.problem.start == NOW + 3600
    assert book == read.book(TOML, "p.toml") == read.book(TOML, "p.txt")
    assert book == read.book(PROBLEM.encode("utf-16"), "p.csv")


@pytest.mark.parametrize("data", [{"lots": [LOT]}, [LOT]])
def test_plant_and_start_may_be_left_out(read: Reader, data: Any) -> None:
    book = read.book(json.dumps(data), "p.json")
    assert (book.problem.plant.id, book.problem.start) == ("line-1", NOW)
    assert not book.plant_given and not book.start_given


def test_flags_override_the_file(read: Reader) -> None:
    plant = read_plant({"id": "other", "model": "filling", "timezone": "Asia/Tokyo"})
    problem = read.book(PROBLEM, "p.json", plant=plant, start="2027-01-04T15:00").problem
    assert (problem.plant, problem.start) == (plant, NOW)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ('{\n "lots": [\n  {"a": 1; }]}', "p.json", "line 3, column 10: Broken JSON"),
        (PROBLEM.replace('"vials": 5', '"vials": 0'), "p.json", "p.json, lots[0].vials: Lot A1"),
        (json.dumps(PLANT), "p.json", "--plant"),
        ("7", "p.json", "not a problem"),
        ("[" * 5_000 + "]" * 5_000, "p.json", "nested"),
        (TOML.replace("= 5", "= five"), "p.toml", "line 9, column 9: Broken TOML"),
        ("a = [1,", "p.toml", "line 1, column 8"),
        ("a = " + "[" * 5_000, "p.toml", "nested"),
        ("a." * 5_000 + "a = 1", "p.toml", "nested"),
        ("a = " + "9" * 5_000, "p.toml", "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_have_a_place(read: Reader, text: str, name: str, cause: str) -> None:
    assert cause in read.refusal(text, name)


@pytest.mark.parametrize("form", ["{}\n\n{}\n", "[\n  {} ,\n  {}\n]", "{}{}"])
def test_events_keep_their_text(read: Reader, form: str) -> None:
    path = read.write(form.format(*EVENTS), "events")
    assert read_submission(path, Hints(), NOW) == Events(EVENTS)


def test_one_event(read: Reader) -> None:
    assert read_submission(read.write(EVENTS[0] + "\n"), Hints(), NOW) == Events(EVENTS[:1])


def test_every_broken_line_of_events_is_named(read: Reader) -> None:
    faults = read.faults("\n".join([EVENTS[0], '{"a":', EVENTS[1], "{,}"]), "e.jsonl")
    assert [fault.field.split(", ")[1] for fault in faults] == ["line 2", "line 4"]


def test_the_encoding_of_events_is_never_assumed(read: Reader) -> None:
    assert "--encoding" in read.refusal('{"specversion": "Köln"}'.encode("cp1252"), "e.json")


def test_plant_files(read: Reader) -> None:
    for text in (json.dumps(PLANT), PROBLEM, TOML):
        assert read_plant_file(read.write(text, "plant")) == read_plant(PLANT)
    for raw in (TOML.encode("cp1252"), TOML.encode()):
        assert read_plant_file(read.write(raw, "plant"), "cp1252").id == "Köln"
    with pytest.raises(InputError, match=r"p\.toml, plant\.model: Unknown model"):
        read_plant_file(read.write(TOML.replace("filling", "filing"), "p.toml"))
    with pytest.raises(InputError, match="neither JSON nor TOML"):
        read_plant_file(read.write("a,b\n"))


def test_schedule_files(read: Reader) -> None:
    clean = {"kind": "CLEAN", "resource": "x", "start": "2027-01-04T07:00", "end": "2500-01-01"}
    schedule = {"activities": [clean], "made_by": "another tool"}
    for data in (schedule, {"schedule": schedule}, {"data": {"schedule": schedule}}):
        found = read_schedule_file(read.write(json.dumps(data)), ZoneInfo("Europe/Berlin"))
        assert found.activities[0].start == NOW
    with pytest.raises(InputError, match=r"data\.schedule\.activities: The field is missing"):
        read_schedule_file(read.write('{"data": {"schedule": {}}}'), UTC)


@pytest.mark.parametrize("hint", ["plant", "default_plant"])
def test_lots_are_read_for_a_stored_plant_that_would_now_be_refused(tmp_path, hint):
    stored = stored_plant(batch_line.PLANT | {"changeover": {}})
    book = Reader(tmp_path).book(json.dumps([batch_line.lot("A")]), "lots.json", **{hint: stored})
    assert stored.faults() and book.problem.plant == stored
