"""Whatever goes wrong with one lot, the plant publishes on."""

import pytest

from tests.support.lines import lot
from tests.worker.plant_state.story import xyz
from worker.planning import candidates
from worker.plant_state.one_step import OneStepLots


def failing_on(name, monkeypatch, how):
    run_fast, as_booked = candidates.run_fast, OneStepLots._as_booked

    def run(strategy, options, problem):
        draft = run_fast(strategy, options, problem)
        if how == "crash" and name in {one.lot_id for one in problem.lots}:
            raise ZeroDivisionError
        work = tuple(a for a in draft.activities if a.lot_id != name or how != "rule")
        return draft.model_copy(update={"activities": work})

    def booked(lots, *given):
        if name in lots.inputs.states and name not in lots.inputs.unreconciled:
            raise ZeroDivisionError
        return as_booked(lots, *given)

    monkeypatch.setattr(
        *((OneStepLots, "_as_booked", booked) if how == "state" else (candidates, "run_fast", run))
    )


@pytest.mark.parametrize(("how", "waiting"), [("rule", "D"), ("crash", "D"), ("state", "ABCD")])
def test_the_lot_concerned_waits_until_the_cause_is_gone(site, monkeypatch, how, waiting):
    line = xyz(site)
    with monkeypatch.context() as broken:
        failing_on("D", broken, how)
        site.send("lot.released", lot("D"))
    assert line.waiting == dict.fromkeys(waiting, "unreconciled")
    assert line.ahead() == set("ABCD") - set(waiting)
    assert [record.lot_id for record in site.records("deviation.found")] == list(waiting)
    assert not site.records("schedule.blocked") and site.job("fast").failure
    site.send("lot.released", lot("E"))
    assert (line.ahead(), line.waiting) == (set("ABCDE"), {})
