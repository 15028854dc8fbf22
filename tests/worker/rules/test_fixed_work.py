"""What has happened cannot be planned otherwise, but it excuses nothing else."""

import pytest

from tests.worker.rules.paper import Case, at, change, fill

OVERDUE = Case().lot("A", deadline=at(30))


@pytest.mark.parametrize("state", ["started", "completed"])
def test_a_breach_by_confirmed_work_is_a_deviation(state: str) -> None:
    verdict = OVERDUE.fix("completed", "clean 1", now=34).fix(state, "A", now=34).judge()
    assert verdict.violations == ()
    assert [(d.rule, d.lot_id) for d in verdict.schedule.deviations] == [("deadline", "A")]
    assert [a.state for a in verdict.schedule.activities[:3]] == ["completed", state, None]


def test_unconfirmed_work_is_excused_but_is_no_fact_to_report() -> None:
    verdict = OVERDUE.fix("unconfirmed", "clean 1", "A", now=30).judge()
    assert (verdict.violations, verdict.schedule.deviations) == ((), ())


def test_frozen_work_is_not_excused() -> None:
    assert [rule for rule, *_ in OVERDUE.fix("frozen", "clean 1", "A", now=0).broken()] == [
        "deadline"
    ]


def test_a_schedule_cannot_excuse_itself() -> None:
    verdict = OVERDUE.edit("A", state="completed").judge()
    assert [violation.rule for violation in verdict.violations] == ["deadline"]
    assert verdict.schedule.activities[1].state is None


def test_a_real_fill_may_take_another_time_than_planned() -> None:
    verdict = Case().edit("A", end=at(33)).fix("completed", "clean 1", "A", now=34).judge()
    assert (verdict.violations, verdict.schedule.deviations) == ((), ())


def test_new_work_is_blamed_for_overlapping_a_fact() -> None:
    case = Case().edit("A", end=at(36)).fix("started", "clean 1", "A", now=30)
    assert case.broken() == [("no-overlap", "B", "0 h", "2 h")]


def test_begun_work_may_not_be_dropped() -> None:
    case = Case().fix("started", "clean 1", now=1).drop("clean 1")
    assert "fixed-work" in {rule for rule, *_ in case.broken()}


def test_a_frozen_changeover_gives_way_only_to_a_lot_in_a_freed_slot() -> None:
    frozen = Case().fix("frozen", "clean 1", "to B", "B", now=0)
    other_type = frozen.lot("A", lot_type="H", vials=6_000).put("A", fill("A", 24, 30))
    assert other_type.put("to B", change("B", 30, 38)).broken() == []
    behind_frozen = frozen.fix("frozen", "A", now=0).drop("to B")
    assert "fixed-work" in {rule for rule, *_ in behind_frozen.broken()}
