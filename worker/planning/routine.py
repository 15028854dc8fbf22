"""Whether reports that agree with the plan, or nearly, are all that has happened."""

from collections.abc import Iterable

from schemas import events
from schemas.schedule import Activity, Draft
from schemas.times import HOUR
from worker.snapshot.snapshot import Snapshot

SMALL_SHIFT = 4 * HOUR
_REPORTS = frozenset({events.LOT_STARTED, events.LOT_COMPLETED, events.CLEAN_COMPLETED})


def has_only_reports(snapshot: Snapshot) -> bool:
    """Since the standing version. One that is overdue counts too."""
    kinds = {cause["type"] for cause in snapshot.record.causes}
    if snapshot.standing is None or snapshot.afresh or not snapshot.problem.plant.stability_margin:
        return False
    return kinds <= _REPORTS if kinds else snapshot.state.is_overdue


def is_little_changed(snapshot: Snapshot, draft: Draft) -> bool:
    """Whether the draft leaves nothing more out, and ends each lot about when it was to end."""
    assert snapshot.standing is not None
    standing = snapshot.standing.schedule
    if {left.id for left in draft.unscheduled} - {left.id for left in standing.unscheduled}:
        return False
    old, new = _ends(standing.activities), _ends(draft.activities)
    return all(abs(end - old.get(name, end)) <= SMALL_SHIFT for name, end in new.items())


def _ends(activities: Iterable[Activity]) -> dict[str, int]:
    return {a.subject: a.end for a in sorted(activities, key=lambda a: a.end) if a.subject}
