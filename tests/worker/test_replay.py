import json
from random import Random

import pytest

from integration.store import versions
from integration.store.configurations import problem_of
from schemas.jsontext import canonical, sha256
from schemas.version import __version__
from tests.support.story import live_a_week
from tests.worker.plant_state.plants import MODELS, VARIANTS
from tests.worker.plant_state.story import Story
from worker.admin.replay import replay

OBJECTIVE = "weighted_lateness_hours"


def forged(record, change):
    details = record.details
    change(details)
    record = record._replace(details_value=canonical(details))
    return record._replace(hash=record.true_hash())


def first_version(site):
    with live_a_week(site).database.read() as connection:
        version = versions.get(connection, site.plant, 1)
        return versions.record_of(connection, version), version.text


def of_another_release(record):
    return forged(record, lambda details: details.update(software="0.0.9"))


def with_schedule(record, text, change):
    """The record and its schedule, changed and hashed anew."""
    schedule = json.loads(text)
    change(schedule)
    text = canonical(schedule)
    record = record._replace(new_value=canonical(record.new | {"schedule_sha256": sha256(text)}))
    return record._replace(hash=record.true_hash()), text


def shorter_window(details):
    details["input"]["plant"].update(window_hours=60)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (shorter_window, "[window]"),
        (lambda details: details.update(strategy="gone"), "has no strategy 'gone'"),
        (lambda details: details.update(options={"gone": 1}), "options.gone"),
        (lambda details: details.update(strategy="lpt-pack"), "gives another schedule"),
    ],
)
def test_a_version_that_does_not_follow_from_its_input_fails_only_in_its_own_release(
    site, change, fault
):
    record, text = first_version(site)
    assert replay(record, text).faults == []
    own = replay(forged(record, change), text)
    assert fault in " ".join(own.faults) and not own.differences
    other = replay(of_another_release(forged(record, change)), text)
    assert fault in " ".join(other.differences) and not other.faults
    assert f"made by Lotline 0.0.9, and this is {__version__}" in other.findings[0]


def test_a_tightened_rule_is_told_from_a_new_one_and_explains_the_kpis_that_rest_on_it(site):
    record, text = first_version(site)
    record = of_another_release(forged(record, shorter_window))
    told = " ".join(replay(record, text).differences)
    assert "The rule [window] has been tightened since" in told
    assert "By today's rules, window_utilization differs" in told
    unknown = forged(record, lambda details: details["rules"].pop("window"))
    assert "The rule [window] is new since" in replay(unknown, text).differences[0]
    shorter = with_schedule(record, text, lambda stored: stored["kpis"].update({OBJECTIVE: 99}))
    assert f"{OBJECTIVE} is recorded as 99" in replay(*shorter).faults[0]


@pytest.mark.parametrize("release", [lambda record: record, of_another_release])
def test_tampering_fails_in_any_release(site, release):
    record, text = first_version(site)
    record = release(record)
    assert "reproduces the schedule exactly" in replay(record, text).findings[-1]
    assert "was changed" in replay(record, text.replace("A7", "A9")).faults[0]
    assert "was changed" in replay(record._replace(actor="other"), text).faults[0]
    flattered = with_schedule(record, text, lambda stored: stored["kpis"].update(blocks=0))
    assert "blocks is recorded as 0, and comes out as 2" in replay(*flattered).faults[0]
    unreadable = forged(record, lambda details: details["input"].update(lots=7))
    assert "cannot be read" in replay(unreadable, text).faults[0]


def test_kpis_may_come_and_go_between_releases(site):
    record, text = first_version(site)
    record, text = with_schedule(
        record, text, lambda stored: stored["kpis"].update(campaigns=stored["kpis"].pop("blocks"))
    )
    other = replay(of_another_release(record), text)
    assert (other.faults, other.differences) == ([], ["The KPI campaigns is no longer worked out."])
    assert "gives the same plan" in other.findings[-1]
    assert len(replay(record, text).faults) == 3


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
