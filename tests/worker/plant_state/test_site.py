"""A running site. On `two`, each line is cleaned 0-24, and fills its lots from 24 and from 38."""

import pytest

from integration.audit.verify import verify
from tests.support.lines import error_of, lot, plant
from tests.support.site import at
from tests.worker.plant_state.story import Story
from worker.snapshot.picture import picture_of
from worker.snapshot.snapshot import book_of

A, B = {"id": "a"}, {"id": "b"}


class Lines(Story):
    def where(self):
        return {a.lot_id: a.resource for a in self.site.schedule.activities if a.lot_id}

    def on(self, line):
        return [name for name, resource in self.where().items() if resource == line]

    def configure(self, hour, **fields):
        return self.tell(hour, "plant.configured", **self.configured | fields)

    @property
    def changes(self):
        return self.site.published()[-1]["data"]["changes"]


def site_of(site, *lots, **settings):
    return Lines(site, plant(**{"strategy": "quick-plan", "lines": [A, B]} | settings), *lots)


def two(site, **settings):
    return site_of(
        site, *map(lot, ("X1", "X2")), lot("Y1", 10, "Y"), lot("Y2", 10, "Y"), **settings
    )


@pytest.mark.parametrize("end", [None, 200])
def test_a_breakdown_moves_unstarted_lots_and_the_changes_say_so(site, end):
    lines = two(site)
    (first, second), others = lines.on("a"), lines.on("b")
    lines.report(24, "started", first)
    lines.report(34, "completed", first)
    lines.stop(34, 34, end, resource="a")
    assert lines.on("b") == [*others, second] and lines.on("a") == [first]
    assert lines.changes["changed_resource"] == [second]
    (move,) = lines.changes["moves"]
    assert (move["from"]["resource"], move["to"]["resource"]) == ("a", "b")


def test_a_lot_that_only_the_stopped_line_may_fill_waits_for_it(site):
    lines = site_of(site, lot("A", lines=["a"]), lot("B"))
    lines.stop(1, 1, resource="a")
    assert (lines.waiting, lines.where()) == ({"A": "resource-down"}, {"B": "b"})
    lines.stop(9, 1, 9, resource="a")
    assert lines.spans()["A"] == (33, 43)


def test_frozen_work_keeps_its_line(site):
    lines = site_of(site, lot("A", 50), lines=[A, B | {"fill_rate_vph": 500}])
    lines.wait(20)
    lines.configure(20, lines=[A, B | {"fill_rate_vph": 50_000, "clean_hours": 1}])
    assert (lines.where(), lines.start("A")) == ({"A": "a"}, 24)


def test_a_start_on_another_line_is_a_fact_and_a_deviation_and_leaves_its_product_there(site):
    lines = site_of(site, lot("X1", lines=["a"]), lot("Y1", 10, "Y", lines=["b"]))
    lines.report(24, "started", "X1", resource="b")
    assert "other-line" in lines.flagged and "qualified-line" in lines.flagged
    assert lines.where() == {"X1": "b", "Y1": "b"} and lines.start("Y1") == 42


def test_a_report_without_a_line_is_of_the_planned_one(site):
    lines = two(site)
    before, late = lines.where(), lines.on("b")[0]
    lines.report(26, "started", late)
    assert lines.where() == before
    assert [lines.start(name) for name in (*lines.on("a"), *lines.on("b"))] == [24, 38, 26, 40]


def test_a_clean_counts_on_its_own_line_until_it_is_retracted(site):
    lines = site_of(site)
    cleaned = lines.clean(5, resource="b")
    lines.tell(
        5, "lots.submitted", lots=[lot(n, lines=[n.lower()], not_before=at(20)) for n in "AB"]
    )
    assert (lines.start("A"), lines.start("B")) == (29, 20)
    lines.retract(6, cleaned)
    assert (lines.start("A"), lines.start("B")) == (29, 30)


@pytest.mark.parametrize(
    ("kind", "data", "told"),
    [
        ("clean.completed", {"at": at(0)}, "data.resource: Plant line-1 has several lines"),
        ("clean.completed", {"at": at(0), "resource": "c"}, "data.resource"),
        ("lot.started", {"lot_id": "X1", "at": at(0), "resource": "c"}, "data.resource"),
        ("downtime.reported", {"start": at(0), "resource": "c"}, "data.resource"),
        ("lot.released", lot("N", lines=["c"]), "data.lines[0]"),
        ("lot.pinned", {"lot_id": "X1", "line": "c"}, "data.line"),
        ("lot.pinned", {"lot_id": "X1", "after": "nobody"}, "data.after"),
        ("lot.pinned", {"lot_id": "X1", "after": "X2"}, "circle"),
        ("lot.amended", lot("X1", pin={"after": "X2"}), "circle"),
    ],
)
def test_a_bad_event_names_its_place_and_changes_nothing(site, kind, data, told):
    lines = two(site)
    lines.tell(0, "lot.pinned", lot_id="X2", after="X1")
    before = site.version, site.snapshot().problem
    assert told in error_of(lines.send(0, kind, **data))
    assert (site.version, site.snapshot().problem) == before


def test_a_pin_needs_a_reason_outlasts_a_list_and_ends_when_it_is_lifted(site):
    lines = two(site)
    pin = {"lot_id": "X1", "line": "b", "start": at(70)}
    assert "reason" in error_of(site.send("lot.pinned", pin))
    lines.tell(1, "lot.pinned", **pin)
    lines.tell(2, "lots.submitted", lots=[lot("X1"), lot("X3")])
    assert (lines.where()["X1"], lines.start("X1")) == ("b", 70)
    lines.tell(3, "lot.unpinned", lot_id="X1")
    assert lines.start("X1") < 70
    assert [record.lot_id for record in site.records("lot.pinned", "lot.unpinned")] == ["X1"] * 2


def test_a_pin_behind_a_lot_holds_after_that_lot_is_made(site):
    lines = site_of(site, lot("A"), lot("B", 10, "Y", pin={"after": "A"}, not_before=at(400)))
    line = lines.where()["A"]
    lines.report(34, "completed", "A")
    lines.tell(300, "lot.released", **lot("C", lines=[line]))
    assert lines.on(line)[-2:] == ["B", "C"]


def test_a_plant_that_grows_keeps_its_history(site):
    lines = Lines(site, plant(strategy="quick-plan"), lot("A"))
    lines.clean(24)
    lines.report(24, "started", "A")
    lines.report(34, "completed", "A")
    lines.configure(35, lines=[{"id": "line-1"}, B])
    lines.tell(35, "lots.submitted", lots=[lot("B", 30, "Y", lines=["line-1"]), lot("C", 10, "Y")])
    assert lines.where() == {"A": "line-1", "B": "line-1", "C": "b"}
    assert (lines.start("B"), lines.start("C")) == (43, 59)
    with site.database.read() as connection:
        assert verify(connection).fault is None


def test_a_line_that_is_removed_gives_up_its_lots_and_comes_back_dirty(site):
    lines = two(site, freeze_hours=0)
    made = lines.on("b")[0]
    lines.report(34, "completed", made)
    lines.configure(34, lines=[A])
    assert len(lines.on("a")) == 3 and made not in lines.ahead() and not lines.waiting
    lines.configure(200)
    lines.tell(200, "lot.released", **lot("N", lines=["b"]))
    assert lines.start("N") == 224


def test_what_has_run_since_the_clean_counts_though_it_is_no_longer_the_last(site):
    barred = {"clean_between": [{"from": "X", "to": "Z"}]}
    lines = site_of(
        site, lot("A"), lot("B", 10, "Y", pin={"after": "A"}), lines=[A], changeover=barred
    )
    lines.report(34, "completed", "A")
    lines.report(52, "completed", "B")
    lines.tell(60, "lot.released", **lot("C", 10, "Z"))
    assert lines.start("C") == 84


def test_an_aborted_lot_and_made_ones_count_in_the_campaign(site):
    lines = site_of(site, lot("A"), lot("B"), lines=[A], max_lots_per_block=2, strategy="fcfs")
    lines.tell(50, "lot.released", **lot("C"))
    assert lines.start("C") == 74


def test_a_breakdown_that_passes_the_dirty_hold_is_a_deviation_and_the_clean_comes_first(site):
    lines = site_of(site, lot("A", lines=["a"]), dirty_hold_hours=12)
    lines.report(34, "completed", "A")
    lines.stop(34, 34, 60, resource="a")
    assert lines.spans()["CLEAN"] == (60, 84)
    assert ("dirty-hold", "A") in lines.deviations


def test_a_clean_that_the_crew_has_left_does_not_come_back_with_a_retraction(site):
    lines = site_of(site, lot("A", lines=["a"], due=at(34)), lot("B", lines=["b"]), clean_crews=1)
    stop = lines.stop(2, 20, 90, resource="a")
    assert lines.start("B") == 26
    lines.retract(5, stop)
    assert (lines.start("B"), lines.start("A")) == (26, 50)


def test_a_line_is_shown_at_work_while_its_next_lot_is_frozen(site):
    lines = two(site)
    lines.report(24, "started", lines.on("a")[0])
    lines.tell(32, "lot.released", **lot("N"))
    with site.database.read() as connection:
        picture = picture_of(book_of(connection, site.plant), site.now)
    assert [belief.doing for belief in picture.resources] == ["FILL", "FILL"]


def test_a_lot_that_a_coming_stop_will_end_does_not_start_elsewhere_before_it(site):
    lines = site_of(site, lot("A", 40), lot("B", 1, lines=["b"]), freeze_hours=0)
    assert lines.where()["A"] == "a"
    stop = lines.stop(30, 50, 300, resource="a")
    lines.tell(31, "lot.released", **lot("C", 1))
    assert (lines.where()["A"], lines.start("A")) == ("b", 50)
    lines.retract(40, stop)
    assert (lines.where()["A"], lines.spans()["A"]) == ("a", (24, 64))


def test_a_clean_that_ends_late_keeps_the_crew_from_the_next_line(site):
    lines = site_of(site, lot("A", lines=["a"], due=at(34)), lot("B", lines=["b"]), clean_crews=1)
    assert (lines.start("A"), lines.start("B")) == (24, 48)
    lines.clean(40, resource="a")
    assert lines.start("B") == 64


def test_a_lot_behind_a_clean_that_had_no_crew_is_not_presumed_made(site):
    lots = lot("A", 40, lines=["a"], due=at(64)), lot("B", 1, lines=["b"])
    lines = site_of(site, *lots, clean_crews=1)
    assert lines.spans()["B"] == (48, 49)
    lines.report(47, "started", "A")
    lines.clean(50, 47, resource="a")
    assert lines.start("B") == 71
