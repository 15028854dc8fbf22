import ast
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support import simulation
from tests.support.properties import examples
from tests.support.simulation.machine import MODELS, PlantMachine
from tests.support.site_link import SiteLink

# Shrinking whole weeks of a plant would take minutes.
QUICK = examples(8, stateful_step_count=20, phases=[Phase.generate], report_multiple_bugs=False)


@pytest.mark.parametrize("model", MODELS)
def test_no_start_is_unsafe_and_every_lot_is_made_once(model):
    tally = Counter()
    quick = settings(QUICK, max_examples=3) if model == "filling site" else QUICK
    run_state_machine_as_test(lambda: PlantMachine(model, SiteLink, tally), settings=quick)

    assert tally["lots made"] >= 20
    assert tally["starts judged"] > 3 * tally["starts excused"]


NO_WASHDOWN = {"allergen_hours": 0, "kosher_hours": 0}


def misinformed(kind, change):
    """A Lotline that is told something else than the plant believes it has said."""

    class Link(SiteLink):
        def send(self, sent, data, **attributes):
            told = change(data) if sent == kind else data
            return super().send(sent, told, **attributes) if told else {}

    return Link


def without(field):
    def rest(data):
        if isinstance(data, dict):
            return {name: rest(value) for name, value in data.items() if name != field}
        return list(map(rest, data)) if isinstance(data, list) else data

    return rest


def resized(field, factor):
    return lambda data: (
        data | {"lots": [lot | {field: lot[field] * factor} for lot in data["lots"]]}
    )


@pytest.mark.parametrize(
    ("model", "kind", "change", "fault"),
    [
        ("filling", "plant.configured", lambda d: d | {"window_hours": 999}, "no clean"),
        ("filling", "plant.configured", lambda d: d | {"clean_hours": 5}, "no clean"),
        ("filling", "lots.submitted", resized("vials", 2), "made twice"),
        ("filling", "lot.held", lambda d: None, "held lot planned"),
        ("filling site", "plant.configured", without("clean_crews"), "no crew"),
        ("filling site", "plant.configured", without("max_lots_per_block"), "campaign too long"),
        ("filling site", "plant.configured", without("dirty_hold_hours"), "dirty too long"),
        ("filling site", "plant.configured", without("clean_hold_hours"), "clean held too long"),
        ("filling site", "plant.configured", without("clean_between"), "no clean between"),
        ("filling site", "plant.configured", without("types"), "not qualified"),
        ("filling site", "plant.configured", without("calendar"), "closed"),
        (
            "batch-line",
            "plant.configured",
            lambda d: d | {"changeover": NO_WASHDOWN},
            "no changeover",
        ),
        ("packing", "plant.configured", lambda d: d | {"changeover": {}}, "no changeover"),
        ("packing", "downtime.reported", lambda d: None, "down"),
        ("cycles", "lots.submitted", resized("kg", 2), "made twice"),
        ("flow-shop", "lots.submitted", lambda d: None, "lost"),
    ],
)
def test_the_plant_notices_a_wrong_schedule(model, kind, change, fault):
    hour = 3600
    machine = PlantMachine(model, misinformed(kind, change), Counter())
    with pytest.raises(AssertionError, match=f"^{fault}:"):
        try:
            machine.configure("silent", release_lifts_hold=True, freeze_hours=8, orders=1)
            machine.hold_or_cancel(pick=1, cancel=False, wait=hour)
            for _ in range(12):
                machine.stop(0, 20 * hour, "at once", breaks_clean=False, wait=40 * hour)
        finally:
            machine.plant.lotline.close()


def test_the_plant_shares_no_code_with_lotline():
    imported = set()
    for file in Path(simulation.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    outside = {name.split(".")[0] for name in imported if not name.startswith(simulation.__name__)}
    assert outside - sys.stdlib_module_names == {"hypothesis"}


def test_a_stage_that_is_free_early_leaves_the_material_of_frozen_work():
    machine = PlantMachine("flow-shop", SiteLink, Counter())
    machine.configure("optional", release_lifts_hold=True, freeze_hours=24, orders=454)
    machine.abort(pick=2, wait=600)
    machine.mishandle_reports([("wrong time", 25200)], wait=46800)
    machine.release(held_first=False, wait=46800)
    machine.stop(1, 36000, "at once", breaks_clean=True, wait=46800)
    machine.teardown()
    assert machine.tally["lots made"] >= 4 and not machine.plant.faults
