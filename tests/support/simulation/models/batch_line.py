"""A day-shift line with allergens. A lot's size is its hours."""

from dataclasses import replace
from typing import ClassVar

from tests.support.simulation.facts import HOUR
from tests.support.simulation.models.model import TYPES, Model, shifts

# From X to Z takes longer than by way of Y, so neighbours alone do not decide.
_PAIRS = [{"from": "X", "to": "Z", "hours": 10}]


class BatchLine(Model):
    first: ClassVar = {
        "model": "batch-line",
        "strategy": "edd",
        "calendar": shifts(),
        "products": {
            "X": {"allergens": ["nut"], "kosher": "dairy"},
            "Y": {"allergens": ["nut"], "kosher": "pareve"},
            "Z": {"allergens": [], "kosher": "pareve"},
        },
        "changeover": {"allergen_hours": 3, "kosher_hours": 2, "pairs": _PAIRS},
    }
    changes: ClassVar = [
        {"changeover": {"allergen_hours": 6, "kosher_hours": 4, "pairs": _PAIRS}},
        {"changeover": {"allergen_hours": 2, "kosher_hours": 1, "pairs": []}},
        {"calendar": shifts(8, 20)},
        {"calendar": shifts(5, 15)},
    ]

    def __init__(self) -> None:
        super().__init__()
        self._worked_since: dict[str, int] = {}  # changeovers and batches, since each type's last
        self._washed: set[tuple[str, str]] = set()  # what a former configuration was content with

    def configure(self, config):
        pairs = ((before, after) for before in self._worked_since for after in TYPES)
        self._washed = {pair for pair in pairs if not self._left_between(*pair)}
        super().configure(config)

    def new_order(self, draw, now):
        return {"lot_type": draw.choice(TYPES), "hours": draw.randint(2, 9)}

    def size_of(self, data):
        return data["hours"]

    def quantity_made(self, lot):
        return {"hours_done": lot.made - lot.made_before}

    def length(self, activity, now):
        if activity.kind == "CHANGEOVER":
            return activity.end - now if now < activity.end else self._left(activity.type)
        return (activity.lot.size - activity.lot.made) * HOUR

    def objection(self, work, now):
        if work.start == now and not (self.in_shift(now) and self.in_shift(work.end - 1)):
            return "closed"
        return "no changeover" if self._left(work.lot.type) else None

    def side_step(self, resource, ahead, now):
        """One that is shown is done, and one that the crew was kept from is made up for."""
        batch = next((a for a in ahead if a.kind == "PROCESS"), None)
        shown = ahead[: ahead.index(batch)] if batch else ahead
        is_missed = batch and shown and self._left(batch.lot.type)
        missed = replace(shown[-1], type=batch.lot.type) if is_missed else None
        return next((a for a in shown if now < a.end), missed)

    def goes_on_with(self, changeover, step):
        return step == changeover

    def record(self, job, whole):
        super().record(job, whole)
        for lot_type in self._worked_since:
            self._worked_since[lot_type] += job.end - job.start
        if job.activity.kind == "PROCESS" and job.end > job.start:
            self._worked_since[ran := job.activity.lot.type] = 0
            self._washed = {pair for pair in self._washed if pair[0] != ran}

    def _left(self, after: str) -> int:
        return max((self._left_between(before, after) for before in self._worked_since), default=0)

    def _left_between(self, before: str, after: str) -> int:
        rules, (old, new) = (
            self.config["changeover"],
            map(self.config["products"].get, (before, after)),
        )
        hours = sum(p["hours"] for p in rules["pairs"] if (p["from"], p["to"]) == (before, after))
        hours += rules["allergen_hours"] * bool({*old["allergens"]} - {*new["allergens"]})
        hours += rules["kosher_hours"] * (old["kosher"] != new["kosher"])
        left = max(0, hours * HOUR - self._worked_since[before])
        return 0 if (before, after) in self._washed else left
