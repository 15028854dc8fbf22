"""With no setting, a resource is expected to go on sending the kinds of report that it has sent."""

import pytest

from tests.support.lines import lot, plant
from tests.support.site import at
from tests.worker.plant_state.story import Story, at_the_desk, xyz
from tests.worker.plant_state.test_every_model import begin  # noqa: F401
from tests.worker.rules.cycles import paper as cycles

BARRED = {"changeover": {"clean_between": [{"from": "X", "to": "*"}]}}


def test_a_plant_that_has_reported_a_lot_takes_no_other_as_made(begin):  # noqa: F811
    story = begin()
    story.report(story.begins, "started", "A", resource=story.resource)
    story.report(story.ends, "completed", "A", resource=story.resource)
    story.wait(story.ends + 200)
    assert "B" in story.ahead()


def test_a_plant_that_has_reported_nothing_is_presumed_to_follow_its_plan(site):
    line = xyz(site)
    line.tell(100, "lot.released", **lot("D"))
    assert line.ahead() == {"D"}


def test_what_was_taken_as_made_before_the_first_report_stays_made(site):
    line = xyz(site)
    line.report(55, "started", "A", 24)
    line.wait(100)
    assert (line.ahead(), line.waiting) == ({"C"}, {})


def test_only_the_kinds_that_were_sent_are_expected(site):
    line = xyz(site)
    line.report(24, "started", "A")
    line.wait(50)
    assert (line.spans("FILL")["A"], line.start("B")) == ((24, 34), 50)


def test_a_line_that_reports_only_ends_overruns_and_passes_lots_over(site):
    line = xyz(site, "XYZ")
    line.tell(0, "lot.released", **lot("D", 10, "Z"))
    line.report(34, "completed", "A")
    line.wait(80)
    assert (line.spans()["B"], line.start("C")) == ((42, 80), 88)
    line.report(84, "completed", "D")
    assert line.waiting == {"B": "unreported", "C": "unreported"}


@pytest.mark.parametrize("last_planned", [35, 50, 70])
@pytest.mark.parametrize(("started", "unseen"), [(58, "B"), (71, "BC")])
def test_every_lot_that_may_have_been_made_unseen_waits(site, last_planned, started, unseen):
    line = xyz(site, "XYZ")
    line.tell(0, "lot.released", **lot("D", 10, "Z"))
    line.report(24, "started", "A")
    line.report(34, "completed", "A")
    line.wait(last_planned)
    line.report(71, "started", "D", started)
    assert line.waiting == dict.fromkeys(unseen, "unreported")


def test_each_line_has_its_own_expectations(site):
    lots = [lot(name, lines=[name[0].lower()]) for name in ("A1", "A2", "B1", "B2")]
    story = Story(site, plant(strategy="fcfs", lines=[{"id": "a"}, {"id": "b"}]), *lots)
    story.report(24, "started", "A1")
    story.wait(100)
    assert story.ahead() == {"A2"}


@pytest.mark.parametrize("how", ["retracted", "at the desk", "switched off"])
def test_some_reports_raise_no_expectation(site, how):
    line = xyz(site, **{"expects_reports": False} if how == "switched off" else {})
    if how == "at the desk":
        site.go_to(34)
        at_the_desk(site, "lot.completed", {"lot_id": "A", "at": at(34)})
    else:
        report = line.report(34, "completed", "A")
    if how == "retracted":
        line.retract(35, report)
    line.tell(100, "lot.released", **lot("D"))
    assert line.ahead() == {"D"}


def test_an_expectation_outlasts_the_lot_that_raised_it(site):
    line = xyz(site, "X")
    line.report(24, "started", "A")
    line.report(34, "completed", "A")
    line.tell(200, "lot.released", **lot("B"))
    line.tell(201, "lot.cancelled", lot_id="B")
    line.tell(1400, "lot.released", **lot("C"))
    assert line.lot("A").closed
    line.wait(1500)
    assert line.ahead() == {"C"}


def test_work_stays_made_when_expectations_are_switched_on_again(site):
    line = xyz(site, expects_reports=False)
    line.report(24, "started", "A")
    line.configure(55, expects_reports=None)
    line.wait(100)
    assert (line.ahead(), line.waiting) == ({"C"}, {})


@pytest.mark.parametrize("opening", [{}, {"last_type": "X"}])
def test_a_clean_that_gives_the_opening_state_raises_none(site, opening):
    line = Story(site, plant(strategy="fcfs", **BARRED))
    line.clean(0, **opening)
    line.tell(0, "lots.submitted", lots=[lot("A"), lot("B", 10, "Y")])
    line.tell(100, "lot.released", **lot("D"))
    assert line.ahead() == {"D"}


@pytest.mark.parametrize(("wrong", "right", "ahead"), [(23.7, 24, {"B", "D"}), (-2, -1, {"D"})])
def test_a_corrected_clean_raises_what_the_right_report_would_have(site, wrong, right, ahead):
    line = Story(site, plant(strategy="fcfs", **BARRED), lot("A"), lot("B", 10, "Y"))
    now = max(0, right)
    mistake = line.clean(now, wrong)
    site.take(
        site.event("report.retracted", {"event_source": "erp", "event_id": mistake}, reason="Slip"),
        site.event("clean.completed", {"at": at(right)}),
    )
    line.wait(now)
    line.tell(100, "lot.released", **lot("D"))
    assert line.ahead() == ahead


def cleaning_after_x(site):
    """Clean 0-24, A 24-34, clean 34-58, B 58-68. Only the first clean is reported."""
    line = Story(site, plant(strategy="fcfs", **BARRED), lot("A"), lot("B", 10, "Y"))
    line.clean(24)
    return line


def test_fills_wait_behind_an_overdue_clean(site):
    line = cleaning_after_x(site)
    for hour in (58.1, 58.4, 58.45, 90):
        line.wait(hour)
        assert line.ahead() == {"B"}
    assert (line.spans()["CLEAN"], line.start("B")) == ((34, 90), 90)
    assert "is not reported" in line.notes
    line.clean(91)
    assert (line.spans(), line.deviations) == ({"CLEAN": (34, 91), "B": (91, 101)}, set())


def test_a_fill_that_waited_for_a_clean_which_was_long_over_may_have_been_made(site):
    line = cleaning_after_x(site)
    line.wait(71)
    line.clean(71, 58)
    line.tell(72, "lot.released", **lot("C", 10, "Z"))
    assert (line.waiting, line.start("C")) == ({"B": "unreported"}, 80)


@pytest.mark.parametrize(("is_held", "starts"), [(False, {"B": 61, "C": 79}), (True, {"C": 69})])
def test_one_that_had_less_time_goes_on_but_may_have_left_its_product(site, is_held, starts):
    line = cleaning_after_x(site)
    line.wait(61)
    line.clean(61, 58)
    if is_held:
        line.tell(61, "lot.held", lot_id="B")
    line.tell(61, "lot.released", **lot("C", 10, "Z"))
    assert {name: line.start(name) for name in line.ahead()} == starts


@pytest.mark.parametrize("start", [58, 70])
def test_a_start_behind_an_unreported_clean_is_a_deviation_until_the_clean_is_reported(site, start):
    line = cleaning_after_x(site)
    line.wait(start)
    line.report(start, "started", "B")
    assert "clean" in line.flagged
    line.tell(start + 1, "lot.released", **lot("C", 10, "Y"))
    assert ("clean", "B") in line.deviations and line.start("C") == start + 34
    line.clean(start + 2, 58)
    assert ("clean", "B") not in line.deviations


def test_a_lot_that_was_started_and_never_ended_waits_once_later_work_is_reported(begin):  # noqa: F811
    story = begin(expects_reports=True)
    story.report(story.begins, "started", "A")
    story.wait(later := story.ends + 24)
    story.report(later, "started", "B")
    story.report(later + 72, "completed", "B")
    assert story.waiting.get("A") == "unreported"
    story.tell(later + 900, "lot.held", lot_id="NEW")
    story.tell(later + 1900, "lot.held", lot_id="NEWER")
    assert story.waiting.get("A") == "unreported"
    story.report(later + 1900, "completed", "A", story.ends)
    assert "A" not in {*story.waiting, *story.ahead()}


def test_an_unended_lot_waits_on_when_the_report_that_made_ends_expected_is_retracted(site):
    line = xyz(site)
    first_end = line.report(34, "completed", "A")
    line.report(42, "started", "B")
    line.report(60, "started", "C")
    line.retract(61, first_end)
    assert line.waiting == {"B": "unreported"}


def test_a_cycle_that_a_hold_wound_down_leaves_its_lot_free_to_go_on(site):
    machines = cycles.PLANT | {"machines": ["M1"], "expects_reports": True}
    product = cycles.PRODUCT | {"runs_per_cycle": 2, "machines": {"M1": cycles.ON}}
    lot_a, lot_b = (cycles.lot(name, 2 * cycles.ON["kg_per_run"], lot_type="A") for name in "AB")
    story = Story(site, machines | {"products": {"A": product}}, lot_a)
    story.report(begins := story.start("A"), "started", "A")
    story.tell(begins + 4, "lot.held", lot_id="A")
    story.tell(begins + 72, "lot.released", **lot_b)
    story.report(story.start("B"), "started", "B")
    story.tell(begins + 73, "hold.lifted", lot_id="A")
    assert "A" in story.ahead() and not story.waiting
