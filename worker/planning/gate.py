"""The one way to the MES: a draft passes the rules, against the book as it is at the commit."""

from dataclasses import dataclass, replace
from enum import Enum

from sqlalchemy import Connection

from integration.b2mml import publishing
from integration.store import arrivals, outbox, timers, trail, versions
from integration.store.books import Book
from integration.store.trail import Chain
from schemas import audit, events
from schemas.audit import Entry
from schemas.base import Json
from schemas.jsontext import sha256
from schemas.schedule import UNREPORTED, Draft, Schedule
from schemas.version import __version__
from worker.planning import improvement
from worker.planning.publication import Publication
from worker.planning.snapshot import UNSHOWN, Snapshot, book_of
from worker.plant_state.silence import next_report_due
from worker.rules.carry_over.check import RULE, CarryOver
from worker.rules.verdict import Verdict, judge
from worker.time_limits import GATE_SECONDS, fast_budget

_CAUSES_NAMED = 3
_VIOLATIONS_KEPT = 100
# A larger book that changes between `prepare` and `commit` is planned again, not posed under lock.
_LOTS_UNDER_LOCK = 3_000
_OVERDUE = "Replanned because a report is overdue."


class Outcome(Enum):
    PUBLISHED = "published"
    UNCHANGED = "unchanged"
    ASSESSED = "assessed"
    STALE = "stale"
    REFUSED = "refused"
    FAILED = "failed"


@dataclass(frozen=True)
class Candidate:
    """`ran` is the strategy that was run, with `options`; the draft names its real maker."""

    snapshot: Snapshot
    draft: Draft
    ran: str
    options: Json
    slow: bool = False


class Gate:
    """The rules are pure, so they run ahead of the commit and hold no lock.

    The commit then shows that the book still poses the very problem that they were run on.
    """

    def __init__(self, candidate: Candidate) -> None:
        self.candidate = candidate
        self.verdict: Verdict = judge(candidate.snapshot.problem, candidate.draft)
        self.version: int | None = None
        self._check_carry_over(candidate.snapshot)
        self._publication = Publication(self.verdict.schedule, candidate.snapshot)
        self._is_refused = bool(self.verdict.violations)
        self._is_prepared = self._is_overtaken = False

    @property
    def violations(self) -> list[Json]:
        return [violation.as_json() for violation in self.verdict.violations[:_VIOLATIONS_KEPT]]

    def prepare(self, connection: Connection, now: int) -> None:
        """Do ahead of `commit`, under no lock, what takes long on a large book."""
        book = book_of(connection, self.candidate.snapshot.problem.plant.id)
        if self._is_refused:
            return
        self._is_overtaken = self._still_current(book, now) is None
        self._is_prepared = True
        if not self._is_overtaken:
            self._publication.work_ahead(slow=self.candidate.slow)

    def commit(self, connection: Connection, now: int) -> Outcome:
        book = book_of(connection, self.candidate.snapshot.problem.plant.id)
        if self._is_refused:
            return self._refuse(connection, book)
        current = None if self._is_overtaken else self._still_current(book, now)
        if current is None:
            return Outcome.STALE
        standing = current.standing
        if standing and self.candidate.slow:
            held = self._publication.standing_verdict
            finding = improvement.weigh(connection, current, standing, self.verdict, held)
            if isinstance(finding, Entry):
                trail.append(connection, replace(finding, details=self._method()))
                return Outcome.ASSESSED
            if not finding:
                return Outcome.UNCHANGED
        elif standing and self._is_no_news(connection, current, standing):
            self._set_timer(connection, current)
            return Outcome.UNCHANGED
        self._publish(connection, book, current)
        self._set_timer(connection, current)
        return Outcome.PUBLISHED

    def _check_carry_over(self, snapshot: Snapshot) -> None:
        verdict = self.verdict
        self._carry_over = CarryOver(snapshot.record, verdict.schedule.activities)
        found = tuple(self._carry_over.violations())
        results = verdict.results | {RULE: len(found)}
        self.verdict = replace(verdict, violations=(*verdict.violations, *found), results=results)

    def _set_timer(self, connection: Connection, current: Snapshot) -> None:
        """While a report is overdue the plan is renewed step by step, and else when one is."""
        situation, plant = current.situation, current.situation.plant
        if not plant.expects_reports:
            return
        now = situation.silent_until or situation.now
        if current.carried.is_overdue:
            following = now + round(plant.overrun_step_minutes * 60)
            timers.set_due(connection, plant.id, following, not_before=following)
        else:
            due = next_report_due(self.verdict.schedule.activities, situation.states, now)
            timers.set_due(connection, plant.id, due)

    def _still_current(self, book: Book, now: int) -> Snapshot | None:
        """Lots released since are simply not in the plan yet. Any other change voids it."""
        planned = self.candidate.snapshot
        problem = planned.problem
        allowed = planned.answer_within or fast_budget(len(problem.lots)) + GATE_SECONDS
        if book.version != planned.version or abs(now - problem.start) > allowed:
            return None
        if book.revision == self._publication.current.revision:
            return self._publication.current
        if self.candidate.slow or (self._is_prepared and len(problem.lots) > _LOTS_UNDER_LOCK):
            return None
        current = Snapshot.of(book, problem.start)
        known = {lot.lot_id for lot in problem.lots}
        lots = tuple(lot for lot in current.problem.lots if lot.lot_id in known)
        if current.problem.model_copy(update={"lots": lots}) != problem:
            return None
        self._check_carry_over(current)
        if self.verdict.violations:
            return None  # the book has changed in a way that the problem hides
        self._publication = Publication(self.verdict.schedule, current)
        return current

    def _is_no_news(
        self, connection: Connection, current: Snapshot, standing: versions.Version
    ) -> bool:
        # After `schedule.blocked` the MES must hear that a schedule is valid again, even the same.
        blocked = trail.last(connection, [audit.SCHEDULE_BLOCKED], standing.plant)
        if current.afresh or (blocked and blocked.sequence > standing.sequence):
            return False
        left_out = {left.id for left in self.verdict.schedule.unscheduled}
        placed_more = left_out < {left.id for left in standing.schedule.unscheduled}
        is_same = standing.revision == current.revision and not current.carried.is_overdue
        if is_same and not placed_more:
            # Of an unchanged book, only a strategy that had failed has anything else to add.
            ran = versions.record_of(connection, standing).details.get("strategy")
            return ran in (self.candidate.ran, current.problem.plant.strategy)
        return self._publication.repeats_standing

    def _refuse(self, connection: Connection, book: Book) -> Outcome:
        first = self.verdict.violations[0]
        reason = f"A schedule by {self.candidate.ran} broke the rule {first.rule}: {first.message}"
        details = self._evidence() | {"violations": self.violations}
        entry = Entry(audit.CANDIDATE_REFUSED, book.plant.id, reason=reason, details=details)
        trail.append(connection, entry)
        return Outcome.REFUSED

    def _publish(self, connection: Connection, book: Book, current: Snapshot) -> None:
        planned, schedule, chain = self.candidate.snapshot, self.verdict.schedule, Chain(connection)
        standing, carried, publication = current.standing, current.carried, self._publication
        kept, unshown = publication.remembered, self._carry_over.history.to_keep()
        book.remember(kept.history, kept.memory | ({UNSHOWN: unshown} if unshown else {}))
        _close(book, kept.closing, chain)
        _flag_unreported(schedule, standing, chain)
        self.version = book.version = book.version + 1
        by_time = carried.is_overdue and not (planned.record.causes or self.candidate.slow)
        causes, text = [] if by_time else _causes(connection, planned), publication.text
        new = summary(book.version, schedule) | {
            "caused_by": causes,
            "changes": publication.changes,
            "schedule_sha256": publication.digest,
        }
        record = chain.add(
            Entry(
                audit.SCHEDULE_PUBLISHED,
                book.plant.id,
                reason=_OVERDUE if by_time else _why(causes, improved=self.candidate.slow),
                old=standing and summary(standing.version, standing.schedule),
                new=new,
                details=self._evidence() | {"history_sha256": sha256(book.history_text)},
            )
        )
        chain.save()
        book.save()
        stored = (book.plant.id, book.version, record.sequence, planned.revision)
        versions.add(connection, versions.Version(*stored, versions.method_of(book.plant), text))
        outbox.add(connection, events.SCHEDULES, [versions.as_event(record, publication.data)])
        if book.plant.publish_b2mml:
            exported = publishing.as_event(record, schedule, book.plant, publication.b2mml)
            outbox.add(connection, events.B2MML_SCHEDULES, [exported])

    def _method(self) -> Json:
        candidate = self.candidate
        return {
            "strategy": candidate.ran,
            "options": candidate.options,
            "seed": candidate.snapshot.problem.plant.seed,
            "deterministic": not candidate.slow,
            "software": __version__,
        }

    def _evidence(self) -> Json:
        problem = self.candidate.snapshot.problem
        return self._method() | {"rules": self.verdict.results, "input": problem.as_json()}


def block(connection: Connection, plant_id: str, reason: str, violations: list[Json]) -> None:
    """Tell the MES that the book has changed, and that no valid schedule could be made for it."""
    book = book_of(connection, plant_id)
    since = book.standing.revision if book.standing else 0
    data: Json = {
        "reason": reason,
        "rules": sorted({violation["rule"] for violation in violations}),
        "violations": violations,
        "standing_version": book.version or None,
        "caused_by": arrivals.causes(connection, plant_id, since, book.revision),
    }
    details = {"software": __version__}
    entry = Entry(audit.SCHEDULE_BLOCKED, plant_id, reason=reason, new=data, details=details)
    record = trail.append(connection, entry)
    data = data | {"audit": {"sequence": record.sequence, "hash": record.hash}}
    event = events.envelope(events.SCHEDULE_BLOCKED, plant_id, data, id=record.hash, time=record.at)
    outbox.add(connection, events.SCHEDULES, [event])


def summary(version: int, schedule: Schedule) -> Json:
    return {
        "version": version,
        "strategy": schedule.strategy,
        "status": schedule.status,
        "objective": schedule.objective.model_dump(),
        "left_out": len(schedule.unscheduled),
    }


def _close(book: Book, lot_ids: list[str], chain: Chain) -> None:
    book.read_lots(lot_ids)
    for lot_id in lot_ids:
        if (old := book.lot(lot_id)) and not old.closed:
            state = old.changed(
                closed=True, reopened=False, reopened_at=None, earlier=(), retracted=()
            )
            reported = old.status != "released"
            why = "Its work is long past." if reported else "Its planned time has passed."
            entry = Entry(
                audit.DEMAND_CLOSED if old.is_demand else audit.LOT_CLOSED,
                book.plant.id,
                lot_id,
                reason=why,
            )
            record = chain.add(replace(entry, old=old.as_json(), new=state.as_json()))
            book.put_lot(lot_id, state, record.sequence)


def _flag_unreported(schedule: Schedule, standing: versions.Version | None, chain: Chain) -> None:
    listed = standing.schedule.unscheduled if standing else ()
    known = {left.id for left in listed if left.rule == UNREPORTED}
    for left in schedule.unscheduled:
        if left.rule == UNREPORTED and left.id not in known:
            chain.add(Entry(audit.LOT_UNREPORTED, schedule.plant, left.id, reason=left.reason))


def _causes(connection: Connection, planned: Snapshot) -> list[Json]:
    """A version that only improves on the one before has the same causes."""
    standing = planned.standing
    found = list(planned.record.causes)
    return found or (versions.causes_of(connection, standing) if standing else [])


def _why(causes: list[Json], *, improved: bool) -> str:
    def name(cause: Json) -> str:
        kind = cause["type"].removeprefix("lotline.").removesuffix(".v1")
        return " ".join(filter(None, (kind, cause.get("lot_id"), "by", cause["actor"][:60])))

    named = [name(cause) for cause in causes[:_CAUSES_NAMED]]
    if len(causes) > _CAUSES_NAMED:
        named.append(f"{len(causes) - _CAUSES_NAMED:,} more events")
    lead = "A longer search" if improved else "Replanned"
    return f"{lead} after {', '.join(named)}." if named else f"{lead}."
