import pytest
from lxml import etree

from integration.b2mml.writing import NAMESPACE, operations_schedule
from integration.streams.outbound import events_on
from schemas import events
from schemas.models import DEFAULT_PLANT, read_plant
from schemas.schedule import Activity, Objective, Schedule, Unscheduled
from tests.support.site import START, Site
from worker.admin import repairs
from worker.runtime.services import Services
from worker.runtime.settings import Settings
from worker.service import health, housekeeping

WORK = (
    Activity("CLEAN", "line-1", START, START + 60, expires=START + 900, state="completed"),
    Activity("FILL", "line-1", START + 60, START + 90, "CLEAN-1", "<Ä&>", state="started"),
    Activity("CHANGEOVER", "line-1", START + 90, START + 90, for_lot="B"),
    Activity("DRY", "dryer-2", START + 90, START + 99, "CLEAN-1", state="frozen"),
)


def written(activities):
    schedule = Schedule(
        plant="line-1",
        model="filling",
        strategy="fcfs",
        status="feasible",
        start=START,
        objective=Objective(name="makespan_hours", value=1),
        kpis={},
        activities=activities,
        unscheduled=(Unscheduled("X", "deadline", "Too\x0blate."),),
    )
    return etree.fromstring(operations_schedule(schedule, read_plant(DEFAULT_PLANT), 3))


def texts(root, path):
    return [found.text for found in root.iterfind(path, {None: NAMESPACE})]


@pytest.mark.parametrize("activities", [WORK, ()])
def test_it_is_valid_under_the_official_schema(outside, activities):
    official = outside("B2MML_SCHEMAS") / "v0700" / "B2MML-OperationsSchedule.xsd"
    etree.XMLSchema(etree.parse(official)).assertValid(written(activities))


def test_a_lot_is_one_request_and_no_field_is_lost():
    root = written(WORK)
    assert texts(root, "OperationsRequest/ID") == ["CLEAN-2", "CLEAN-1", "CHANGEOVER-3"]
    assert texts(root, "*/RequestState") == ["Completed", "Running", "Released"]
    assert texts(root, "OperationsRequest[2]//EquipmentID") == ["line-1", "dryer-2"]
    assert texts(root, ".//MaterialDefinitionID") == ["<Ä&>"]
    assert {"B", "frozen", "2027-01-04T06:15:00Z"} <= set(texts(root, ".//ValueString"))
    assert texts(root, "Description")[1].startswith("Unscheduled X (deadline)")


def test_an_empty_schedule_says_so():
    assert texts(written(()), "OperationsRequest/ID") == ["NO-WORK"]


def test_a_plant_that_asks_gets_each_version_once_and_in_order(tmp_path, start_redis):
    given = Settings(data_dir=tmp_path, redis_url=start_redis().url, retention_hours=1e-9)
    services = Services(given, create=True)

    def run(plant, **asked):
        site = Site(services.database, plant)
        site.take(site.event("plant.configured", {"id": plant, "model": "filling"} | asked))
        for lot_id in "ABC":
            site.send("lot.released", {"lot_id": lot_id, "lot_type": "VialE", "vials": 1000})

    def sent():
        services.relay.flush()
        return list(events_on(services.redis, events.B2MML_SCHEDULES))

    run("quiet")
    assert not sent() and events.B2MML_SCHEDULES not in services.relay.streams()
    run("line-1", publish_b2mml=True)
    assert health.examine(services).outbox_lag == 4 + 3 + 3
    first = sent()
    versions = [texts(etree.fromstring(event["data"].encode()), "Version") for event in first]
    assert versions == [["1"], ["2"], ["3"]] and sent() == first
    repairs.republish(services, ["line-1", "quiet"], 3, "ops", None)
    assert sent() == [*first, first[-1]]
    housekeeping.tidy(services)
    assert len(sent()) < 4
    services.close()
