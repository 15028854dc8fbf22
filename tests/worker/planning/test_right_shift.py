"""A report that agrees with the plan moves nothing, and a small delay shifts only times."""

import pytest

from integration.store import work
from schemas.changes import orders, places
from schemas.times import DAY, iso
from strategies.filling.site.line import A_CLEAN
from strategies.filling.site.planner import Planner
from tests.strategies.filling import books, sites
from tests.support.calendars import FIVE_DAYS
from tests.support.lines import lot, plant
from tests.support.site import at
from tests.worker.rules.cycles import paper as cycles
from worker.planning.candidates import candidate_of
from worker.release.candidate import Candidate

LINES, MINUTES = [{"id": "a"}, {"id": "b"}], 60


def planned_as(site, lots, wanted, **fields):
    """A site whose first version has those orders of lots and cleans, as from a long search."""
    configured = plant(strategy="auto", lines=LINES, freeze_hours=8, **fields)
    site.take(site.event("plant.configured", configured))
    site.take(site.event("lots.submitted", {"lots": lots}))
    snapshot = site.snapshot()
    planner = Planner(snapshot.problem)
    draft = planner.draft("auto", planner.timing.plan(wanted))
    site.offer(Candidate(snapshot, draft, "auto", {}, slow=True))


def shifts_after_a_start(site, lot_id, late):
    """By how many seconds each lot's end moves, once the order is seen to be the same."""
    old = site.schedule
    site.now = places(old)[lot_id][0] + late
    site.send("lot.started", {"lot_id": lot_id, "at": iso(site.now)})
    new = site.schedule
    assert new != old and orders(new.activities) == orders(old.activities)
    return {name: place[1] - places(old)[name][1] for name, place in places(new).items()}


@pytest.mark.parametrize("limits", [{}, {"clean_crews": 1}])
def test_a_block_with_room_left_still_ends_where_it_was_to(site, limits):
    lots = [lot("A", 60), lot("B", 50), lot("C", 50)]
    planned_as(site, lots, [[0, A_CLEAN, 1, 2], []], **limits)
    assert shifts_after_a_start(site, "A", late=0) == {"A": 0, "B": 0, "C": 0}


@pytest.mark.parametrize("limits", [{}, {"dirty_hold_hours": 30}])
def test_a_clean_that_is_late_keeps_its_turn_with_the_crew(site, limits):
    # The crew cleans line a from hour 134, and line b straight after that.
    lots = [lot("A", 100), lot("B", 6), lot("C", 110), lot("D", 110), lot("E", 110)]
    planned_as(site, lots, [[0, 1, 2], [3, 4]], clean_crews=1, **limits)
    shifts = shifts_after_a_start(site, "A", late=10 * MINUTES)
    assert shifts["A"] == shifts["C"] == shifts["E"] == max(shifts.values()) == 10 * MINUTES
    assert site.job(work.MILP) is None


def test_cycles_whose_operators_are_held_up_stay_on_their_machines(site):
    site.send("plant.configured", cycles.PLANT | {"operator_groups": 1, "freeze_hours": 0})
    site.send("lots.submitted", {"lots": [cycles.lot(f"A{n}") for n in range(6)]})
    first = min(places(site.schedule).items(), key=lambda one: one[1][0])[0]
    shifts = shifts_after_a_start(site, first, late=10 * MINUTES)
    # A load that ends after the day's shift costs its cycle a day.
    assert 0 == min(shifts.values()) < max(shifts.values()) <= DAY


def test_no_cycle_is_put_off_until_after_a_stop_without_an_end(site):
    site.send("plant.configured", cycles.PLANT | {"freeze_hours": 0})
    site.send("lots.submitted", {"lots": [cycles.lot(f"A{n}") for n in range(6)]})
    site.take(site.event("downtime.reported", {"resource": "M2", "start": at(30)}))
    kept = candidate_of(site.snapshot().keeping_order(), "dispatch").draft
    assert {name: len(lots) for name, lots in orders(kept.activities).items()} == {"M1": 6}


@pytest.mark.parametrize("seed", range(20, 40))
def test_a_new_plan_with_a_shared_crew_is_not_timed_otherwise_by_the_next_replan(seed):
    lines = [*LINES, {"id": "c", "calendar": FIVE_DAYS}]
    limits = {"clean_crews": 1, "clean_hold_hours": 48, "dirty_hold_hours": 24}
    problem = books.book(*books.busy(seed, 40).lots, lines=lines, **limits)
    first = sites.solved(problem, "fcfs")[1].schedule
    again = sites.hours_later(problem, first, 0).model_copy(update={"keeps_order": True})
    assert places(sites.solved(again, "fcfs")[1].schedule) == places(first)
