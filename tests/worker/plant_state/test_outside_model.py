"""A model of someone else's, written against the first release's `resume` and `deviations`."""

from dataclasses import replace
from typing import Literal

import pytest

from schemas.models import MODELS, ModelTypes
from schemas.plant import Lot, Plant
from schemas.problem import Problem
from schemas.schedule import Activity, Draft
from schemas.times import HOUR
from strategies import registry
from strategies.base import Strategy
from tests.worker.plant_state.story import Story, xyz
from worker.rules import common
from worker.rules.base import Figures, ModelRules, View
from worker.rules.registry import RULES

pytestmark = pytest.mark.filterwarnings("ignore:worker.rules.* is deprecated")


class Oven(Plant):
    model: Literal["oven"]


class Tray(Lot):
    hours: int


class Baking(Problem):
    plant: Oven
    lots: tuple[Tray, ...]


def in_turn(problem, options, search):
    work, fixed = list(problem.fixed), {a.lot_id for a in problem.fixed}
    for tray in (tray for tray in problem.lots if tray.lot_id not in fixed):
        start = max([problem.start, *(a.end for a in work)])
        work.append(Activity("BAKE", "line-1", start, start + tray.hours * HOUR, tray.lot_id))
    return Draft(strategy="in-turn", activities=tuple(work))


IN_TURN = Strategy("in-turn", "Each tray after the last", in_turn)


def settled(inputs):
    from worker.rules import single_step

    return single_step.Settled(inputs, "BAKE", lambda tray, _: tray.hours * HOUR, lambda _: ())


def resume(inputs):
    from worker.rules import carry

    oven = settled(inputs)
    past = tuple(a for a in oven.work if a.end < inputs.now - 24 * HOUR)
    problem = inputs.problem(oven.work[len(past) :], {a.lot_id for a in past})
    return carry.Carried(problem, past, oven.memory())


def measure(view):
    hours = (view.end - view.problem.start) / HOUR
    return Figures("makespan_hours", hours, (hours,), 0)


@pytest.fixture
def oven(site, monkeypatch):
    rules = ModelRules(
        View,
        (common.NO_OVERLAP, common.START, common.FIXED_WORK),
        measure,
        lambda view: ([], []),
        resume,
        lambda inputs, lot_id, at: settled(inputs).deviations(lot_id),
    )
    monkeypatch.setitem(MODELS, "oven", ModelTypes(Oven, Tray, Baking))
    monkeypatch.setitem(RULES, "oven", rules)
    monkeypatch.setitem(registry.BUILT_IN, "oven", {"in-turn": f"{__name__}:IN_TURN"})
    monkeypatch.setitem(registry.STAND_INS, "oven", ("in-turn",))
    trays = ({"lot_id": name, "hours": 4} for name in "ABC")
    return Story(site, {"id": "line-1", "model": "oven", "strategy": "in-turn"}, *trays)


def test_it_plans_takes_actuals_and_closes_its_lots(oven):
    oven.report(1, "started", "A")
    assert oven.flagged == ["started-late"]
    assert oven.spans() == {"A": (1, 5), "B": (5, 9), "C": (9, 13)}
    oven.tell(900, "lot.released", lot_id="D", hours=1)
    assert oven.spans() == {"D": (900, 901)}
    assert {record.lot_id for record in oven.site.records("lot.closed")} == set("ABC")


def test_a_hold_frees_its_resource_if_its_own_resume_says_so(oven):
    for name in "CBA":
        oven.tell(1, "lot.held", lot_id=name)
    oven.tell(1, "lot.released", lot_id="D", hours=1)
    assert oven.spans() == {"D": (1, 2)}


def test_corrections_reach_it(oven):
    oven.retract(0.1, oven.report(0, "started", "C"))
    assert list(oven.spans()) == ["A", "B", "C"]
    oven.report(1, "aborted", "A")
    assert (oven.waiting, oven.ahead()) == ({"A": "aborted"}, {"B", "C"})
    oven.tell(2, "lot.requeued", lot_id="A")
    assert (oven.waiting, "A" in oven.ahead()) == ({}, True)


def test_a_built_in_models_hooks_can_be_wrapped(site, monkeypatch):
    own, calls = RULES["filling"], []

    def counted(inputs):
        calls.append(inputs.now)
        return own.resume(inputs)

    monkeypatch.setitem(RULES, "filling", replace(own, resume=counted))
    with pytest.warns(DeprecationWarning, match="ModelRules.resume"):
        line = xyz(site, "XY")
        line.tell(35, "lot.held", lot_id="A")
    assert calls and line.start("B") == 42
