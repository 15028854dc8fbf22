from dataclasses import replace

import pytest

from schemas.errors import InputError
from tests.worker.rules.cycles.paper import (
    ONE_RUN,
    TWO_RUNS,
    broken,
    cycle,
    lot,
    problem,
    running,
    verdict,
    when,
)
from worker.rules.registry import titles

GIVEN, WORK = problem(lot("A1")), cycle("A1", TWO_RUNS)
PAIR = problem(lot("A1"), lot("A2"))
IN_A_WAIT = [{"resource": "M1", "start": when(55), "end": when(56)}]


def changed(index, **fields):
    return [replace(step, **fields) if n == index else step for n, step in enumerate(WORK)]


def edited(old, new):
    return cycle("A1", TWO_RUNS.replace(old, new))


DAMAGE = [
    ("well-formed", GIVEN, [*WORK, replace(WORK[2], kind="NAP")]),
    ("lot-once", PAIR, WORK),
    ("released-only", GIVEN, WORK + cycle("A9", ONE_RUN, "M2", group=1)),
    ("cycle-steps", GIVEN, WORK[1:]),
    ("cycle-steps", GIVEN, WORK[:-1]),
    ("cycle-runs", GIVEN, cycle("A1", ONE_RUN) + cycle("A1", ONE_RUN, "M2", 1, 1)),
    ("yield", GIVEN, cycle("A1", ONE_RUN)),
    ("yield", GIVEN, WORK + cycle("A1", TWO_RUNS, "M2", 1, 1)),
    ("able-machine", GIVEN, changed(2, resource="M2")),
    ("speed", GIVEN, changed(1, speed=1)),
    ("shift", GIVEN, edited("UNLOAD 56", "UNLOAD 55")),
    ("step-duration", GIVEN, edited("35 55", "35 53")),
    ("follow-on", GIVEN, edited("LOAD 33 35, RUN 35 55", "LOAD 34 36, RUN 36 56")),
    ("follow-on", GIVEN, edited("RUN 35 55", "RUN 36 56")),
    ("operator-group", GIVEN, changed(0, operator_group=2)),
    ("operator-group", GIVEN, changed(0, operator_group=None)),
    ("group-overlap", PAIR, WORK + cycle("A2", TWO_RUNS, "M2")),
    ("no-overlap", PAIR, WORK + cycle("A2", TWO_RUNS, group=1)),
    ("not-before", problem(lot("A1", not_before=when(9))), WORK),
    ("downtime", problem(lot("A1"), downtime=IN_A_WAIT), WORK),
    ("deadline", problem(lot("A1", deadline=when(56))), WORK),
    ("running", problem(lot("A1", running=running("setup", 11, 2)), start=8), WORK),
    ("start", problem(lot("A1"), start=9), WORK),
    ("fixed-work", GIVEN.model_copy(update={"fixed": cycle("A1", "SETUP 80 82")}), WORK),
    ("left-out", PAIR, WORK, "A2"),
    ("left-out", problem(lot("A1"), lot("A2", deadline=when(200))), WORK, "A2"),
]


def test_the_paper_schedule_is_valid_and_measured():
    found = verdict(GIVEN, WORK)
    assert (found.violations, found.rank) == ((), (0, 0, 57, 57))
    assert found.schedule.kpis["attended_hours"] == 8


@pytest.mark.parametrize("case", DAMAGE, ids=[case[0] for case in DAMAGE])
def test_damage_breaks_its_rule_alone(case):
    assert broken(*case[1:]) == {case[0]}


def test_every_rule_is_damaged():
    assert {case[0] for case in DAMAGE} == titles("cycles").keys()


@pytest.mark.parametrize(
    ("phase", "runs", "text"),
    [
        ("setup", 1, "SETUP 3 5, LOAD 8 10, RUN 10 30, UNLOAD 32 33"),
        ("load", 1, "LOAD 3 5, RUN 5 25, UNLOAD 32 33"),
        ("run", 1, "RUN 3 5, UNLOAD 8 9"),
        ("unload", 1, "UNLOAD 3 5"),
        ("unload", 2, "UNLOAD 3 5, LOAD 8 10, RUN 10 30, UNLOAD 32 33"),
    ],
)
def test_a_running_cycle_goes_on_from_its_phase_even_off_shift(phase, runs, text):
    given = problem(lot("A1", 10 * runs, running=running(phase, 5, runs)), start=3)
    assert not broken(given, cycle("A1", text))


def test_a_load_waits_for_morning_after_an_unload_that_ends_at_the_close():
    text = "SETUP 8 10, LOAD 10 12, RUN 12 32, UNLOAD 39 40, LOAD 56 58, RUN 58 78, UNLOAD 80 81"
    assert not broken(GIVEN, cycle("A1", text))
    assert "shift" in broken(GIVEN, cycle("A1", text.replace("LOAD 56", "LOAD 40")))


def test_a_setup_pauses_over_a_holiday():
    work = cycle("A1", "SETUP 15 57, LOAD 57 59, RUN 59 79, UNLOAD 80 81")
    assert not broken(problem(lot("A1", 10), calendar={"holidays": ["2027-01-05"]}), work)
    assert broken(problem(lot("A1", 10)), work) == {"step-duration"}


def test_a_pause_is_an_hour_shorter_when_the_clocks_go_forward():
    friday = 81 * 24
    times = [(14, 79), (79, 81), (81, 101), (102, 103)]
    kinds = zip(("SETUP", "LOAD", "RUN", "UNLOAD"), times, strict=True)
    text = ",".join(f"{kind} {friday + a} {friday + b}" for kind, (a, b) in kinds)
    assert not broken(problem(lot("A1", 10), timezone="Europe/Berlin"), cycle("A1", text))


def test_a_running_lot_is_late_and_goes_through_downtime():
    late = lot("A1", 10, running=running("run", 56), deadline=when(50))
    found = verdict(problem(late, downtime=IN_A_WAIT), cycle("A1", "RUN 0 56, UNLOAD 56 57"))
    assert not found.violations
    assert [late.hours for late in found.schedule.late] == [7]
    assert [deviation.rule for deviation in found.schedule.deviations] == ["downtime"]


def test_a_lot_that_is_left_out_is_explained():
    (left,) = verdict(problem(lot("A1", deadline=when(20))), [], "A1").schedule.unscheduled
    assert left.rule == "deadline"
    assert "even one fast run" in left.reason


def test_a_file_may_not_run_two_lots_on_one_machine():
    with pytest.raises(InputError, match="both running on M1"):
        problem(*(lot(name, running=running("run", 5)) for name in ("A1", "A2")))
