"""When time alone next calls for a plan. The longer a silence lasts, the rarer its versions."""

from sqlalchemy import Connection

from integration.store import timers
from schemas.events import REPORTS
from schemas.jsontext import canonical, sha256
from schemas.schedule import Schedule
from schemas.times import DAY
from worker.snapshot.snapshot import Snapshot

_STEPS_A_SILENCE = 12  # the next version comes after a twelfth of the silence so far


def set_timer(connection: Connection, current: Snapshot, schedule: Schedule) -> None:
    inputs, plant, overdue = current.inputs, current.inputs.plant, current.state.overdue
    timer = timers.get(connection, plant.id, inputs.now)._replace(set_at=inputs.now)
    due = current.state.next_review(schedule)
    if overdue:
        key, until = sha256(canonical(sorted(overdue))), inputs.silent_until
        since = timer.overdue_since if key == timer.overdue else until
        following = until + min((until - since) // _STEPS_A_SILENCE, DAY)
        due = min(due or following, following)
        soonest = max(timer.not_before, until + round(plant.overrun_step_minutes * 60))
        timer = timer._replace(not_before=soonest, overdue=key, overdue_since=since)
    elif any(cause["type"] in REPORTS for cause in current.record.causes):
        timer = timer._replace(overdue=None)
    due = due and max(due, timer.not_before)
    timers.put(connection, plant.id, timer._replace(due=due))
