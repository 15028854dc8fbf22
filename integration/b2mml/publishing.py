"""Schedules on a stream of their own, for plants that ask for B2MML."""

from integration.b2mml.writing import operations_schedule
from schemas import events
from schemas.audit import Record
from schemas.base import Json
from schemas.plant import Plant
from schemas.schedule import Schedule


def as_event(record: Record, schedule: Schedule, plant: Plant, document: bytes = b"") -> Json:
    """The version that `record` published. It is the same each time that it is sent.

    `document` is its B2MML, if that is written already.
    """
    version = record.new["version"]
    return events.envelope(
        events.SCHEDULE_EXPORTED,
        plant.id,
        (document or operations_schedule(schedule, plant, version)).decode(),
        id=f"{record.hash}/b2mml",
        time=record.at,
        datacontenttype="application/xml",
        scheduleversion=str(version),
    )
