"""What a long search's result means for the standing schedule."""

import math
from typing import NamedTuple

from sqlalchemy import Connection

from integration.store import versions
from schemas import audit
from schemas.audit import Entry
from schemas.changes import firm_order
from schemas.plant import FIRM_GAIN
from schemas.problem import Problem
from schemas.schedule import ANOTHERS_SCHEDULE, Schedule
from worker.release.candidate import Outcome
from worker.rules.verdict import TOLERANCE, Verdict, gains, gains_share, judge
from worker.snapshot.snapshot import Snapshot


class Decision(NamedTuple):
    """`finding` is for the trail: a proof or a tighter bound for the standing schedule."""

    outcome: Outcome
    finding: Entry | None = None


def standing_verdict(snapshot: Snapshot) -> Verdict:
    draft = snapshot.standing_restated()
    assert draft is not None
    return judge(snapshot.problem, draft)


def weigh(
    connection: Connection,
    snapshot: Snapshot,
    standing: versions.Version,
    found: Verdict,
    held: Verdict | None = None,
) -> Decision:
    """Whether the search's schedule, `found`, replaces the standing one, judged as `held`."""
    plant, held = snapshot.problem.plant, held or standing_verdict(snapshot)
    if is_worth(snapshot.problem, held, found):
        return Decision(Outcome.PUBLISHED)
    # A plant that names a slow strategy gets that strategy's answer in place of the stand-in's.
    named = _is_by(plant.strategy, found.schedule) and not _is_by(plant.strategy, standing.schedule)
    if (
        named
        and _keeps_firm_order(snapshot.problem, held, found)
        and not gains(found.rank, held.rank, 0)
    ):
        return Decision(Outcome.PUBLISHED)
    finding = _assessment(connection, standing, held, found)
    return Decision(Outcome.ASSESSED if finding else Outcome.UNCHANGED, finding)


def is_worth(problem: Problem, held: Verdict, found: Verdict) -> bool:
    """Whether `found` gains enough for what it moves."""
    margin = problem.plant.stability_margin
    if held.violations or gains_share(held.rank, found.rank, margin, FIRM_GAIN):
        return True
    return gains(held.rank, found.rank, margin) and _keeps_firm_order(problem, held, found)


def _keeps_firm_order(problem: Problem, held: Verdict, found: Verdict) -> bool:
    firm = set(problem.firm_lots)
    before, after = (firm_order(one.schedule.activities, firm) for one in (held, found))
    return before == after


def _is_by(strategy: str, schedule: Schedule) -> bool:
    """Whether that strategy made the schedule, or ran and says in a note why another did."""
    excused = any(note.startswith(ANOTHERS_SCHEDULE) for note in schedule.notes)
    return excused or schedule.strategy == strategy


def _assessment(
    connection: Connection, standing: versions.Version, held: Verdict, found: Verdict
) -> Entry | None:
    known, bound = versions.assessed(connection, standing), found.schedule.objective.bound
    comparable = held.shortfall == found.shortfall
    comparable &= known.objective.name == found.schedule.objective.name
    if bound is None or known.status == "optimal" or not comparable:
        return None
    proven = found.schedule.status == "optimal"
    # The two were planned at different times, so it is the gap that carries over.
    gap = max(0.0, held.value - (found.value if proven else bound))
    status = "optimal" if proven and gap <= TOLERANCE else "feasible"
    value = known.objective.value
    bound = value if gap <= TOLERANCE else max(0.0, math.floor((value - gap) * 100) / 100)
    if status == "feasible" and bound <= (known.objective.bound or 0):
        return None
    objective = known.objective.model_dump()
    return Entry(
        audit.SCHEDULE_ASSESSED,
        standing.plant,
        reason=f"Version {standing.version} "
        + ("is proven optimal." if status == "optimal" else "has a tighter bound."),
        old={"version": standing.version, "status": known.status, "objective": objective},
        new={
            "version": standing.version,
            "status": status,
            "objective": objective | {"bound": bound},
        },
    )
