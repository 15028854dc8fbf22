"""A plant that is told things hour by hour. On the filling line of `xyz`, the plan is:

clean 0-24, A (type X) 24-34, B (Y) 42-52, C (Z) 60-70.
"""

from schemas.accounts import Account
from schemas.times import HOUR
from tests.support.lines import lot, plant
from tests.support.site import START, at
from worker.admin.desk import Desk
from worker.snapshot.snapshot import book_of


class Story:
    def __init__(self, site, configured, *lots, **listed):
        self.site, self.configured, self.last_id = site, configured, None
        self.tell(0, "plant.configured", **configured)
        self.tell(0, "lots.submitted", lots=list(lots), **listed)

    def send(self, hour, kind, /, time=None, source="erp", **data):
        """The reply. The event has a `time` only if one is given."""
        self.site.go_to(hour)
        event = self.site.event(
            kind, data, reason="Test", source=source, time=None if time is None else at(time)
        )
        (reply,) = self.site.take(event)
        self.last_id = event["id"]
        self.wait(hour)
        return reply

    def tell(self, hour, kind, /, **data):
        reply = self.send(hour, kind, **data)
        assert "errors" not in reply, reply
        return reply

    def report(self, hour, what, lot_id=None, when=None, **data):
        """A start, completion, abort or clean, by default of that very hour. Returns its id."""
        named = {"lot_id": lot_id} if lot_id else {}
        kind = f"lot.{what}" if lot_id else "clean.completed"
        self.reply = self.tell(hour, kind, at=at(hour if when is None else when), **named, **data)
        return self.last_id

    def clean(self, hour, when=None, **data):
        return self.report(hour, "clean", None, when, **data)

    def stop(self, hour, start, end=None, **data):
        span = {"start": at(start)} | ({} if end is None else {"end": at(end)})
        self.reply = self.tell(hour, "downtime.reported", **span, **data)
        return self.last_id

    def retract(self, hour, event_id):
        return self.send(hour, "report.retracted", event_source="erp", event_id=event_id)

    def wait(self, hour):
        self.site.go_to(hour)
        self.site.plan()
        failures = self.site.records("candidate.refused", "strategy.failed", "schedule.blocked")
        assert not failures, failures[0].reason

    def spans(self, kind=None):
        """By lot, or `CLEAN` for the last clean: the first start and the last end, in hours."""
        found = {}
        for a in self.site.schedule.activities:
            if (a.subject or a.kind == "CLEAN") and kind in (None, a.kind):
                start, end = ((instant - START) / HOUR for instant in (a.start, a.end))
                found[a.subject or a.kind] = found.get(a.subject, (start,))[0], end
        return found

    def start(self, lot_id):
        return self.spans()[lot_id][0]

    def ahead(self):
        """The lots with work that has not begun."""
        work = self.site.schedule.activities
        return {
            a.lot_id for a in work if a.lot_id and a.start < a.end and a.state in (None, "frozen")
        }

    def lot(self, lot_id):
        """As the book has it, open or closed."""
        with self.site.database.read() as connection:
            return book_of(connection, self.site.plant).lot(lot_id)

    def configure(self, hour, /, **changes):
        self.configured = self.configured | changes
        return self.tell(hour, "plant.configured", **self.configured)

    @property
    def waiting(self):
        return {
            left.id: left.rule
            for left in self.site.schedule.unscheduled
            if left.rule != "not-needed"
        }

    @property
    def deviations(self):
        return {(found.rule, found.lot_id) for found in self.site.schedule.deviations}

    @property
    def flagged(self):
        """The rules that the last report's reply names."""
        return [found["rule"] for found in self.reply.get("deviations", ())]

    @property
    def notes(self):
        return " ".join(self.site.schedule.notes)


def at_the_desk(site, kind, data):
    planner = Account(name="planner", printed_name="A planner", role="planner")
    desk, sent = Desk(site.database, site.clock), [site.event(kind, data, reason="Test")]
    assert desk.commit(planner, sent, desk.preview(planner, sent).mark)
    site.plan()


def xyz(site, types="XYZ", **settings):
    lots = (lot(name, 10, lot_type) for name, lot_type in zip("ABC", types, strict=False))
    return Story(site, plant(strategy="fcfs", **settings), *lots)
