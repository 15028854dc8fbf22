"""Holds the published schedule against what is true on the floor."""

from collections import Counter
from collections.abc import Callable, Iterable

from tests.support.simulation.facts import MINUTE, Activity, Json, Lot, iso, seconds
from tests.support.simulation.floor import Floor

UNSAFE = (
    *("no clean", "no changeover", "no set-up", "no material", "busy", "down", "undecided"),
    *("not qualified", "no clean between", "campaign too long", "closed", "no crew"),
    *("clean held too long", "dirty too long"),
)
FAULTS = (*UNSAFE, "held lot planned", "lost", "made twice", "doubt hidden", "blocked", "rejected")
NOTICED_WITHIN = 20 * MINUTE  # the deviation tolerance, and one overrun step


class Checks:
    def __init__(self, floor: Floor, tally: Counter[str], fault: Callable[..., None]) -> None:
        self.floor, self.reports, self.tally, self.fault = floor, floor.reports, tally, fault
        self.schedule: Json = {"unscheduled": []}
        self._doubted_at = 0
        self._dirty_told: dict[str, int] = {}  # when a version last owned to it, by line

    def in_doubt(self, work: Activity | None = None) -> bool:
        """The one excuse: the floor knows something of this work, or any, that Lotline cannot."""
        if work and self.floor.model.single_step:
            resource = work.resource
            return self.floor.is_behind(resource) or self.reports.withheld(resource, work.lot.id)
        return self.reports.withheld() or any(map(self.floor.is_behind, self.floor.model.resources))

    def left_out(self, lot: Lot) -> str | None:
        return next((u["rule"] for u in self.schedule["unscheduled"] if u["id"] == lot.id), None)

    def version(self, schedule: Json, activities: list[Activity]) -> None:
        """Past work is shown as certain only if it was reported."""
        self.schedule = schedule
        for found in (d for d in schedule.get("deviations", ()) if d["rule"] == "dirty-hold"):
            named = (r for r in self.floor.model.resources if r in found["message"].split())
            self._dirty_told |= dict.fromkeys(named, self.floor.now)
        for work in activities:
            if work.kind in self.floor.model.work_kinds and work.start < seconds(schedule["start"]):
                heard = self.reports.heard[work.lot.id] & {"lot.started", "lot.completed"}
                if work.state != "unconfirmed" and not (heard and work.state != "frozen"):
                    self.fault("doubt hidden", work.lot.id, f"Its state is {work.state}.")

    def waits_for_crew(self, clean: Activity) -> None:
        """The crew is one for all lines, so a doubt on any of them is an excuse."""
        floor = self.floor
        if clean.resource not in floor.kept_waiting:
            self.tally["cleans kept waiting"] += 1
            cleans = (job for job in floor.running.values() if job.activity.kind == "CLEAN")
            if all(self._doubted_at < job.start for job in cleans) and not self.in_doubt():
                self.fault("no crew", clean.resource, iso(clean.start))
        floor.kept_waiting.add(clean.resource)

    def side_step(self, step: Activity) -> None:
        if step.kind == "CLEAN":
            self._not_dirty_too_long(step.resource)
            if step.start < self.floor.now and step.start <= self._doubted_at:
                self.floor.kept_waiting.add(step.resource)  # no report tells of a clean's start

    def _not_dirty_too_long(self, resource: str) -> None:
        """Where a breakdown leaves no choice, a version has to say so."""
        since = self.floor.model.dirty_too_long_since(resource, self.floor.now)
        if since is not None and since > self._doubted_at:
            self.tally["dirty holds passed"] += 1
            if self._dirty_told.get(resource, 0) < since:
                self.fault("dirty too long", resource, f"Since {iso(since)}.")

    def start(self, work: Activity) -> str | None:
        """The schedule says that this work begins now, or has begun. Returns any objection."""
        objection = self.floor.objection(work)
        if not objection:
            self._not_dirty_too_long(work.resource)
        if not objection and self.floor.model.single_step and work.start == self.floor.now:
            surplus = work.end - work.start - self.floor.model.length(work)
            if surplus and not self.in_doubt(work):
                self.fault("made twice" if surplus > 0 else "lost", work.lot.id, f"By {surplus} s.")
        if objection and not self.in_doubt(work):
            self.fault(objection, work.lot.id, f"{work.kind} on {work.resource}, {iso(work.start)}")
        return objection

    def lots(self, lots: Iterable[Lot]) -> bool:
        """Every lot is accounted for. False if one is missing for want of a report."""
        floor, complete = self.floor, True
        if floor.model.clean_crews and self.in_doubt():
            self._doubted_at = floor.now
        works = [a for a in floor.activities if a.kind in floor.model.work_kinds]
        for lot in lots:
            shown = [work for work in works if work.lot is lot]
            to_do = [work for work in shown if not floor.has_begun(work)]
            if not lot.allowed:
                self._not_planned(lot, to_do)
                continue
            if floor.settings.expects_reports:
                self._not_presumed_made(lot, shown)
            if floor.model.single_step and lot.began is not None:
                self._not_repeated(lot, shown)
            if not (lot.finished or floor.works_on(lot) or self._awaited(lot, to_do)):
                complete = False
                if not self.in_doubt():
                    self.fault("lost", lot.id, f"Left out as: {self.left_out(lot)}.")
        return complete

    def _not_planned(self, lot: Lot, to_do: list[Activity]) -> None:
        if any(w.start >= self.floor.now and w.kind not in ("RUN", "UNLOAD") for w in to_do):
            self.fault("held lot planned", lot.id, "It is held or cancelled.")

    def _not_repeated(self, lot: Lot, shown: list[Activity]) -> None:
        own = (job.activity for job in self.floor.running.values() if job.activity.lot is lot)
        if self.floor.will_lose(lot) or any(self.reports.withheld(a.resource) for a in own):
            return  # a wrong report of a stop on its line may send it to another
        if any(work.start > lot.began and not self.in_doubt(work) for work in shown):
            kind = "undecided" if lot.aborted else "made twice"
            self.fault(kind, lot.id, f"It began at {iso(lot.began)}.")

    def _not_presumed_made(self, lot: Lot, shown: list[Activity]) -> None:
        """Silence is not taken for progress, whatever the floor has withheld."""
        heard = self.reports.heard[lot.id]
        if "lot.completed" in heard or ("lot.started" in heard and not self.floor.works_on(lot)):
            return
        if any(report.kind == "report.retracted" for report in self.reports.waiting):
            return  # a wrong report stands, and may say that it has ended
        current = any(work.end >= self.floor.now - NOTICED_WITHIN for work in shown)
        told = str([self.schedule.get("notes"), self.schedule.get("deviations")])
        if not (current or self.left_out(lot) or (not shown and lot.id in told)):
            self.fault("doubt hidden", lot.id, "Nothing says that it has ended.")

    def _awaited(self, lot: Lot, to_do: list[Activity]) -> bool:
        rule = self.left_out(lot)
        if lot.aborted:
            return rule == "aborted"
        if rule == "unreported":  # a doubt that is shown, for the planner to settle
            return self.floor.settings.expects_reports and lot.began is None
        is_down = any(map(self.floor.is_down, self.floor.model.resources))
        return bool(to_do) or rule == "not-needed" or (rule == "resource-down" and is_down)
