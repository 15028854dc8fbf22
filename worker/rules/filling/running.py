"""Where a running line stands: what is done, under way and frozen, and what is planned again.

Reports come first. Published work stays where they, downtime and the rules still allow it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from schemas.filling import CHANGEOVER, CLEAN, FILL, FillingLot, FillingPlant, FillingProblem
from schemas.schedule import Activity, Deviation, State
from worker.rules.base import BEGUN, CONFIRMED, Stops, in_order, slot
from worker.rules.carry import Carried, Situation, timing_deviations
from worker.rules.filling import checks
from worker.rules.filling.actuals import reported_cleans, reported_fills
from worker.rules.filling.view import Durations, LineView

_WHOLE_SCHEDULE_RULES = ("lot-once", "left-out", "fixed-work", "start")
_RULES = [rule for rule in checks.RULES if rule.id not in _WHOLE_SCHEDULE_RULES]


def resume(situation: Situation) -> Carried:
    line = _Line(situation)
    begun_cleans = [i for i, a in enumerate(line.work) if a.kind == CLEAN and a.state in BEGUN]
    split = begun_cleans[-1] if begun_cleans else 0
    past, fixed = line.work[:split], line.work[split:]
    settled = {a.lot_id for a in line.work if a.lot_id}
    problem = line.problem(fixed, past, former_sequence=_blocks(situation, settled))
    return Carried(problem, tuple(past))


def deviations(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    """What the latest report broke: that of a lot, or else of the clean that ended `at`."""
    line = _Line(situation)
    if lot_id is not None:
        planned = [a.start for a in situation.former if a.lot_id == lot_id]
        duration = line.durations.fill(line.lots[lot_id])
        yield from timing_deviations(situation, lot_id, min(planned, default=None), duration)
    view = LineView(line.problem(line.work, ()), line.work)
    for rule in _RULES:
        for broken in rule.check(view) if rule.id != "fill-duration" else ():
            culprit = broken.activity
            if not culprit or culprit.state not in CONFIRMED or culprit.lot_id != lot_id:
                continue
            if lot_id is not None or culprit.end == at:
                yield Deviation(broken.rule, broken.message, lot_id)


class _Line:
    """`work` is everything that is settled, in order, from the oldest that is remembered."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.lots = cast(dict[str, FillingLot], situation.lots)
        self.durations = Durations(cast(FillingPlant, situation.plant))
        fills = reported_fills(situation, self.durations)
        self.facts = in_order([*fills, *reported_cleans(situation, self.durations, fills)])
        published = self._without_overtaken(self._published())
        self.work = self._with_changeovers(self._without_clashes(published))
        while impossible := self._impossible():
            self.work = _without_dangling([a for a in self.work if a not in impossible])

    def problem(
        self, fixed: Sequence[Activity], past: Sequence[Activity], **fields: object
    ) -> FillingProblem:
        ends = {a.end for a in fixed if a.kind == CLEAN}
        stated = [c for c in self.situation.cleans if c.last_type and c.at in ends]
        if stated:
            fields["state"] = {"cleaned_at": stated[-1].at, "last_type": stated[-1].last_type}
        gone = {a.lot_id for a in past if a.lot_id}
        return cast(FillingProblem, self.situation.problem(fixed, gone, **fields))

    def _published(self) -> list[Activity]:
        """Unreported work that begins before the horizon, with the fill of such a changeover."""
        situation = self.situation
        near = [a for a in situation.former if a.start < situation.horizon]
        prepared = {a.for_lot for a in near if a.for_lot}
        near += [a for a in situation.former[len(near) :] if a.lot_id in prepared]
        reported = {a.lot_id for a in self.facts if a.lot_id}
        return [
            self._refitted(situation.presumed(a))
            for a in near
            if a.state != "completed" and a.lot_id not in reported
            if a.kind == CLEAN or (a.lot_id or a.for_lot) in self.lots
        ]

    def _refitted(self, activity: Activity) -> Activity:
        """Unfinished work keeps its start, and takes its length from today's lot and plant."""
        unfinished = activity.end > self.situation.now
        if activity.kind == CLEAN:
            end = max(activity.end, activity.start + self.durations.clean * unfinished)
            return replace(activity, end=end, expires=end + self.durations.window)
        lot = self.lots[activity.lot_id or activity.for_lot or ""]
        if activity.kind == FILL and unfinished:
            activity = replace(activity, end=activity.start + self.durations.fill(lot))
        return replace(activity, lot_type=lot.lot_type)

    def _without_overtaken(self, published: list[Activity]) -> list[Activity]:
        """Drop what the reports show not to have happened, or to be needless now."""
        planned = {a.lot_id: a.start for a in self.situation.former if a.kind == FILL}
        known = {a.end for a in self.situation.former if a.state == "completed"}
        for fact in self.facts:
            if fact.kind == FILL and planned.get(fact.lot_id, fact.start) < fact.start:
                # The line is behind: what was to follow this lot cannot have run before it.
                since = planned[fact.lot_id]
                published = [a for a in published if not since <= a.start < fact.start]
            elif fact.kind == CLEAN and fact.end not in known:
                both = in_order([*published, *self.facts])
                following = next((a for a in both if a.start >= fact.end and a != fact), None)
                valid = (fact.expires or 0) > self.situation.now
                if valid and following and following.kind == CLEAN:
                    needless = following.end > self.situation.now
                    published = [a for a in published if a != following or not needless]
        return published

    def _without_clashes(self, published: list[Activity]) -> list[Activity]:
        """Drop work that has no room. What was to follow it goes too, so that the order holds."""
        situation, facts = self.situation, self.facts
        stops = Stops(situation.plant.downtime)
        open_since = situation.standing[0].start if situation.standing else situation.now
        last_report = facts[-1].start if facts else None
        kept: list[Activity] = []
        upset, passed = False, 0
        for activity in published:
            while passed < len(facts) and facts[passed].end <= activity.start:
                passed += 1
            fact = facts[passed] if passed < len(facts) else None
            if fact and fact.start < activity.end:
                # A report that takes a clean's or a changeover's place upsets nothing after it.
                upset |= activity.kind == FILL or (
                    fact.kind == FILL and fact.start < activity.start
                )
            elif (kept and activity.start < kept[-1].end) or (
                activity.start >= open_since and stops.first_in(activity.start, activity.end)
            ):
                upset = True
            elif not upset or (last_report is not None and activity.start < last_report):
                kept.append(activity)
        return in_order([*kept, *facts])

    def _with_changeovers(self, work: list[Activity]) -> list[Activity]:
        """Give each fill the changeover that its real predecessor calls for, if there is room."""
        stated = {clean.at: clean.last_type for clean in self.situation.cleans}
        published = {a.for_lot: a for a in work if a.kind == CHANGEOVER}
        mended: list[Activity] = []
        last_type, free_at = None, None
        for activity in work:
            if activity.kind == CHANGEOVER:
                continue
            if activity.kind == FILL and free_at is not None:
                need = self.durations.changeover(last_type, activity.lot_type or "")
                mended += self._changeover(activity, published.get(activity.lot_id), need, free_at)
            last_type = stated.get(activity.end) if activity.kind == CLEAN else activity.lot_type
            free_at = max(activity.end, free_at or activity.end)
            mended.append(activity)
        return mended

    def _changeover(
        self, fill: Activity, published: Activity | None, need: int, free_at: int
    ) -> list[Activity]:
        now = self.situation.now
        if published and free_at <= published.start and published.end <= fill.start:
            enough = published.end - published.start >= need
            if enough and (need or published.start < now):
                return [published]
        start = max(fill.start - need, free_at)
        if fill.state == "frozen":
            start = max(start, min(now, published.start) if published else now)
        if start >= fill.start:
            return []
        change = replace(fill, kind=CHANGEOVER, start=start, end=fill.start, lot_id=None)
        state: State = "unconfirmed" if start < now or fill.state in BEGUN else "frozen"
        return [replace(change, for_lot=fill.lot_id, state=state)]

    def _impossible(self) -> set[Activity]:
        """Unreported work that would break a rule, and can still be planned otherwise."""
        view = LineView(self.problem(self.work, ()), self.work)
        reported = {a.lot_id for a in self.facts if a.lot_id}
        found = set()
        for rule in _RULES:
            for broken in rule.check(view):
                culprit = broken.activity and view.fixed[slot(broken.activity)]
                if not culprit or culprit.state in CONFIRMED or culprit.for_lot in reported:
                    continue
                if culprit.end > self.situation.now or rule.id == "not-before":
                    found.add(culprit)
        return found


def _without_dangling(work: list[Activity]) -> list[Activity]:
    filled = {a.lot_id for a in work}
    return [a for a in work if a.kind != CHANGEOVER or a.for_lot in filled]


def _blocks(situation: Situation, settled: set[str]) -> list[tuple[str, ...]]:
    blocks: list[list[str]] = [[]]
    for activity in situation.former:
        if activity.kind == CLEAN:
            blocks.append([])
        elif activity.lot_id in situation.lots and activity.lot_id not in settled:
            blocks[-1].append(activity.lot_id)
    return [tuple(block) for block in blocks if block]
