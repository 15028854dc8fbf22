"""Lets time pass: the floor follows the latest schedule, and each step of it is judged."""

from collections import Counter

from tests.support.simulation.checks import Checks
from tests.support.simulation.facts import (
    DAY,
    Activity,
    Job,
    Json,
    Lot,
    Lotline,
    Settings,
    iso,
    seconds,
)
from tests.support.simulation.floor import Floor
from tests.support.simulation.reports import Reports
from tests.support.simulation.single_step import Model

START = seconds("2027-01-04T06:00:00Z")  # a shift's start, which overdue work waits for


class Plant:
    """A fault is raised, or with `count_faults` tallied once for each kind and lot."""

    def __init__(
        self, lotline: Lotline, model: Model, settings: Settings, tally: Counter, count_faults: bool
    ) -> None:
        self.lotline, self.tally, self.count_faults = lotline, tally, count_faults
        self.reports = Reports(lotline, tally, self.fault)
        self.reports.corrects_at_once = not model.single_step
        self.floor = Floor(model, settings, self.reports, tally)
        self.checks = Checks(self.floor, tally, self.fault)
        self.lots: dict[str, Lot] = {}
        self.faults: set[tuple[str, str]] = set()
        self._excused: set[str] = set()  # resources whose next start needed the excuse
        self._set_clock(START)

    @property
    def now(self) -> int:
        return self.floor.now

    def fault(self, kind: str, subject: str, detail: object) -> None:
        self.tally[kind] += (kind, subject) not in self.faults
        self.faults.add((kind, subject))
        if not self.count_faults:
            raise AssertionError(f"{kind}: {subject} at {iso(self.now)}. {detail}")

    def run_until(self, time: int) -> None:
        self._act()
        while self.now < time:
            self._set_clock(min([time, *(t for t in self._coming_times() if t > self.now)]))
            self._end_jobs()
            for stop in self.floor.stops:
                if stop.start == self.now:
                    self.floor.strike(stop)
            self._act()

    def put_record_right(self) -> bool:
        """Someone rings the planner, and all that is outstanding is entered or retracted."""
        delivered = self.reports.deliver(self.now, everything=True)
        self._read_schedules()
        return delivered

    def _set_clock(self, time: int) -> None:
        self.floor.now = time
        self.lotline.set_clock(iso(time))

    def _coming_times(self) -> list[int]:
        floor = self.floor
        steps = [f(r) for r in floor.model.resources for f in (floor.next_work, floor.side_step)]
        return [
            *(step.start for step in steps if step),
            *(job.end for job in floor.running.values()),
            *(time for stop in floor.stops for time in (stop.start, stop.end)),
            *(report.arrives for report in self.reports.waiting),
            *floor.late_until.values(),
            *(self.now + DAY - (self.now - START) % DAY for s in steps if s and s.start < self.now),
        ]

    def _end_jobs(self) -> None:
        ending = [job for job in self.floor.running.values() if job.end == self.now]
        # Steps that are never reported can only be done as published, so the plan must be true.
        if ending and not self.floor.model.single_step and self.reports.withheld():
            self.put_record_right()
        for job in ending:
            self.floor.end(job, whole=True)

    def _act(self) -> None:
        """Do all that is due, one thing at a time, since each report may change the schedule."""
        while True:
            self.reports.deliver(self.now)
            self._read_schedules()
            if not self.checks.lots(self.lots.values()) and self.reports.withheld():
                self.put_record_right()
            elif not any(self._serve(resource) for resource in self._lot_starts_first()):
                return

    def _lot_starts_first(self) -> list[str]:
        def goes_unreported(resource: str) -> bool:
            work = self.floor.next_work(resource)
            return not work or work.lot.began is not None

        return sorted(self.floor.model.resources, key=goes_unreported)

    def _serve(self, resource: str) -> bool:
        """True if anything was done."""
        floor = self.floor
        work, step = floor.next_work(resource), floor.side_step(resource)
        job = floor.running.get(resource)
        if job and self._is_called_off(job, step):
            floor.end(job, whole=False)
            return True
        free = not job and not floor.is_down(resource)
        if not (job or (step and step.kind == "CLEAN")):
            floor.kept_waiting.discard(resource)
        if free and step and step.start <= self.now:
            if floor.lacks_crew(step) and (left := floor.clean_called_off()):
                floor.end(left, whole=False)
            if floor.lacks_crew(step):
                self.checks.waits_for_crew(step)
                return False
            self.checks.side_step(step)
            floor.begin(step)
            return True
        if not work or work.start > self.now:
            floor.late_until.pop(resource, None)
            return False
        return self._try_to_start(work, free)

    def _is_called_off(self, job: Job, step: Activity | None) -> bool:
        """The crew gives up a preparation that the schedule no longer asks for."""
        own = job.activity
        if own.kind == "CLEAN" and self.floor.model.clean_crews and job.start == self.now:
            return False  # or it could be begun and given up for ever, in one second
        if own.kind == "CHANGEOVER":
            return not (step and step.lot and step.lot.type == own.lot.type)
        if (
            self.floor.model.clean_crews
            and own.start == job.start
            and self.floor.clean_called_off() is job
        ):
            return True
        is_later_setup = own.kind == "SETUP" and own.lot.allowed and own.lot.began < job.start
        if not (job.in_doubt and (is_later_setup or own.kind == "CLEAN")):
            return False
        same = (a for a in self.floor.activities if (a.kind, a.lot) == (own.kind, own.lot))
        is_shown = any(a.resource == own.resource and a.start <= job.start < a.end for a in same)
        return not is_shown and not self.reports.withheld(
            own.resource if own.kind == "CLEAN" else None
        )

    def _try_to_start(self, work: Activity, free: bool) -> bool:
        floor, in_doubt = self.floor, self.checks.in_doubt(work)
        objection = self.checks.start(work)
        if objection and in_doubt:
            self._excused.add(work.resource)
        scanned = any(report.wrong_lot == work.lot.id for report in self.reports.waiting)
        can_wait = floor.model.single_step and not free
        overdue = not floor.model.single_step and work.start < self.now
        if (objection or scanned or overdue) and not can_wait and self.put_record_right():
            return True
        if not free or work.lot.aborted or floor.has_to_wait(work) or floor.dawdles(work):
            return False
        excused = work.resource in self._excused
        self._excused.discard(work.resource)
        self.tally["starts excused" if excused else "starts judged"] += 1
        self.tally["starts in doubt"] += in_doubt and not excused
        floor.begin(work)
        return True

    def _read_schedules(self) -> None:
        for event in self.lotline.newly_published():
            if "schedule" not in event["data"]:
                self.fault("blocked", iso(self.now), event["data"])
                continue
            schedule = event["data"]["schedule"]
            activities = sorted(map(self._activity, schedule["activities"]), key=lambda a: a.start)
            self.floor.activities = activities
            self.checks.version(schedule, activities)

    def _activity(self, shown: Json) -> Activity:
        start, end = seconds(shown["start"]), seconds(shown["end"])
        lot = self.lots.get(shown.get("lot_id") or shown.get("for_lot"))
        return Activity(shown["kind"], shown["resource"], start, end, lot, shown.get("state"))
