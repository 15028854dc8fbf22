"""The newer word holds, and nothing is lost for coming early, in whatever order events arrive."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from integration.audit.verify import verify
from tests.support.lines import error_of, lot, plant
from tests.support.properties import examples
from tests.support.site import at, scratch_site
from tests.worker.plant_state.plants import MODELS
from tests.worker.plant_state.story import Story, at_the_desk, xyz
from tests.worker.plant_state.test_every_model import LOTS
from tests.worker.rules.packing import paper as packing
from worker.admin.proofs.signatures import Proofs


def listed(line, hour, *lots, **more):
    return line.tell(hour, "lots.submitted", lots=list(lots), **{"mode": "replace"} | more)


# Each says something of lot A, and is accepted whatever has come before it.
SAYINGS = st.one_of(
    st.tuples(
        st.just("planner"), st.just("lot.amended"), st.integers(2, 4).map(lambda n: {"priority": n})
    ),
    st.tuples(
        st.just("buyer"), st.just("lot.amended"), st.integers(5, 7).map(lambda n: {"priority": n})
    ),
    st.tuples(
        st.just("planner"),
        st.just("lot.amended"),
        st.sampled_from([{"due": at(900)}, {"due": None}]),
    ),
    st.tuples(st.just("planner"), st.just("lot.pinned"), st.just({"line": "line-1"})),
    st.tuples(st.just("planner"), st.just("lot.unpinned"), st.just({})),
    st.tuples(st.just("qa"), st.just("lot.held"), st.just({})),
)


@examples(25)
@given(
    st.lists(SAYINGS, min_size=2, max_size=6).flatmap(lambda s: st.permutations([*enumerate(s)]))
)
def test_a_lot_is_the_same_in_whatever_order_its_events_arrive(arrivals):
    def outcome(order):
        with scratch_site() as site:
            site.go_to(9)
            sent = [site.event("plant.configured", plant(), time=at(0))]
            sent += [site.event("lot.released", lot("A"), time=at(0))]
            for place, (source, kind, data) in order:
                who = {"source": source, "time": at(place + 1), "reason": "Test"}
                sent.append(site.event(kind, {"lot_id": "A", **data}, **who))
            assert not any("errors" in reply for reply in site.take(*sent))
            state = site.snapshot().inputs.states["A"]
            return state.status, state.data, state.held_at

    assert outcome(arrivals) == outcome(sorted(arrivals, key=lambda one: one[0]))


@examples(20)
@given(
    st.permutations(range(4)),
    st.lists(st.lists(st.sampled_from("ABC"), unique=True), min_size=4, max_size=4),
)
def test_the_newest_full_list_holds(order, lists):
    with scratch_site() as site:
        line = Story(site, plant(strategy="fcfs"))
        for place in order:
            listed(line, 5, *(lot(name, place + 1) for name in lists[place]), time=place + 1)
        fills = {name: end - start for name, (start, end) in line.spans("FILL").items()}
        assert fills == dict.fromkeys(lists[-1], 4)


def test_an_older_list_does_not_withdraw_what_a_newer_event_asked_for(site):
    line = xyz(site)
    line.tell(2, "lot.released", **lot("D"), source="qa")
    line.tell(2, "lot.released", **lot("B", 10, "Y"))
    assert "older" in str(listed(line, 3, lot("A"), time=1)["notes"])
    assert line.ahead() == {"A", "B", "D"}


def test_an_older_release_does_not_undo_a_newer_list(site):
    line = xyz(site)
    listed(line, 2, lot("A"))
    for late in (lot("B", 10, "Y"), lot("NEW")):
        assert "older" in line.tell(3, "lot.released", **late, time=1)["notes"][0]
    assert line.ahead() == {"A"}


def test_an_older_list_of_demands_loses_too(site):
    hall = Story(site, packing.PLANT, demands=[packing.demand("D1", "A", 1, 20)])
    hall.tell(2, "lots.submitted", demands=[packing.demand("D2", "A", 1, 10)], source="shop")
    hall.tell(
        3, "lots.submitted", demands=[packing.demand("D1", "A", 1, 30)], mode="replace", time=1
    )
    assert (hall.lot("D2").status, hall.lot("D1").data["due"]) == ("released", at(30))


def test_a_configuration_that_changed_nothing_still_outranks_an_older_one(site):
    line = xyz(site)
    line.configure(2)
    reply = line.tell(3, "plant.configured", **line.configured | {"clean_hours": 1}, time=1)
    assert (reply["replans"], "older" in reply["notes"][0], line.start("A")) == (False, True, 24)


def test_a_time_in_the_future_counts_as_the_arrival_which_never_runs_backwards(site):
    line = xyz(site)
    line.tell(2, "lot.amended", lot_id="B", priority=5, time=2.1)
    line.tell(2.05, "lot.amended", lot_id="B", priority=6, time=2.05)
    line.tell(1, "lot.amended", lot_id="B", priority=7)
    assert line.lot("B").data["priority"] == 7


def test_an_older_requeue_or_cancellation_undoes_nothing(site):
    line = xyz(site)
    line.tell(1, "lot.cancelled", lot_id="B")
    line.tell(3, "lot.cancelled", lot_id="B")
    line.tell(4, "lot.requeued", lot_id="B", time=2)
    assert line.ahead() == {"A", "C"}
    line.tell(5, "lot.requeued", lot_id="B")
    line.tell(6, "lot.cancelled", lot_id="B", time=4)
    assert line.ahead() == {"A", "B", "C"}


@pytest.mark.parametrize(("known_at", "reopens"), [(2, True), (4, False)])
def test_a_report_with_no_end_reopens_a_stop_only_if_its_end_was_an_estimate(
    site, known_at, reopens
):
    line = xyz(site, "X")
    line.stop(known_at, 1, 3)
    line.stop(5, 1)
    assert line.waiting == ({"A": "resource-down"} if reopens else {})


def test_a_retraction_leaves_the_newest_of_the_other_reports_of_a_stop(site):
    line = xyz(site, "X")
    line.stop(2, 1, 10)
    wrong = line.stop(4, 1, 30)
    line.stop(5, 1, 5, time=1.5)
    line.retract(6, wrong)
    assert line.start("A") == 34
    line.stop(7, 1, 12, time=3)
    assert line.start("A") == 36


def test_a_list_changes_only_what_its_source_says_anew(site):
    line = xyz(site, "X")
    line.tell(1, "lot.amended", lot_id="A", priority=9, vials=4000, source="planner")
    assert not line.tell(2, "lot.released", **lot("A"))["replans"]
    assert not listed(line, 2, lot("A"))["replans"]
    listed(line, 3, lot("A", 6, due=at(90)))
    assert line.lot("A").data == lot("A", 6, due=at(90), priority=9)
    listed(line, 4, lot("A", 6, priority=9))
    line.tell(5, "lot.amended", lot_id="A", priority=3, source="planner")
    listed(line, 6, lot("A", 6, priority=9))
    assert line.lot("A").data == lot("A", 6, priority=3)


def test_a_lot_from_the_desk_stays_until_a_list_has_named_it(site):
    line = xyz(site, "X")
    at_the_desk(site, "lot.released", lot("RUSH", priority=9, deadline=at(99)))
    assert "added at the desk" in listed(line, 1, lot("A"))["notes"][0]
    listed(line, 2, lot("A"), lot("RUSH", 8))
    assert line.lot("RUSH").data == lot("RUSH", 8, priority=9, deadline=at(99))
    listed(line, 3, lot("A"))
    assert line.ahead() == {"A"}


def test_a_lots_record_does_not_grow_with_its_changes(site):
    line = xyz(site, "X")
    for turn in range(12):
        listed(line, turn / 10, lot("A", due=at(100 + turn)))
        line.tell(turn / 10, "lot.amended", lot_id="A", priority=turn + 2, source="planner")
    assert len(line.lot("A").statements) == 3


@pytest.mark.parametrize("state", ["unknown", "released", "started", "completed", "cancelled"])
def test_a_lists_hold_is_a_hold_whatever_state_its_lot_is_in(site, state):
    line, name = xyz(site, "X"), "N" if state == "unknown" else "A"
    if state in ("started", "completed"):
        line.report(34, state, "A")
    elif state == "cancelled":
        line.tell(34, "lot.cancelled", lot_id="A")
    stopped = [{"id": name, "cause": "Quarantine", "hold": True}]
    assert listed(line, 35, stopped=stopped)["replans"] and line.lot(name).is_held
    assert not listed(line, 37, stopped=stopped)["replans"]
    line.tell(38, "hold.lifted", lot_id=name, time=36)
    assert line.lot(name).is_held
    line.tell(38, "hold.lifted", lot_id=name)
    assert not line.lot(name).is_held


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "early", [["completed"], ["started", "completed"], ["aborted"], ["cancelled"]]
)
def test_what_overtakes_a_release_applies_when_the_lot_comes(site, model, early):
    site.register("erp")
    story, (first, second) = Story(site, MODELS[model].plant), LOTS[model]
    for hour, what in enumerate(early, 3):
        when = {} if what == "cancelled" else {"at": at(hour)}
        assert "is kept" in story.tell(hour, f"lot.{what}", lot_id="A", **when)["notes"][0]
    story.tell(6, "lots.submitted", lots=[first, second])
    assert (story.lot("A").status, "A" in story.ahead()) == (early[-1], False)
    with site.database.read() as connection:
        assert verify(connection, inspect=Proofs()).fault is None


def test_a_new_id_that_nearly_matches_a_made_lots_is_rejected(site):
    line = xyz(site, "X")
    assert "'A', which is begun" in error_of(line.send(30, "lot.released", **lot("a")))
    assert "Did you mean 'A'" in error_of(line.send(30, "lot.started", lot_id="a", at=at(24)))


@pytest.mark.parametrize(
    ("late", "rest"),
    [
        ({"what": "completed", "when": 29, "vials_filled": 4000}, 6),
        ({"what": "started", "when": 24}, 6),
    ],
)
def test_a_late_report_belongs_to_the_attempt_in_which_it_lies(site, late, rest):
    line = xyz(site, "X")
    line.report(29, "aborted", "A", vials_filled=4000)
    line.tell(30, "lot.requeued", lot_id="A")
    line.report(31, late.pop("what"), "A", late.pop("when"), **late)
    assert "before its requeue" in line.reply["notes"][0]
    assert line.spans("FILL") == {"A": (54, 54 + rest)}


def test_a_late_abort_corrects_the_rest_and_a_late_end_is_flagged(site):
    line = xyz(site, "XY")
    for name in "AB":
        line.tell(60, "lot.requeued", lot_id=name)
    line.report(61, "aborted", "A", 30, vials_filled=7000)
    line.report(61, "completed", "B", 52)
    assert line.flagged == ["made-before"]
    assert {name: end - start for name, (start, end) in line.spans("FILL").items()} == {
        "A": 3,
        "B": 10,
    }


def test_a_floor_may_begin_again_before_the_requeue_is_entered(site):
    line = xyz(site, "X")
    line.report(24, "started", "A")
    line.report(29, "aborted", "A", vials_filled=4000)
    line.clean(53)
    line.tell(53.2, "lot.requeued", lot_id="A")
    line.report(53.3, "started", "A", 53)
    assert (line.spans("FILL"), line.ahead()) == ({"A": (53, 59)}, set())


@pytest.mark.parametrize(("vials", "flagged"), [(11_000, []), (100_000, ["over-yield"])])
def test_an_amount_far_above_the_lots_is_a_deviation_and_its_end_is_taken(site, vials, flagged):
    line = xyz(site, "X")
    line.report(34, "completed", "A", vials_filled=vials)
    assert (line.flagged, line.lot("A").status) == (flagged, "completed")
