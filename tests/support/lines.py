"""A line that can be worked out on paper: 1,000 vials an hour, and all times in hours."""

from schemas.times import HOUR
from tests.support.site import START


def plant(plant_id="line-1", **fields):
    return {"id": plant_id, "model": "filling", "fill_rate_vph": 1000} | fields


def lot(lot_id, hours=10, lot_type="X", **fields):
    return {"lot_id": lot_id, "lot_type": lot_type, "vials": round(hours * 1000)} | fields


def started(site, *lots, **fields):
    """Configures the plant and releases the lots at hour 0."""
    configured = site.event("plant.configured", plant(site.plant, **{"strategy": "fcfs"} | fields))
    replies = site.take(configured, *(site.event("lot.released", one) for one in lots))
    assert not any("errors" in reply for reply in replies), replies
    site.plan()
    return site


def timeline(schedule, changeovers=False):
    """Each activity as (lot id or kind, start hour, end hour)."""
    return [
        (a.lot_id or a.kind, (a.start - START) / HOUR, (a.end - START) / HOUR)
        for a in schedule.activities
        if changeovers or a.kind != "CHANGEOVER"
    ]


def states(schedule):
    return {a.lot_id or a.kind: a.state for a in reversed(schedule.activities)}


def filled(schedule):
    """The lots of a schedule's JSON, in order."""
    return [a["lot_id"] for a in schedule["activities"] if a["kind"] == "FILL"]


def error_of(reply):
    (error,) = reply["errors"]
    assert error["remedy"]
    return f"{error['field']}: {error['message']} {error['remedy']}"
