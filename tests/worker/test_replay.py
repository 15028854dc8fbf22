import json
from random import Random

import pytest

from integration.store import versions
from integration.store.configurations import problem_of
from schemas.jsontext import canonical
from tests.support.story import live_a_week
from tests.worker.plant_state.plants import MODELS, VARIANTS
from tests.worker.plant_state.story import Story
from worker.admin.replay import replay


def forged(record, change):
    details = record.details
    change(details)
    record = record._replace(details_value=canonical(details))
    return record._replace(hash=record.true_hash())


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda details: details["input"]["plant"].update(window_hours=60), "[window]"),
        (lambda details: details.update(strategy="lpt-pack"), "gives another schedule"),
    ],
)
def test_a_version_that_does_not_follow_from_its_input_fails(site, change, fault):
    with live_a_week(site).database.read() as connection:
        version = versions.get(connection, site.plant, 1)
        record = versions.record_of(connection, version)
    assert replay(record, version.text).faults == []
    assert fault in " ".join(replay(forged(record, change), version.text).faults)
    assert "was changed" in replay(record, version.text.replace("A7", "A9")).faults[0]


def backwards(value):
    """The same JSON, with the keys of every object in reverse order."""
    if isinstance(value, dict):
        return {key: backwards(value[key]) for key in sorted(value, reverse=True)}
    return [backwards(item) for item in value] if isinstance(value, list) else value


@pytest.mark.parametrize("name", MODELS | VARIANTS)
def test_a_strategy_gets_its_problem_as_the_trail_gives_it_back_down_to_the_keys_order(site, name):
    model, draw = (MODELS | VARIANTS)[name], Random(0)
    lots = [model.lot(f"L{number}", draw, 0) for number in range(9, 3, -1)]
    lots = [lot for lot in lots if "running" not in lot]
    plant = model.plant | {"freeze_hours": 0}
    if "lines" in plant:
        plant["lines"] = plant["lines"][::-1]
    story = Story(site, backwards(plant), *lots)
    for hour in (0, 30):
        story.wait(hour)
        given = site.snapshot().problem.as_json()
        recorded = problem_of(json.loads(canonical(given)))
        assert json.dumps(recorded.as_json()) == json.dumps(given)
