"""Packing lines. A lot is one unit, and is ordered together with a demand for it."""

from collections import defaultdict
from typing import ClassVar

from tests.support.simulation.facts import HOUR, Json, iso
from tests.support.simulation.models.model import TYPES, Model
from tests.support.simulation.models.set_up import CHANGEOVER, OTHER_CHANGEOVER, SetUp

_K1, _K2 = {"X": 14, "Z": 8}, {"X": 20, "Y": 11, "Z": 17}


def _lines(**lines: dict[str, int]) -> Json:
    hours = {t: {name: of[t] for name, of in lines.items() if t in of} for t in TYPES}
    return {"lines": list(lines), "hours": hours}


class Packing(Model):
    first: ClassVar = {
        "model": "packing",
        "strategy": "edd",
        "changeover": CHANGEOVER,
        "horizon_hours": 240,
        "stock": {"X": 1},
        **_lines(k1=_K1, k2=_K2),
    }
    changes: ClassVar = [
        {"changeover": OTHER_CHANGEOVER},
        {"horizon_hours": 170},
        _lines(k1={"X": 6, "Z": 19}, k2={"X": 9, "Y": 18, "Z": 7}),
        _lines(k1={"Y": 9, "Z": 8}, k2=_K2),
        _lines(k2=_K2),
        _lines(k1=_K1, renamed=_K2),
        _lines(k1=_K1, k2=_K2, added={"Y": 6}),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._set_up: dict[str, SetUp] = defaultdict(SetUp)

    @property
    def resources(self):
        return self.config["lines"]

    def new_order(self, draw, now):
        return {"lot_type": draw.choice(TYPES)}

    def new_demand(self, lot, draw, now):
        due = iso(now + draw.randint(20, 90) * HOUR)
        return {"demand_id": f"for-{lot.id}", "lot_type": lot.type, "quantity": 1, "due": due}

    def size_of(self, data):
        return 1

    def quantity_made(self, lot):
        return {"units_made": 0}

    def can_make(self, lot, resource=None):
        return resource is None or resource in self.config["hours"][lot.type]

    def length(self, activity, now):
        if activity.kind == "CHANGEOVER":
            return self._set_up[activity.resource].left(activity.type, self.config["changeover"])
        return self.config["hours"][activity.lot.type][activity.resource] * HOUR

    def objection(self, work, now):
        if not self.can_make(work.lot, work.resource):
            return "not qualified"
        left = self._set_up[work.resource].left(work.lot.type, self.config["changeover"])
        return "no changeover" if left else None

    def side_step(self, resource, ahead, now):
        work, rules = (
            next((a for a in ahead if a.kind == "PROCESS"), None),
            self.config["changeover"],
        )
        return work and self._set_up[resource].next_changeover(
            work, ahead[: ahead.index(work)], rules
        )

    def begin(self, job):
        if job.activity.kind == "CHANGEOVER":
            self._set_up[job.activity.resource].begin(job, self.config["changeover"])

    def record(self, job, whole):
        super().record(job, whole)
        set_up = self._set_up[job.activity.resource]
        if job.activity.kind == "CHANGEOVER":
            set_up.work(job.end - job.start)
        elif job.end > job.start:
            set_up.ran(job.activity.lot.type)
