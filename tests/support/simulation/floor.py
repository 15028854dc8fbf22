"""The machines and their crew: what really runs, and what is reported of it."""

from collections import Counter, deque
from dataclasses import replace

from tests.support.simulation.facts import (
    HOUR,
    Activity,
    Job,
    Json,
    Lot,
    Settings,
    Stop,
    end_of_work,
    in_shift,
    iso,
)
from tests.support.simulation.reports import Report, Reports
from tests.support.simulation.single_step import Model


class Floor:
    def __init__(self, model: Model, settings: Settings, reports: Reports, tally: Counter) -> None:
        self.model, self.settings, self.reports, self.tally = model, settings, reports, tally
        self.now = 0
        self.activities: list[Activity] = []
        self.running: dict[str, Job] = {}
        self.latest: dict[str, Job] = {}  # the last work begun on each resource
        self.stops: list[Stop] = []
        self.late_until: dict[str, int] = {}
        self._late_lots: set[str] = set()  # that have not begun yet
        self._begun_on: dict[str, str] = {}
        self._misled: set[str] = set()  # resources that have run on a wrong record
        self.kept_waiting: set[str] = set()  # by the crew, for a clean that has not ended yet
        self.start_delays: deque[int] = deque()  # of the next lots
        self.end_drifts: deque[int] = deque()  # of the next lots and cleans

    def has_begun(self, work: Activity) -> bool:
        if self.model.single_step:
            lot = work.lot
            return lot.began is not None and (work.start <= lot.began or not lot.aborted)
        latest = self.latest.get(work.resource)
        is_over = work.lot.finished and work.start < self.now
        return is_over or (latest is not None and work.start <= latest.start)

    def ahead(self, resource: str) -> list[Activity]:
        """What the schedule still asks of a resource."""
        listed, lead = [], 0
        latest = self.latest.get(resource)
        for activity in (a for a in self.activities if a.resource == resource):
            if activity.kind not in self.model.work_kinds or not self.has_begun(activity):
                listed.append(replace(activity, start=activity.start - lead) if lead else activity)
                continue
            is_own = self._begun_on.get(activity.lot.id) == resource or not self.model.clean_crews
            if is_own and not any(a.kind in self.model.work_kinds for a in listed):
                listed = []
            # The schedule waits for a report that is on its way. The crew goes on with its list.
            unheard = self.model.single_step and self.reports.withheld(resource)
            if unheard and latest and latest.activity.lot is activity.lot:
                lead = max(0, activity.end - max(latest.end, latest.start + latest.length))
        return [a for a in listed if a.kind not in self.model.work_kinds or self._may_run(a)]

    def next_work(self, resource: str) -> Activity | None:
        return next((a for a in self.ahead(resource) if a.kind in self.model.work_kinds), None)

    def side_step(self, resource: str) -> Activity | None:
        return self.model.side_step(resource, self.ahead(resource), self.now)

    def is_down(self, resource: str) -> bool:
        return any(s.resource == resource and s.start <= self.now < s.end for s in self.stops)

    def is_behind(self, resource: str) -> bool:
        """Whether it is late in a way that no report can tell yet."""
        job = self.running.get(resource)
        work = self.next_work(resource)
        was_late = work and work.lot.id in self._late_lots and work.start < self.now
        was_late = was_late or (job and resource in self._misled and job.start > job.activity.start)
        was_late = was_late or resource in self.kept_waiting
        return resource in self.late_until or bool(was_late or (job and job.due <= self.now))

    def objection(self, work: Activity) -> str | None:
        if self.is_down(work.resource):
            return "down"
        if job := self.running.get(work.resource):
            return {"CLEAN": "no clean", "CHANGEOVER": "no changeover"}.get(
                job.activity.kind, "busy"
            )
        return "undecided" if work.lot.aborted else self.model.objection(work, self.now)

    def lacks_crew(self, step: Activity) -> bool:
        cleans = sum(job.activity.kind == "CLEAN" for job in self.running.values())
        return step.kind == "CLEAN" and cleans == self.model.clean_crews

    def clean_called_off(self) -> Job | None:
        """One that the crew is at, though the schedule no longer shows it."""
        shown = [a for a in self.activities if a.kind == "CLEAN"]
        for resource, job in self.running.items():
            own = (a for a in shown if a.resource == resource and a.start <= self.now)
            is_under_way = job.activity.kind == "CLEAN" and job.start < self.now
            if is_under_way and not any(a.end > job.start for a in own):
                return job
        return None

    def has_to_wait(self, work: Activity) -> bool:
        """Of several steps, a lot's first comes first, and attended ones need the crew."""
        if self.model.single_step:
            return False
        earlier = (a for a in self.activities if a.lot is work.lot and a.start < work.start)
        out_of_turn = work.lot.began is None and not all(map(self.has_begun, earlier))
        return out_of_turn or (work.kind != "RUN" and not in_shift(self.now))

    def dawdles(self, work: Activity) -> bool:
        if work.lot.began is None and self.start_delays and work.resource not in self.late_until:
            until = self.now + self.start_delays.popleft()
            if self.model.single_step or (in_shift(until) and in_shift(until + HOUR)):
                self.late_until[work.resource] = until
                self._late_lots.add(work.lot.id)
                self.tally["late starts"] += 1
        return work.lot.began is None and self.late_until.get(work.resource, 0) > self.now

    def begin(self, activity: Activity) -> None:
        resource, lot = activity.resource, activity.lot
        is_work = activity.kind in self.model.work_kinds
        job = self.running[resource] = Job(activity, self.now, self.model.length(activity))
        job.in_doubt = self.reports.withheld()
        if job.in_doubt:
            self._misled.add(resource)
        elif is_work:
            self._misled.discard(resource)
        if self.end_drifts and (self.model.is_last(activity) if is_work else not lot):
            drift = max(self.end_drifts.popleft(), -job.length // 2)
            job.length, job.overrun = job.length + min(drift, 0), max(drift, 0)
            self.tally["overruns" if drift > 0 else "early ends"] += 1
        self._time(job)
        if is_work:
            self.latest[resource] = job
            self.late_until.pop(resource, None)
        if is_work and lot.began is None:
            lot.began, self._begun_on[lot.id] = self.now, resource
            self._late_lots.discard(lot.id)
            following = self.next_work(resource) if self.model.single_step else None
            self._report("lot.started", activity, activity.start, following and following.lot.id)

    def end(self, job: Job, whole: bool) -> None:
        activity, lot = job.activity, job.activity.lot
        del self.running[activity.resource]
        job.end = self.now
        self.model.record(job, whole)
        if activity.kind == "CLEAN":
            self.kept_waiting.discard(activity.resource)
        if whole and activity.kind == "CLEAN":
            self._report("clean.completed", activity, activity.end)
        elif whole and activity.kind in self.model.work_kinds and lot.finished:
            self.tally["lots made"] += 1
            self._report("lot.completed", activity, activity.end)

    def add_stop(self, stop: Stop) -> None:
        self.stops.append(stop)
        if job := self.running.get(stop.resource):
            self._time(job)

    def strike(self, stop: Stop) -> None:
        job = self.running.get(stop.resource)
        if not self.model.strike(stop, job) or not job:
            return
        if job.activity.kind != "FILL":
            self.end(job, whole=False)
            if job.activity.kind == "CLEAN" and job.due <= self.now:
                self._requeue_what_is_taken_as_made()
        elif self.settings.silent:
            self.end(job, whole=False)
            job.activity.lot.began = None
        else:
            # The stop's own report tells of the loss, unless the fill should have been over.
            self.abort(job, worked=0, reported=job.due <= self.now)

    def abort(self, job: Job, worked: int, reported: bool = True) -> None:
        lot = job.activity.lot
        for other in [j for j in self.running.values() if j.activity.lot is lot]:
            self.end(other, whole=False)
        self.model.abort(lot, worked)
        lot.aborted = True
        for report in self.reports.waiting:
            report.matters |= lot.id in report.lot_ids
        if reported and not self.settings.first_release:
            self._report("lot.aborted", job.activity, None, **self.model.quantity_made(lot))

    def works_on(self, lot: Lot) -> bool:
        jobs = (job.activity for job in self.running.values())
        return any(a.lot is lot and a.kind in self.model.work_kinds for a in jobs)

    def will_lose(self, lot: Lot) -> bool:
        """Whether a stop that is still to come will end the lot's fill."""
        fills = (job for job in self.running.values() if job.activity.kind == "FILL")
        return any(
            job.activity.lot is lot and stop.breaks_clean and self.now < stop.start < job.due
            for job in fills
            for stop in self.stops
        )

    def _requeue_what_is_taken_as_made(self) -> None:
        """An overdue clean that is broken off is never reported, so nothing else tells of these."""
        if self.settings.expects_reports or self.settings.first_release:
            return
        for work in self.activities:
            if work.kind == "FILL" and work.end <= self.now and work.lot.began is None:
                self.reports.send("lot.requeued", {"lot_id": work.lot.id}, self.now)
                self.tally["lots passed over"] += 1

    def _may_run(self, work: Activity) -> bool:
        return work.lot.allowed or (work.kind in ("RUN", "UNLOAD") and work.lot.began is not None)

    def _time(self, job: Job) -> None:
        stops = [(s.start, s.end) for s in self.stops if s.resource == job.activity.resource]
        job.due = end_of_work(job.start, job.length, stops + self.model.pauses(job))
        job.end = end_of_work(job.due, job.overrun, stops) if job.overrun else job.due

    def _report(
        self, kind: str, of: Activity, planned: int | None, other: str | None = None, **more: Json
    ) -> None:
        if self.settings.silent:
            return
        data = {"at": iso(self.now), **more} | ({"lot_id": of.lot.id} if of.lot else {})
        names_resource = self.model.single_step or kind == "lot.started"
        if (
            (of.lot or self.model.clean_crews)
            and names_resource
            and not self.settings.first_release
        ):
            data["resource"] = of.resource
        matters = self.settings.expects_reports or planned != self.now or self.reports.withheld()
        for earlier in self.reports.waiting if of.lot and matters else ():
            earlier.matters |= of.lot.id in earlier.lot_ids
        began = of.lot.began if of.lot and kind != "lot.started" else 0
        self.reports.post(Report(kind, data, of.resource, self.now, matters), other, began)
