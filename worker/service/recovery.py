"""Catching up after the database was restored from a backup, from what Redis still holds.

The inbox is read again from the backup's position. Versions that the MES received meanwhile are
taken back from its stream, so that numbers do not repeat and frozen work stays frozen.
"""

import structlog
from sqlalchemy import Connection

from integration.store import outbox, trail, versions, work
from integration.store.books import Book
from integration.streams.inbox import Inbox
from integration.streams.outbound import events_on
from integration.streams.relay import BATCH, Mark
from schemas import audit, events
from schemas.audit import Entry
from schemas.base import Json
from schemas.jsontext import canonical, sha256
from schemas.schedule import Schedule
from worker.intake import Intake
from worker.planning.gate import summary
from worker.services import Services

log = structlog.get_logger()


def recover(services: Services) -> None:
    """Does nothing unless Redis is ahead of the database."""
    relay, database = services.relay, services.database
    marks = {stream: relay.mark(stream) for stream in BATCH}
    ahead = {stream: mark for stream, mark in marks.items() if relay.is_ahead(stream, mark)}
    if not ahead:
        return
    with database.write() as connection:
        kept = trail.head(connection).sequence
        reason = f"The database is older than Redis: records after {kept:,} were lost."
        trail.append(connection, Entry(audit.STORE_RESTORED, reason=reason, new={"kept": kept}))
    log.warning("store.restored", records_kept=kept)
    for stream in ahead.keys() - {events.SCHEDULES}:
        _rewind(services, stream, ahead[stream])
    intake = Intake(database, Inbox(services.redis), services.clock)
    while intake.take_some() is not None:
        pass
    if events.SCHEDULES in ahead:
        for event in events_on(services.redis, events.SCHEDULES):
            if event.get("type") == events.SCHEDULE_PUBLISHED:
                with database.write() as connection:
                    _adopt(connection, event)
        _rewind(services, events.SCHEDULES, ahead[events.SCHEDULES])


def _rewind(services: Services, stream: str, mark: Mark) -> None:
    with services.database.read() as connection:
        number = min(outbox.last_number(connection, stream), mark.number - 1)
        known = Mark(number, outbox.event_id(connection, stream, number) or "")
    services.relay.move_mark(stream, mark, known)


def _adopt(connection: Connection, event: Json) -> None:
    data, book = event["data"], Book.load(connection, event["subject"])
    if book is None or data["version"] <= book.version:
        return
    standing, text = book.standing, canonical(data["schedule"])
    schedule = Schedule.model_validate_json(text)
    if standing and schedule.activities:
        first, finished = schedule.activities[0].start, set(data["changes"]["finished"])
        book.history = [
            *book.history,
            *(
                a
                for a in standing.schedule.activities
                if a.start < first and (a.subject or a.for_lot) in {None, *finished}
            ),
        ]
    book.version = data["version"]
    new = summary(book.version, schedule) | {"schedule_sha256": sha256(text)}
    entry = Entry(
        audit.SCHEDULE_RECOVERED,
        book.plant.id,
        reason=f"Published at {event['time']}, and taken back from the stream after a restore.",
        new=new | {"caused_by": data["caused_by"], "changes": data["changes"]},
        details={"lost_record": data["audit"], "history_sha256": sha256(book.history_text)},
    )
    record = trail.append(connection, entry)
    book.save()
    stored = (book.plant.id, book.version, record.sequence, standing.revision if standing else 0)
    versions.add(connection, versions.Version(*stored, versions.method_of(book.plant), text))
    work.request(connection, book.plant.id, work.FAST)
