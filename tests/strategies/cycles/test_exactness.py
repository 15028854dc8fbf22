"""cp-sat against cases worked out on paper, and proofs and bounds against brute force.

Unless a case says otherwise: shifts from 08:00 to 16:00, a setup of 2 h, loads and unloads of 1 h.
"""

from random import Random

import pytest
from hypothesis import given

from strategies.cycles.bounds import earliest_end
from strategies.cycles.data import ProblemData
from strategies.cycles.sharing import least_makespan
from tests.strategies.cycles import brute_force
from tests.strategies.cycles.books import HOUR, MONDAY, at, lot, on, planned, problem, product
from tests.support.properties import SEEDS, examples


@pytest.fixture(params=["as it is", "with no head start"])
def solve(request, monkeypatch):
    """Most of these cases are proven before the model is built, so that is also switched off."""
    if request.param == "with no head start":
        monkeypatch.setattr("strategies.cycles.incumbent.earliest_end", lambda data, _: data.start)
        monkeypatch.setattr("strategies.cycles.incumbent.CyclesIncumbent.offer", _take_ties)

    def solved(book):
        draft, _ = planned(book, "cp-sat")
        assert draft.proven
        assert draft.strategy == "cp-sat" or request.param == "as it is"
        return draft

    return solved


def _take_ties(incumbent, plan, maker):
    incumbent.best = min(plan, incumbent.best)


def hours(draft):
    return [(a.kind, (a.start - MONDAY) / HOUR, (a.end - MONDAY) / HOUR) for a in draft.activities]


def test_an_unload_may_end_exactly_as_the_shift_closes(solve):
    draft = solve(problem({"Y": product(4)}, [lot("A", 100, deadline=at(16))]))
    assert hours(draft) == [("SETUP", 8, 10), ("LOAD", 10, 11), ("RUN", 11, 15), ("UNLOAD", 15, 16)]


def test_the_load_after_such_an_unload_starts_the_next_morning(solve):
    draft = solve(problem({"Y": product(4)}, [lot("A", 200)]))
    assert hours(draft)[3:] == [
        ("UNLOAD", 15, 16),
        ("LOAD", 32, 33),
        ("RUN", 33, 37),
        ("UNLOAD", 37, 38),
    ]


def test_a_load_that_ends_as_the_shift_closes_starts_its_run_at_once(solve):
    draft = solve(problem({"Y": product(16, M1=on(setup=7))}, [lot("A", 100)]))
    assert hours(draft)[1:] == [("LOAD", 15, 16), ("RUN", 16, 32), ("UNLOAD", 32, 33)]


def test_work_pauses_over_the_weekend(solve):
    draft = solve(problem({"Y": product(2)}, [lot("A", 100, not_before=at(111))]))
    assert hours(draft)[0] == ("SETUP", 111, 177)


@pytest.mark.parametrize(
    ("phase", "runs_left", "expected"),
    [
        ("setup", 1, [("LOAD", 10, 11), ("RUN", 11, 14), ("UNLOAD", 14, 15)]),
        ("load", 1, [("RUN", 10, 13), ("UNLOAD", 13, 14)]),
        ("run", 1, [("UNLOAD", 10, 11)]),
        ("run", 2, [("UNLOAD", 10, 11), ("LOAD", 11, 12), ("RUN", 12, 15), ("UNLOAD", 15, 16)]),
        ("unload", 1, []),
        ("unload", 2, [("LOAD", 10, 11), ("RUN", 11, 14), ("UNLOAD", 14, 15)]),
    ],
)
def test_a_running_lot_goes_on_from_its_phase_at_its_speed(solve, phase, runs_left, expected):
    running = {"machine": "M1", "phase": phase, "phase_ends": at(10), "runs_left": runs_left}
    lots = [lot("A", 50, running=running | {"speed": -1})]
    draft = solve(problem({"Y": product(2, step=1)}, lots, MONDAY + 9 * HOUR))
    assert hours(draft) == [(phase.upper(), 9, 10), *expected]


@pytest.mark.parametrize(("run", "speed", "end"), [(5, 1, 16), (12, 0, 33)])
def test_a_cycle_is_fast_only_if_that_gains(solve, run, speed, end):
    draft = solve(problem({"Y": product(run, step=1)}, [lot("A", 100)]))
    assert ({a.speed for a in draft.activities}, draft.bound) == ({speed}, end)


@pytest.mark.parametrize(("groups", "end"), [(1, 33), (2, 16)])
def test_two_machines_share_the_groups(solve, groups, end):
    # One group loads the second machine by 14:00, so it cannot unload it before Tuesday.
    products = {"Y": product(4, runs=1, M1=on(), M2=on())}
    assert solve(problem(products, [lot("A", 200)], operator_groups=groups)).bound == end


def test_a_cycle_keeps_clear_of_downtime_as_a_whole(solve):
    downtime = [{"resource": "M1", "start": at(12), "end": at(13)}]
    draft = solve(problem({"Y": product(4)}, [lot("A", 100)], downtime=downtime))
    assert hours(draft) == [
        ("SETUP", 13, 15),
        ("LOAD", 15, 16),
        ("RUN", 16, 20),
        ("UNLOAD", 32, 33),
    ]


def test_the_lighter_of_two_rivals_is_left_out(solve):
    lots = [lot("A", 100, deadline=at(16)), lot("B", 100, deadline=at(17), priority=2)]
    assert [left.id for left in solve(problem({"Y": product(4)}, lots)).unscheduled] == ["A"]


def tiny(seed):
    draw = Random(seed)

    def machine():
        return on(draw.choice((70, 100)), *(draw.randint(1, 4) for _ in range(3)))

    products = {
        name: product(draw.randint(3, 30), 2, draw.choice((0, 2)), M1=machine(), M2=machine())
        for name in "XY"
    }
    lots = [lot("A", draw.randint(50, 280), "X"), lot("B", draw.randint(50, 140))]
    for one in lots:
        one |= draw.choice(({}, {"not_before": at(draw.randint(9, 40))}))
        one |= draw.choice(({}, {"deadline": at(draw.randint(41, 110))}))
    return problem(products, lots)


@examples(10)
@given(seed=SEEDS)
def test_proofs_and_bounds_agree_with_brute_force(seed):
    book = tiny(seed)
    best = brute_force.best(book)
    draft, verdict = planned(book, "auto" if seed % 3 == 0 else "cp-sat")
    assert draft.proven
    assert verdict.rank[:3] == best
    if best[1] == 0:
        data, end = ProblemData(book), MONDAY + int(best[2]) * HOUR
        assert earliest_end(data, data.orders) <= end
        assert least_makespan(data, data.orders, end + 99 * HOUR, float("inf"), 0) <= end - MONDAY
