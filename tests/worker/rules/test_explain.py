"""Why a lot is late or left out."""

import pytest

from tests.worker.rules.paper import Case, at, change, clean, fill, stop

WITHOUT_D = Case().drop("clean 2").leave_out("D")
AFTER_STOP = Case(
    {"downtime": [stop(0, 10, reason="filter test")]},
    lots={"A": Case().lots["A"]},
    work={"clean": clean(10, 34), "A": fill("A", 34, 44)},
)


@pytest.mark.parametrize(
    ("case", "rule", "words"),
    [
        (WITHOUT_D.lot("D", vials=121_000), "window", "at most 120,000"),
        (WITHOUT_D.lot("D", deadline=at(-1)), "deadline", "had already passed"),
        (
            WITHOUT_D.lot("D", not_before=at(48), deadline=at(100)),
            "deadline",
            "may not start before 2027-01-06 00:00 UTC, and its fill takes 60 h",
        ),
        (
            WITHOUT_D.lot("D", deadline=at(83)),
            "deadline",
            "end at 2027-01-07 12:00 UTC, after a clean of 24 h and its own fill of 60 h",
        ),
        (
            WITHOUT_D.lot("D", deadline=at(84)).lot("B", deadline=at(60), priority=5),
            "deadline",
            "competes for the line with B (priority 5).",
        ),
        (
            WITHOUT_D.lot("D", deadline=at(100)).fix("started", "clean 1", "A", now=30),
            "deadline",
            "the fill of A (fixed until 2027-01-05 10:00 UTC), a changeover of 8 h and its own",
        ),
    ],
)
def test_left_out(case: Case, rule: str, words: str) -> None:
    verdict = case.judge()
    (left,) = verdict.schedule.unscheduled
    assert (left.id, left.rule, verdict.violations) == ("D", rule, ())
    assert words in left.reason


@pytest.mark.parametrize(
    ("case", "hours", "words"),
    [
        (Case().lot("A", due=at(30)), 4, "Even if it ran next it would end at 2027-01-05 10:00"),
        (Case().lot("B", due=at(50)), 8, "It waits for A (priority 1) and a clean."),
        (Case().lot("D", due=at(100)), 80, "C (priority 1) and 2 cleans."),
        (AFTER_STOP.lot("A", due=at(40)), 4, "downtime (filter test, until 2027-01-04 10:00 UTC)"),
        (
            Case().lot("A", due=at(30)).fix("started", "clean 1", "A", now=25),
            4,
            "Its fill is started, from 2027-01-05 00:00 UTC, and cannot move.",
        ),
    ],
)
def test_late(case: Case, hours: float, words: str) -> None:
    (late,) = case.judge().schedule.late
    assert late.hours == hours and words in late.reason


def test_a_lot_that_ends_when_due_is_not_late() -> None:
    assert Case().lot("A", due=at(34)).judge().schedule.late == ()


def test_a_long_queue_is_counted_not_listed() -> None:
    case = Case(lots={}, work={"clean": clean(0, 24)})
    for n in range(8):
        case = case.lot(f"L{n}", lot_type="E", vials=1_000)
        case = case.put(f"L{n}", fill(f"L{n}", 24 + 5 * n, 25 + 5 * n))
        case = case.put(f"after L{n}", change(f"L{n + 1}", 25 + 5 * n, 29 + 5 * n))
    (late,) = case.lot("L7", due=at(30)).judge().schedule.late
    assert "L6 (priority 1), 3 more lots and a clean" in late.reason
