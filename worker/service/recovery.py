"""Catching up after the database was restored from a backup, from what Redis still holds.

The inbox is read again from the backup's position. Versions that the MES received meanwhile are
taken back from its stream, so that numbers do not repeat and frozen work stays frozen.
"""

import structlog
from sqlalchemy import func, select

from integration.store import outbox, tables, trail
from integration.streams.inbox import Inbox
from integration.streams.outbound import Keys, events_on
from integration.streams.relay import BATCH, Mark
from schemas import audit, events
from schemas.audit import Entry
from worker.intake.consumer import Intake
from worker.release import writer
from worker.runtime.services import Services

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
    signed_only = services.settings.signed_senders_only
    intake = Intake(database, Inbox(services.redis), services.clock, signed_only=signed_only)
    while intake.take_some() is not None:
        pass
    if events.SCHEDULES in ahead:
        for event in events_on(services.redis, events.SCHEDULES, _own_keys(services)):
            if event.get("type") == events.SCHEDULE_PUBLISHED:
                with database.write() as connection:
                    writer.restore(connection, event)
        _rewind(services, events.SCHEDULES, ahead[events.SCHEDULES])


def _own_keys(services: Services) -> Keys:
    """None unless Lotline has signed ever since the backup's last version."""
    from integration.signing.keys import registered

    with services.database.read() as connection:
        changes = list(trail.records(connection, tables.audit.c.action == audit.SIGNING_CHANGED))
        version = connection.scalar(select(func.max(tables.versions.c.sequence))) or 0
    held = [change for change in changes if change.sequence < version][-1:]
    keys = [change.new for change in (*held, *(c for c in changes if c.sequence > version))]
    return [registered(key["public_key"]) for key in keys] if held and all(keys) else []


def _rewind(services: Services, stream: str, mark: Mark) -> None:
    with services.database.read() as connection:
        number = min(outbox.last_number(connection, stream), mark.number - 1)
        known = Mark(number, outbox.event_id(connection, stream, number) or "")
    services.relay.move_mark(stream, mark, known)
