"""The demo's second act: a rush lot and a hold reach a filling line that is running."""

from schemas import events
from schemas.base import Json
from schemas.filling import CLEAN, FILL
from schemas.problem import Problem
from schemas.schedule import Schedule
from schemas.times import HOUR, iso

HOURS_INTO_WINDOW = 30


def running_line(schedule: Schedule) -> tuple[int, list[Json]]:
    """A time in the first block, and the MES's reports of a plan followed until then."""
    clean = next(activity for activity in schedule.activities if activity.kind == CLEAN)
    now = clean.end + HOURS_INTO_WINDOW * HOUR
    reports: list[tuple[str, Json]] = [(events.CLEAN_COMPLETED, {"at": iso(clean.end)})]
    for fill in schedule.activities:
        for kind, at in ((events.LOT_STARTED, fill.start), (events.LOT_COMPLETED, fill.end)):
            if fill.kind == FILL and at <= now:
                reports.append((kind, {"lot_id": fill.lot_id, "at": iso(at)}))
    who = {"source": "mes", "actor": "line.operator", "role": "operator"}
    return now, [events.envelope(kind, schedule.plant, data, **who) for kind, data in reports]


def disturbance(problem: Problem, schedule: Schedule, now: int) -> tuple[str, list[Json]]:
    upcoming = next(a for a in schedule.activities if a.kind == FILL and a.start > now)
    rush = {"lot_id": "RUSH-1", "lot_type": upcoming.lot_type, "vials": 240_000, "priority": 5}
    rush["due"] = iso(now + 48 * HOUR)
    hold = events.envelope(
        *(events.LOT_HELD, problem.plant.id, {"lot_id": upcoming.lot_id}),
        source="lims",
        actor="qc.lab",
        role="quality",
        reason="Bioburden result out of trend",
    )
    release = events.envelope(
        *(events.LOT_RELEASED, problem.plant.id, rush),
        source="erp",
        actor="supply.planner",
        role="planner",
        reason="Hospital shortage",
    )
    story = f"The lab holds {upcoming.lot_id}, next on the line, and RUSH-1 is due in 48 h"
    return story, [hold, release]
