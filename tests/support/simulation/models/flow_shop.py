"""Cutting, then finishing. A lot's size is its seconds of work, which are the same on both."""

from collections import Counter, defaultdict
from typing import ClassVar

from tests.support.simulation.facts import DAY, MINUTE, Json, iso
from tests.support.simulation.models.model import Model, shifts

_SETUP_MINUTES = 30
_ROUNDING = 2  # work is cut at whole seconds


def _groups(*cutters: str, storage: int = 20) -> Json:
    stages = {"cutting": list(cutters), "finishing": ["finish"]}
    return {"groups": [{"id": name, "stages": s, "storage": storage} for name, s in stages.items()]}


class FlowShop(Model):
    work_kinds = ("SETUP", "PROCESS")
    single_step = False
    first: ClassVar = {
        "model": "flow-shop",
        "strategy": "ddga",
        "calendar": shifts(),
        "horizon_days": 21,
        **_groups("cut-1", "cut-2"),
    }
    changes: ClassVar = [
        {"calendar": shifts(8, 20)},
        {"calendar": shifts(5, 15)},
        {"horizon_days": 28},
        _groups("cut-1", "cut-2", storage=8),
        _groups("cut-2"),
        _groups("cut-1", "renamed"),
        _groups("cut-1", "cut-2", "added"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.cut: dict[str, Counter[int]] = defaultdict(Counter)  # by lot and day
        self.set_up: Counter[tuple[str, str, int]] = Counter()  # by lot, stage and day

    @property
    def resources(self):
        return [stage for group in self.config["groups"] for stage in group["stages"]]

    def new_order(self, draw, now):
        step = {"minutes": draw.randint(3, 14) * 60, "setup_minutes": _SETUP_MINUTES, "space": 1}
        route = [step | {"stage": stage} for stage in (draw.choice(self.resources[:-1]), "finish")]
        return {"due": iso(now + draw.randint(1, 4) * DAY)[:10], "route": route}

    def size_of(self, data):
        return data["route"][0]["minutes"] * MINUTE

    def quantity_made(self, lot):
        return {"share_made": (lot.made - lot.made_before) / lot.size}

    def can_make(self, lot, resource=None):
        return all(step["stage"] in self.resources for step in lot.data["route"])

    def length(self, activity, now):
        return activity.end - activity.start

    def objection(self, work, now):
        lot, today, length = work.lot, now // DAY, work.end - work.start
        done = lot.made if work.resource == "finish" else self.cut[lot.id].total()
        if work.kind == "SETUP":
            return "made twice" if done >= lot.size else None
        if done + length > lot.size + _ROUNDING:
            return "made twice"
        if self.set_up[lot.id, work.resource, today] < _SETUP_MINUTES * MINUTE:
            return "no set-up"
        in_store = sum(cut for day, cut in self.cut[lot.id].items() if day < today) - lot.made
        return (
            "no material" if work.resource == "finish" and length > in_store + _ROUNDING else None
        )

    def is_last(self, work):
        enough = work.lot.made + work.end - work.start + _ROUNDING >= work.lot.size
        return (work.kind, work.resource) == ("PROCESS", "finish") and enough

    def strike(self, stop, job):
        return job is not None and stop.start < job.due

    def record(self, job, whole):
        work, lot, day = job.activity, job.activity.lot, job.start // DAY
        worked = work.end - work.start if whole else min(job.end - job.start, job.length)
        if work.kind == "SETUP":
            self.set_up[lot.id, work.resource, day] += worked
        elif work.resource != "finish":
            self.cut[lot.id][day] += worked
        else:
            lot.made = lot.size if whole and self.is_last(work) else lot.made + worked

    def abort(self, job, share):
        """What was cut but not finished is scrap."""
        lot = job.activity.lot
        lot.made = min(lot.made, lot.size - MINUTE)
        self.cut[lot.id] = Counter({0: lot.made})
