from datetime import UTC

from integration.review.gantt import ROW, Chart
from tests.worker.rules.cycles.paper import TWO_RUNS, cycle, lot, problem, verdict


def chart_of(work):
    return Chart(verdict(problem(lot("A1")), work).schedule, (), UTC)


def test_operator_groups_have_lanes_above_the_machines():
    (strip,) = chart_of(cycle("A1", TWO_RUNS, group=1)).strips
    assert [name for name, *_ in strip.lanes] == ["Operator group 1", "M1"]
    on_top = [bar.style.split()[0] for bar in strip.bars if bar.y == strip.lanes[0][1]]
    assert on_top == ["setup", "load", "unload", "load", "unload"]


def test_a_hall_of_many_machines_gets_tighter_rows():
    work = [step for n in range(72) for step in cycle("A1", "RUN 0 90", f"M{n}", n)]
    (strip,) = chart_of(work).strips
    assert len(strip.lanes) == 72
    assert strip.height < 72 * ROW * 0.7
