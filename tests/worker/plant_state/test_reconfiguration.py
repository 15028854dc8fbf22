"""A configuration governs the future only."""

import pytest

from integration.audit import wording
from tests.support.lines import error_of, lot, plant
from tests.support.site import at
from tests.worker.plant_state.plants import MODELS
from tests.worker.plant_state.story import Story, xyz
from tests.worker.plant_state.test_every_model import begin  # noqa: F401
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.packing import paper as packing

SLOW = cycles.PRODUCT | {"run_hours": 50, "machines": {"M2": cycles.ON | {"kg_per_run": 1}}}
OTHERWISE = {
    "filling": {"fill_rate_vph": 500, "lines": [{"id": "other"}], "window_hours": 30},
    "batch-line": {"calendar": {"from": "12:00", "to": "20:00"}},
    "packing": {"lines": ["L2"], "hours": {"A": {"L2": 9}, "B": {"L2": 9}}},
    "cycles": {"machines": ["M2"], "products": {"A": SLOW, "B": SLOW}},
    "flow-shop": {"calendar": {"from": "12:00", "to": "20:00"}},
}


@pytest.mark.parametrize("is_reported", [False, True])
def test_begun_work_keeps_its_resource_its_length_and_its_yield(begin, site, is_reported):  # noqa: F811
    def work_of_a():
        work = (a for a in site.schedule.activities if a.lot_id == "A")
        return [(a.resource, a.start, a.end) for a in work if a.resource == story.resource]

    story = begin()
    if is_reported:
        story.report(story.begins, "started", "A")
    before = work_of_a()
    story.configure(story.begins + 1.5, **OTHERWISE[story.configured["model"]])
    story.configure(story.begins + 1.6, seed=1)
    assert (work_of_a(), story.deviations) == (before, set())
    if story.configured["model"] != "flow-shop":
        assert {a.resource for a in site.schedule.activities if a.lot_id == "A"} == {story.resource}


def test_a_late_start_is_timed_by_the_configuration_of_its_time(site):
    line = xyz(site, "XY")
    line.configure(27, fill_rate_vph=500)
    line.report(28, "started", "A", 25)
    assert line.spans("FILL") == {"A": (25, 35), "B": (43, 63)}


def test_a_clean_is_judged_by_the_configuration_under_which_it_began(site):
    line = xyz(site, "X", clean_hours=12)
    line.clean(12)
    line.report(22, "completed", "A")
    line.clean(34)
    line.configure(35, clean_hours=24)
    line.tell(35, "lot.released", **lot("B", 10, "Y"))
    assert (line.start("B"), line.deviations) == (35, set())


def test_what_reported_work_broke_in_its_time_is_still_listed(site):
    line = xyz(site, "X", window_hours=12)
    line.report(24, "started", "A")
    line.report(40, "completed", "A")
    line.configure(41, window_hours=120)
    assert ("window", "A") in line.deviations


def test_a_stop_that_has_passed_stays_when_the_configuration_drops_it(site):
    line = Story(site, plant(strategy="fcfs", downtime=[{"start": at(1), "end": at(50)}]))
    line.clean(0)
    line.configure(2, downtime=[])
    line.tell(2, "lot.released", **lot("A"))
    assert line.start("A") == 26


PLAIN = batch_line.PLANT["products"]["plain"]


@pytest.mark.parametrize("products", [{"plain": PLAIN}, {"plain": PLAIN, "nut": PLAIN}])
def test_allergens_stay_on_the_line_when_their_product_is_dropped_or_redefined(site, products):
    hours = {"changeover": {"allergen_hours": 2, "kosher_hours": 0}}
    story = Story(site, MODELS["batch-line"].plant | hours, batch_line.lot("N", "nut"))
    story.configure(5, products=products, changeover={})
    story.configure(5, seed=1)
    story.tell(5, "lot.released", **batch_line.lot("P"))
    assert story.start("P") == 7


def test_a_line_under_a_new_name_may_be_set_up_for_anything(site):
    hall = packing.PLANT | {"lines": ["L1"], "hours": {"A": {"L1": 4}, "B": {"L1": 3}}}
    story = Story(site, hall, packing.lot("A1"))
    story.configure(9, lines=["K"], hours={"A": {"K": 4}, "B": {"K": 3}})
    story.tell(
        9, "lots.submitted", lots=[packing.lot("B1")], demands=[packing.demand("D", "B", 1, 9)]
    )
    assert story.start("B1") == 11


def stocked(site):
    """Two units of A, which D takes at hour 1."""
    hall = packing.PLANT | {"stock": {"A": 2}}
    return Story(site, hall, demands=[packing.demand("D", "A", 2, 1)])


def on_hand(story, hour):
    """How many units of A it could ship."""
    wanted = [packing.demand(f"W{hour}-{n}", "A", 1, hour + 40) for n in range(6)]
    story.tell(hour, "lots.submitted", demands=wanted, mode="replace")
    return 6 - len(story.waiting)


@pytest.mark.parametrize(
    ("stock", "units"), [({"A": 2, "B": 5}, 0), ({}, 0), ({"A": 3}, 3), ({"A": 3, "B": 1}, 3)]
)
def test_only_a_figure_that_has_changed_is_a_new_count(site, stock, units):
    story = stocked(site)
    story.configure(10, stock=stock)
    assert on_hand(story, 10) == units


def test_the_latest_count_holds_and_what_has_happened_since_changes_it(site):
    story = stocked(site)
    story.tell(10, "stock.counted", lot_type="a", units=5, at=at(0.5))
    assert on_hand(story, 10) == 3
    story.tell(11, "stock.counted", lot_type="A", units=1, at=at(9))
    assert (
        "is newer" in story.tell(12, "stock.counted", lot_type="A", units=4, at=at(5))["notes"][0]
    )
    story.configure(13, stock={"A": 2, "B": 1})
    assert on_hand(story, 13) == 1


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ({"lot_type": "AA"}, "does not know the type"),
        ({"units": -1}, "data.units"),
        ({"at": at(99)}, "in the future"),
        ({"at": at(-400)}, "14 days"),
    ],
)
def test_a_count_that_cannot_be_right_is_rejected(site, data, said):
    count = {"lot_type": "A", "units": 1, "at": at(2)} | data
    assert said in error_of(stocked(site).send(2, "stock.counted", **count))


def test_the_trail_says_when_a_line_drops_the_plants_pairs(site):
    shared = {"pairs": [{"from": "X", "to": "Y", "hours": 12}]}
    line = xyz(site, lines=[{"id": "a"}], changeover=shared)
    line.configure(1, lines=[{"id": "a", "changeover": {"pairs": []}}])
    said = wording.statements(site.records("plant.configured")[-1])
    assert said[0] == "line a changeover pairs: not the plant's"


def test_a_clean_that_is_reported_weeks_late_takes_no_later_lot_as_made(site):
    line = xyz(site, "X")
    line.tell(900, "lot.released", **lot("LATER"))
    planned = line.start("LATER")
    line.clean(901, 24)
    assert (line.ahead(), line.start("LATER") >= planned) == ({"LATER"}, True)


def test_the_reply_to_a_configuration_lists_what_it_loosens(site):
    line = xyz(site, max_lots_per_block=2)
    assert "max_lots_per_block" in line.configure(1, max_lots_per_block=None)["notes"][0]


@pytest.mark.parametrize("is_reported", [False, True])
def test_a_new_window_neither_restarts_a_clean_nor_is_held_against_it(site, is_reported):
    line = xyz(site, "X")
    if is_reported:
        line.clean(24)
    line.configure(24 if is_reported else 5, window_hours=60, clean_hours=12)
    assert (line.spans()["CLEAN"], line.deviations) == ((0, 24), set())
