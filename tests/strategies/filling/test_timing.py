"""Cleans, windows, downtime and deadlines, on cases that can be worked out on paper.

The plant is the default one: a clean of 24 h lasts 120 h, and changeovers take 4 h and 8 h.
"""

import pytest

from schemas.filling import FillingLot
from tests.strategies.filling.books import ALL, SLOW, at, book, lot, order, solved, stop, timeline

DATE_AWARE = ["quick-plan", *SLOW]


@pytest.mark.parametrize("name", ALL)
class TestEveryStrategy:
    def test_a_fill_is_rounded_up_to_the_second(self, name: str) -> None:
        problem = book(FillingLot(lot_id="A1", lot_type="A", vials=100_000), fill_rate_vph=19_920.0)
        clean, fill = solved(name, problem).schedule.activities
        assert (fill.end - fill.start, clean.expires) == (18_073, at(144))

    def test_a_block_may_end_exactly_on_the_limit(self, name: str) -> None:
        assert solved(name, book(lot("A1", 58), lot("A2", 58))).value == 144
        assert solved(name, book(lot("A1", 58), lot("A2", 59))).value == 165

    def test_a_changeover_of_no_length_is_not_shown(self, name: str) -> None:
        problem = book(lot("A1", 5), lot("A2", 5), changeover={"same_hours": 0})
        assert [a.kind for a in solved(name, problem).schedule.activities] == [
            "CLEAN",
            "FILL",
            "FILL",
        ]

    def test_the_clean_comes_just_in_time(self, name: str) -> None:
        verdict = solved(name, book(lot("A1", 100, not_before=200)))
        assert timeline(verdict) == [("clean", 176, 200), ("A1", 200, 300)]

    def test_a_lot_joins_the_open_block(self, name: str) -> None:
        verdict = solved(name, book(lot("B1", 42), cleaned=-70, last="A"))
        assert timeline(verdict) == [("changeover", 0, 8), ("B1", 8, 50)]

    def test_a_clean_that_expires_too_soon_is_done_again(self, name: str) -> None:
        verdict = solved(name, book(lot("B1", 43), cleaned=-70, last="A"))
        assert timeline(verdict) == [("clean", 0, 24), ("B1", 24, 67)]

    def test_a_clean_under_way_is_waited_for(self, name: str) -> None:
        assert timeline(solved(name, book(lot("A1", 5), cleaned=10))) == [("A1", 10, 15)]

    def test_downtime_voids_the_clean_unless_it_says_otherwise(self, name: str) -> None:
        assert solved(name, book(lot("A1", 10), cleaned=0, downtime=[stop(5, 9)])).value == 43
        assert (
            solved(name, book(lot("A1", 10), cleaned=0, downtime=[stop(5, 9, False)])).value == 19
        )

    def test_a_lot_is_moved_up_to_meet_its_deadline(self, name: str) -> None:
        problem = book(lot("A1", 100), lot("A2", 90), lot("B1", 50, deadline=74), lot("A3", 10))
        assert order(solved(name, problem))[0] == "B1"

    def test_of_two_rivals_the_lower_priority_is_left_out(self, name: str) -> None:
        problem = book(lot("A1", 50, deadline=80), lot("A2", 50, 2.0, deadline=90), lot("A3", 9))
        left_out = solved(name, problem).schedule.unscheduled
        assert [(left.id, left.rule) for left in left_out] == [("A1", "deadline")]

    def test_deadlines_that_allow_just_one_order_are_all_met(self, name: str) -> None:
        # In order of deadline the types alternate, and the changeovers take too long.
        problem = book(
            lot("A1", 10, deadline=34), lot("B1", 1, deadline=48), lot("A2", 1, deadline=49)
        )
        assert order(solved(name, problem)) == ["A1", "A2", "B1"]

    def test_a_lot_longer_than_the_window_blocks_nothing(self, name: str) -> None:
        verdict = solved(name, book(lot("A1", 121), lot("A2", 120)))
        assert [(left.id, left.rule) for left in verdict.schedule.unscheduled] == [("A1", "window")]


@pytest.mark.parametrize("name", DATE_AWARE)
def test_an_overdue_lot_goes_first(name: str) -> None:
    problem = book(lot("A1", 30, due=500), lot("A2", 30), lot("B1", 30, due=-1000))
    assert order(solved(name, problem))[0] == "B1"


@pytest.mark.parametrize("name", SLOW)
def test_a_clean_waits_so_that_one_block_serves_a_later_lot(name: str) -> None:
    verdict = solved(name, book(lot("A1", 100), lot("A2", 10, not_before=140)))
    assert timeline(verdict) == [
        ("clean", 6, 30),
        ("A1", 30, 130),
        ("changeover", 136, 140),
        ("A2", 140, 150),
    ]
    assert verdict.schedule.status == "optimal"


@pytest.mark.parametrize("name", SLOW)
def test_types_alternate_when_that_is_quicker(name: str) -> None:
    lots = (lot(lot_id, 10) for lot_id in ("A1", "A2", "B1", "B2"))
    verdict = solved(name, book(*lots, changeover={"same_hours": 9, "different_hours": 1}))
    assert (verdict.value, verdict.schedule.status) == (67, "optimal")
