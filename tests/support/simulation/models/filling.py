"""Filling lines. A lot's size is its vials, and a plain line is a site of one."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import ClassVar

from tests.support.simulation.facts import DAY, HOUR, Json, iso
from tests.support.simulation.models.model import TYPES, Model
from tests.support.simulation.models.set_up import CHANGEOVER, OTHER_CHANGEOVER, SetUp

_SUNDAY = 3  # 1970 began on a Thursday
_NO_LIMIT = 10**6


@dataclass
class Line:
    """`spec` is its configuration, or the last that it had. `campaign` ran since its clean."""

    spec: Json = field(default_factory=dict)
    set_up: SetUp = field(default_factory=SetUp)
    campaign: list[str] = field(default_factory=list)
    cleaned_at: int = 0
    is_breached: bool = True
    dirty_since: int | None = None

    def limit(self, name: str) -> int:
        return HOUR * (self.spec.get(name) or _NO_LIMIT)


class Filling(Model):
    work_kinds, has_cleans = ("FILL",), True
    first: ClassVar = {
        "model": "filling",
        "strategy": "quick-plan",
        "fill_rate_vph": 10_000,
        "clean_hours": 10,
        "window_hours": 60,
        "changeover": CHANGEOVER,
    }
    changes: ClassVar = [
        *({"fill_rate_vph": rate} for rate in (7_000, 16_000)),
        *({"clean_hours": hours} for hours in (6, 14)),
        *({"window_hours": hours} for hours in (45, 90)),
        {"changeover": OTHER_CHANGEOVER},
        {"max_lots_per_block": 2},
        {"lines": [{"id": "line-1"}, {"id": "added"}]},
        {"lines": [{"id": "renamed"}]},
    ]

    def __init__(self) -> None:
        self.lines: dict[str, Line] = defaultdict(Line)
        self.configure(self.first)

    @property
    def resources(self):
        return [line["id"] for line in self.config.get("lines") or [{"id": "line-1"}]]

    def configure(self, config):
        self.config = config
        for line in config.get("lines") or [{"id": "line-1"}]:
            self.lines[line["id"]].spec = config | line

    def new_order(self, draw, now):
        due = iso(now + draw.randint(20, 120) * HOUR)
        return {"lot_type": draw.choice(TYPES), "vials": draw.randint(3, 20) * 10_000, "due": due}

    def size_of(self, data):
        return data["vials"]

    def quantity_made(self, lot):
        return {"vials_filled": lot.made - lot.made_before}

    def can_make(self, lot, resource=None):
        names = [resource] if resource else self.resources
        return any(lot.type in self.lines[name].spec.get("types", [lot.type]) for name in names)

    def length(self, activity, now):
        line = self.lines[activity.resource]
        if activity.kind == "CHANGEOVER":
            return line.set_up.left(activity.type, line.spec["changeover"])
        if activity.kind == "CLEAN":
            return line.limit("clean_hours")
        return -((activity.lot.made - activity.lot.size) * HOUR // line.spec["fill_rate_vph"])

    def is_stopped_by_downtime(self, activity):
        return True

    def objection(self, work, now):
        line, lot_type = self.lines[work.resource], work.lot.type
        spec, end = line.spec, work.start + self.length(work, now)
        days = range(work.start // DAY, (end - 1) // DAY + 1)
        on_sunday = work.start == now and any(day % 7 == _SUNDAY for day in days)
        barred_by = {entry["from"] for entry in spec["changeover"].get("clean_between", ())}
        held_for = 0 if line.campaign else work.start - line.cleaned_at
        objections = {
            "not qualified": not self.can_make(work.lot, work.resource),
            "closed": on_sunday and "calendar" in spec,
            "no clean": line.is_breached
            or max(now, end) > line.cleaned_at + line.limit("window_hours"),
            "no changeover": line.set_up.left(lot_type, spec["changeover"]),
            "no clean between": barred_by.intersection(line.campaign) - {lot_type},
            "campaign too long": len(line.campaign) >= spec.get("max_lots_per_block", _NO_LIMIT),
            "clean held too long": held_for > line.limit("clean_hold_hours"),
        }
        return next((name for name, holds in objections.items() if holds), None)

    def side_step(self, resource, ahead, now):
        line, fill = self.lines[resource], next((a for a in ahead if a.kind == "FILL"), None)
        steps = ahead[: ahead.index(fill)] if fill else ahead
        for step in steps:
            if step.kind == "CLEAN" and step.start >= line.cleaned_at and step.state != "completed":
                return step
        return fill and line.set_up.next_changeover(fill, steps, line.spec["changeover"])

    def dirty_too_long_since(self, resource, now):
        line = self.lines[resource]
        since = line.dirty_since
        return since if since and now > since + line.limit("dirty_hold_hours") else None

    def begin(self, job):
        if job.activity.kind == "CHANGEOVER":
            line = self.lines[job.activity.resource]
            line.set_up.begin(job, line.spec["changeover"])

    def strike(self, stop, job):
        self.lines[stop.resource].is_breached |= stop.breaks_clean
        # Nothing could tell Lotline that a clean failed after its planned end, so that one pauses.
        restarts = job and job.activity.kind != "FILL" and stop.start < job.due
        return stop.breaks_clean or bool(restarts)

    def record(self, job, whole):
        super().record(job, whole)
        work, line = job.activity, self.lines[job.activity.resource]
        if job.end == job.start:
            return
        if work.kind == "FILL":
            line.set_up.ran(work.lot.type)
            line.campaign.append(work.lot.type)
            line.dirty_since = job.end
        elif work.kind == "CHANGEOVER":
            line.set_up.work(job.length if whole else min(job.end - job.start, job.length))
        else:
            line.dirty_since = None
            if whole:
                self.lines[work.resource] = Line(line.spec, cleaned_at=job.end, is_breached=False)

    def abort(self, job, share):
        super().abort(job, share)
        self.lines[job.activity.resource].is_breached = True


_A = {"id": "a"}
_B = {"id": "b", "types": ["X", "Y"], "fill_rate_vph": 5_000}
_SIX_DAYS = {"periods": [{"from": "mon 00:00", "to": "sun 00:00"}]}
_C = {"id": "c", "types": ["Y", "Z"], "calendar": _SIX_DAYS}
_AFTER_Z = {"clean_between": [{"from": "Z", "to": "*"}]}


class FillingSite(Filling):
    """Three lines that share one cleaning crew. Once Z has run, nothing else may until a clean."""

    open_lots = 7
    first = Filling.first | {
        "changeover": CHANGEOVER | _AFTER_Z,
        "clean_crews": 1,
        "clean_hold_hours": 20,
        "dirty_hold_hours": 30,
        "max_lots_per_block": 3,
        "lines": [_A, _B, _C],
    }
    changes: ClassVar = [
        *Filling.changes[:6],
        {"changeover": OTHER_CHANGEOVER | _AFTER_Z},
        {"max_lots_per_block": 2},
        {"clean_hold_hours": 8},
        {"clean_crews": 2},
        {"lines": [_A, _C]},
        {"lines": [_A, _B, _C, {"id": "added"}]},
        {"lines": [{"id": "renamed"}, _B, _C]},
        {"lines": [_A, _B | {"types": ["Y"]}, _C | {"fill_rate_vph": 20_000}]},
    ]
