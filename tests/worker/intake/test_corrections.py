import pytest

from integration.audit import search, wording
from integration.audit.verify import verify
from tests.support.lines import error_of, lot, plant, started
from tests.support.site import Site, at
from tests.worker.plant_state.story import xyz


def test_a_retraction_that_cannot_apply_names_the_cause_and_changes_nothing(database):
    site = Site(database)
    line, other = xyz(site), started(Site(database, "line-2"), lot("A"))
    other.send("clean.completed", {"at": at(0)}, id="elsewhere")
    twice = line.report(24, "started", "A")
    line.retract(24, twice)
    line.send(24, "lot.started", lot_id="a", at=at(24))
    causes = {
        line.last_id: "was rejected",
        "never-sent": "has not been received",
        twice: "is retracted already",
        "elsewhere": "another plant, line-2",
        "line-1-2": "is a lots.submitted, not a report",
    }
    version = site.version
    for event_id, cause in causes.items():
        assert cause in error_of(line.retract(24, event_id))
    assert site.version == version
    with database.read() as connection:
        assert verify(connection).fault is None


def test_a_report_can_be_retracted_in_the_transaction_that_takes_it(site):
    line = xyz(site)
    site.go_to(24)
    reports = [
        site.event("lot.started", {"lot_id": "B", "at": at(24)}),
        site.event("clean.completed", {"at": at(20)}),
    ]
    named = ({"event_source": "erp", "event_id": report["id"]} for report in reports * 2)
    replies = site.take(
        *reports, *(site.event("report.retracted", n, reason="Slip") for n in named)
    )
    assert ["errors" in reply for reply in replies] == [False] * 4 + [True] * 2
    line.wait(24)
    assert site.version == 2


@pytest.mark.parametrize("what", ["started", "clean", "stop"])
def test_what_is_reported_twice_stands_until_both_are_retracted(site, what):
    line = xyz(site)
    planned = line.spans()
    send = {
        "started": lambda: line.report(20, "started", "B"),
        "clean": lambda: line.clean(20),
        "stop": lambda: line.stop(20, 19, 30),
    }[what]
    first, second = send(), send()
    changed = line.spans()
    assert f"'{second}'" in line.retract(20, first)["notes"][0]
    assert line.spans() == changed != planned
    line.retract(20, second)
    assert (line.spans()["CLEAN"], line.ahead()) == (planned["CLEAN"], {"A", "B", "C"})


def test_a_scan_of_a_lot_made_long_before_has_nothing_made_twice_once_it_is_retracted(site):
    line = xyz(site)
    line.tell(200, "lot.released", **lot("D"))
    slip = line.report(224, "started", "A")
    assert {"B", "C"} <= line.ahead()
    line.retract(225, slip)
    assert (line.ahead(), line.spans()) == (set(), {"CLEAN": (200, 224), "D": (224, 234)})


def test_a_retracted_clean_puts_the_product_back_on_the_line(site):
    line = xyz(site, "X")
    line.report(34, "completed", "A")
    clean = line.clean(60)
    line.tell(60, "lot.released", **lot("B", 10, "Y"))
    assert line.start("B") == 60
    line.retract(60, clean)
    assert line.spans() == {"CLEAN": (0, 24), "A": (24, 34), "B": (68, 78)}


def test_an_abort_needs_a_clean_whatever_becomes_of_the_lot(site):
    line = xyz(site, "XX")
    line.report(28, "aborted", "A", vials_filled=4000)
    line.tell(28, "lot.requeued", lot_id="A")
    line.tell(28, "lot.cancelled", lot_id="A")
    assert line.spans() == {"CLEAN": (28, 52), "B": (52, 62)}


def test_late_and_doubled_reports_of_an_aborted_attempt_leave_its_rest_alone(site):
    line = xyz(site, "X")
    line.report(28, "aborted", "A", vials_filled=4000)
    line.tell(28, "lot.requeued", lot_id="A")
    line.report(29, "started", "A", 24)
    line.report(29, "aborted", "A", 28, vials_filled=4000)
    line.tell(29, "lots.submitted", lots=[lot("A")], mode="replace")
    assert line.spans() == {"CLEAN": (28, 52), "A": (52, 58)}
    line.report(53, "aborted", "A", vials_filled=1000)
    line.tell(53, "lot.requeued", lot_id="A")
    assert line.spans()["A"] == (77, 82)


def test_a_lot_closed_short_is_flagged_and_not_made_up(site):
    line = xyz(site, "XY")
    line.report(24, "started", "A")
    line.report(31, "completed", "A", vials_filled=7000)
    assert (line.flagged, line.ahead()) == (["closed-short"], {"B"})
    assert "7,000 of 10,000" in line.reply["deviations"][0]["message"]


def test_a_requeue_is_checked_like_a_release(site):
    line = xyz(site, "X")
    assert "still to be made" in error_of(line.send(1, "lot.requeued", lot_id="A"))
    assert "under way" in error_of(line.send(25, "lot.requeued", lot_id="A"))
    assert "Split it" in error_of(line.send(35, "lot.requeued", lot_id="A", vials=10**6))
    assert "'vials'?" in error_of(line.send(35, "lot.requeued", lot_id="A", vial=1))


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("lot.aborted", {"lot_id": "A", "at": at(0)}),
        ("lot.requeued", {"lot_id": "A"}),
        ("hold.lifted", {"lot_id": "A"}),
        ("report.retracted", {"event_source": "erp", "event_id": "1"}),
    ],
)
def test_a_correction_needs_a_reason(site, kind, data):
    assert error_of(started(site, lot("A")).send(kind, data)).startswith("reason")


def test_each_correction_is_an_exception_that_names_what_it_corrects(site):
    line = xyz(site)
    line.tell(1, "lot.held", lot_id="C")
    line.tell(2, "hold.lifted", lot_id="C")
    line.retract(24, line.report(24, "started", "B"))
    line.report(28, "aborted", "A")
    line.tell(28, "lot.requeued", lot_id="A")
    with site.database.read() as connection:
        listed = search.page(connection, search.Filter(exceptions=True), "when", False, 0, 99)
    by_sequence = {record.sequence: record for record in site.records()}
    corrections = [record for record in listed if "corrects" in record.details]
    pairs = [(r.action, by_sequence[r.details["corrects"]["sequence"]].action) for r in corrections]
    assert pairs == [
        ("hold.lifted", "lot.held"),
        ("report.retracted", "lot.started"),
        ("lot.requeued", "lot.aborted"),
    ]
    assert all(
        wording.statements(record)[0].startswith("corrects record") for record in corrections
    )
    assert "lot.aborted" in {record.action for record in listed}


def test_an_actual_from_long_before_the_lot_was_known_is_rejected(site):
    line = xyz(site)
    assert "30 days" in error_of(line.send(1, "lot.started", lot_id="A", at=at(-721)))
    line.report(1, "started", "A", -720)


@pytest.mark.parametrize("lifts", [True, False])
def test_a_hold_that_comes_first_outlasts_the_first_release(site, lifts):
    line = xyz(site, "X", release_lifts_hold=lifts)
    line.tell(1, "lot.held", lot_id="B")
    assert "stays held" in line.tell(1, "lot.released", **lot("B"))["notes"][0]
    assert line.ahead() == {"A"}
    (note,) = line.tell(2, "lot.released", **lot("B"))["notes"]
    assert ("lifts the hold" in note, "B" in line.ahead()) == (lifts, lifts)


def test_no_report_and_no_retraction_lifts_a_hold(site):
    line = xyz(site)
    line.tell(1, "lot.held", lot_id="A")
    line.retract(24, line.report(24, "started", "A"))
    assert "A" not in line.spans()


@pytest.mark.parametrize("kind", ["lot.released", "hold.lifted"])
def test_an_event_older_than_the_hold_does_not_end_it(site, kind):
    line = xyz(site, "X", release_lifts_hold=True)
    data = lot("A") if kind == "lot.released" else {"lot_id": "A"}
    line.tell(2, "lot.held", lot_id="A", time=1)
    line.tell(4, "lot.held", lot_id="A")
    assert "older than the hold" in line.tell(5, kind, **data, time=3)["notes"][0]
    assert not line.ahead()
    line.tell(5, kind, **data, time=4)
    assert line.ahead() == {"A"}


def test_a_hold_stamped_far_ahead_can_still_be_lifted(site):
    line = xyz(site, "X")
    line.tell(1, "lot.held", lot_id="A", time=9000)
    line.tell(2, "hold.lifted", lot_id="A")
    assert line.ahead() == {"A"}


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("lot.released", lot("A")),
        ("lot.amended", {"lot_id": "A", "vials": 1000, "priority": 3}),
        ("lots.submitted", {"lots": [lot("A", priority=3)], "mode": "replace"}),
    ],
)
def test_an_event_older_than_an_amendment_does_not_undo_it(site, kind, data):
    line = xyz(site, "X")
    line.tell(2, "lot.amended", lot_id="A", vials=5000, time=2)
    assert "keeps its vials" in line.tell(3, kind, **data, time=1)["notes"][0]
    (planned,) = site.snapshot().problem.lots
    assert (planned.vials, planned.priority) == (5000, 1 if kind == "lot.released" else 3)


@pytest.mark.parametrize("twin", ["ab 7", "AB\u00a07", "00AB 7"])
def test_lot_ids_that_nearly_match(database, twin):
    site = started(Site(database), lot("AB 7"), lot("07"))
    assert (
        "The hold is on 'AB 7'" in site.send("lot.held", {"lot_id": twin}, reason="OOS")["notes"][0]
    )
    assert "looks like lot 'AB 7'" in error_of(site.send("lot.released", lot(twin)))
    assert "looks like lot 'AB 7'" in error_of(site.send("lots.submitted", {"lots": [lot(twin)]}))
    assert "Did you mean 'AB 7'?" in error_of(
        site.send("hold.lifted", {"lot_id": twin}, reason="OK")
    )
    assert "nearly the same id as lot '07'" in site.send("lot.released", lot("7"))["notes"][0]
    assert {a.lot_id for a in site.schedule.activities} == {None, "07", "7"}


def test_a_planned_clean_must_count(site):
    assert "min_clean_hours" in error_of(site.send("plant.configured", plant(min_clean_hours=25)))
