"""The way from the floor to Lotline, on which reports are delayed, lost, doubled and garbled."""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from tests.support.simulation.facts import DAY, MINUTE, Json, Lotline, iso, seconds

MISHAPS = ("late", "lost", "doubled", "wrong time", "wrong lot")


@dataclass
class Report:
    """`matters` is false if the plan and earlier reports already tell Lotline as much."""

    kind: str
    data: Json
    resource: str
    written: int
    matters: bool = True
    arrives: int = 0
    attributes: dict[str, str] = field(default_factory=dict)
    wrong_lot: str | None = None

    @property
    def lot_ids(self) -> set[str]:
        return {self.data.get("lot_id"), self.wrong_lot} - {None}


class Reports:
    def __init__(self, lotline: Lotline, tally: Counter[str], fault: Callable[..., None]) -> None:
        self.lotline, self.tally, self.fault = lotline, tally, fault
        self.corrects_at_once = False  # a retraction comes in one batch with the right report
        self.mishaps: deque[tuple[str, int]] = deque()  # of the next reports, with their delays
        self.waiting: list[Report] = []
        self.heard: defaultdict[str, set[str]] = defaultdict(set)  # kinds of event, by lot
        self._ids = (f"event-{number}" for number in itertools.count(1))

    def send(self, kind: str, data: Json, written: int, **attributes: str) -> str | None:
        """Send an event that Lotline has to accept. Returns its id, if it does."""
        attributes = {"id": next(self._ids), "time": iso(written), "reason": "As seen"} | attributes
        is_queued = self.corrects_at_once and kind == "report.retracted"
        send = self.lotline.queue if is_queued else self.lotline.send
        if errors := send(kind, data, **attributes).get("errors"):
            self.fault("rejected", f"{kind} {data}", errors)
            return None
        self.heard[data.get("lot_id")].add(kind)
        return attributes["id"]

    def post(self, report: Report, other_lot: str | None = None, began: int = 0) -> None:
        """Hand a report in. `other_lot` could be scanned by mistake. No end precedes `began`."""
        mishap, delay = self.mishaps.popleft() if self.mishaps else (None, 0)
        report.arrives = report.written
        if mishap == "doubled" and report.kind != "downtime.reported":
            first_id = self.send(report.kind, report.data, report.written)
            report.matters = False
            if first_id and delay % 2:
                report.attributes["id"] = first_id
        elif (
            mishap == "wrong time" and "at" in report.data and report.written - 20 * MINUTE > began
        ):
            self.mislead(report, {"at": iso(seconds(report.data["at"]) - 20 * MINUTE)}, delay)
        elif mishap == "wrong lot" and other_lot:
            report.wrong_lot = other_lot
            self.mislead(report, {"lot_id": other_lot}, delay)
        elif mishap == "lost":
            delay = 3 * DAY  # by when someone has missed it, and enters it by hand
        elif mishap:
            mishap = "late"
        if mishap:
            self.tally[f"reports {mishap}"] += 1
        report.arrives += delay
        self.waiting.append(report)

    def mislead(self, report: Report, mistake: Json, delay: int) -> None:
        """Send a wrong report now, and its retraction after `delay`."""
        report.matters = True
        if wrong_id := self.send(report.kind, report.data | mistake, report.written):
            data, then = {"event_source": "erp", "event_id": wrong_id}, report.written + delay
            self.waiting.append(Report("report.retracted", data, report.resource, then, True, then))

    def deliver(self, now: int, everything: bool = False) -> bool:
        due = [report for report in self.waiting if everything or report.arrives <= now]
        for report in sorted(due, key=lambda report: report.arrives):
            self.waiting = [other for other in self.waiting if other is not report]
            overtaken = any(r.matters and r.written < report.written for r in self.waiting)
            self.tally["reports reordered"] += overtaken
            self.send(report.kind, report.data, min(report.written, now), **report.attributes)
        return bool(due)

    def withheld(self, resource: str | None = None, lot_id: str | None = None) -> bool:
        """Whether Lotline lacks a report on this resource or lot; with neither, on anything."""
        return any(
            report.matters and (resource in (None, report.resource) or lot_id in report.lot_ids)
            for report in self.waiting
        )
