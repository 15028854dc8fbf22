"""What is physically true of the models that make a lot in one piece."""

from random import Random

from tests.support.simulation.facts import CALENDAR, HOUR, Activity, Job, Json, Lot, Stop, iso

TYPES = "XYZ"
CHANGEOVER = {
    "same_hours": 1,
    "different_hours": 4,
    "pairs": [{"from": "X", "to": "Z", "hours": 9}],
}


def changeover(before: str, after: str) -> int:
    return HOUR * (9 if (before, after) == ("X", "Z") else 1 if before == after else 4)


class Model:
    """A model's own truth. Unless it says otherwise, a lot's size is its hours of work."""

    resources: tuple[str, ...] = ("line-1",)
    work_kinds: tuple[str, ...] = ("PROCESS",)
    single_step = True
    clean_crews: int | None = None
    open_lots = 3
    plant: Json

    def __init__(self) -> None:
        self.history: list[Job] = []

    def new_lot(self, lot_id: str, draw: Random, now: int) -> Lot:
        raise NotImplementedError

    def quantity_made(self, lot: Lot) -> Json:
        raise NotImplementedError

    def submission(self, lot: Lot, draw: Random, now: int) -> Json:
        return {"lots": [lot.data]}

    def length(self, activity: Activity) -> int:
        return (activity.lot.size - activity.lot.made) * HOUR

    def pauses(self, job: Job) -> list[tuple[int, int]]:
        """When a job stands still, stops aside."""
        return []

    def objection(self, work: Activity, now: int) -> str | None:
        """Why this work must not begin on a resource that is free and up."""
        return None

    def side_step(self, resource: str, ahead: list[Activity], now: int) -> Activity | None:
        """What the floor has to do before the next work on its list."""
        return None

    def dirty_too_long_since(self, resource: str, now: int) -> int | None:
        """The end of the last fill, if the line has stood dirty for longer than it may."""
        return None

    def is_last(self, work: Activity) -> bool:
        return True

    def strike(self, stop: Stop, job: Job | None) -> bool:
        """A stop begins. True if it ends the job, which it otherwise pauses."""
        return False

    def record(self, job: Job, whole: bool) -> None:
        if job.end > job.start:
            self.history.append(job)
        if whole:
            job.activity.lot.made = job.activity.lot.size

    def abort(self, lot: Lot, worked: int) -> None:
        lot.made = min(lot.size - 1, lot.made + worked // HOUR)


class Filling(Model):
    work_kinds = ("FILL",)
    VIALS_AN_HOUR, CLEAN_HOURS, WINDOW_HOURS = 10_000, 10, 60

    def __init__(self) -> None:
        super().__init__()
        self.plant = {
            "strategy": "quick-plan",
            "fill_rate_vph": self.VIALS_AN_HOUR,
            "clean_hours": self.CLEAN_HOURS,
            "window_hours": self.WINDOW_HOURS,
            "changeover": CHANGEOVER,
        }
        self.cleaned_at = self.clean_until = 0
        self.on_line: set[str] = set()  # the last product, and any that a changeover began for
        self.set_up_for: str | None = None

    def new_lot(self, lot_id, draw, now):
        lot_type, hours = draw.choice(TYPES), draw.randint(3, 20)
        data = {"lot_type": lot_type, "vials": hours * self.VIALS_AN_HOUR}
        return Lot(lot_id, lot_type, hours, data | {"due": iso(now + draw.randint(20, 120) * HOUR)})

    def quantity_made(self, lot):
        return {"vials_filled": (lot.made - lot.made_before) * self.VIALS_AN_HOUR}

    def length(self, activity):
        if activity.kind == "CHANGEOVER":
            return max(changeover(before, activity.lot.type) for before in self.on_line)
        return self.CLEAN_HOURS * HOUR if activity.kind == "CLEAN" else super().length(activity)

    def objection(self, work, now):
        if max(now, work.start + self.length(work)) > self.clean_until:
            return "no clean"
        return None if self._ready_for(work.lot) else "no changeover"

    def side_step(self, resource, ahead, now):
        fill = next((a for a in ahead if a.kind == "FILL"), None)
        steps = ahead[: ahead.index(fill)] if fill else ahead
        for step in steps:
            if step.kind == "CLEAN" and step.start >= self.cleaned_at:
                return step
        if fill and not self._ready_for(fill.lot):
            changeovers = (a for a in reversed(steps) if a.kind == "CHANGEOVER" and a.lot)
            return next((a for a in changeovers if a.lot.type == fill.lot.type), None)
        return None

    def strike(self, stop, job):
        if stop.breaks_clean:
            self.clean_until = 0
        # Nothing could tell Lotline that a clean failed after its planned end, so that one pauses.
        restarts = job and job.activity.kind != "FILL" and stop.start < job.due
        return stop.breaks_clean or bool(restarts)

    def record(self, job, whole):
        kind, lot = job.activity.kind, job.activity.lot
        if kind == "FILL":
            super().record(job, whole)
            self.on_line, self.set_up_for = {lot.type}, None
        elif kind == "CHANGEOVER" and job.end > job.start:
            self.on_line.add(lot.type)
            self.set_up_for = lot.type if whole else None
        elif kind == "CLEAN" and whole:
            self.cleaned_at, self.clean_until = job.end, job.end + self.WINDOW_HOURS * HOUR
            self.on_line = set()

    def abort(self, lot, worked):
        super().abort(lot, worked)
        self.clean_until = 0

    def _ready_for(self, lot: Lot) -> bool:
        return not self.on_line or self.set_up_for == lot.type


class BatchLine(Model):
    def __init__(self) -> None:
        super().__init__()
        self.plant = {
            "strategy": "edd",
            "calendar": CALENDAR,
            "products": {
                "X": {"allergens": ["nut"], "kosher": "dairy"},
                "Y": {"allergens": ["nut"], "kosher": "pareve"},
                "Z": {"allergens": [], "kosher": "pareve"},
            },
            # From X to Z takes longer than by way of Y, so neighbours alone do not decide.
            "changeover": {
                "allergen_hours": 3,
                "kosher_hours": 2,
                "pairs": [{"from": "X", "to": "Z", "hours": 10}],
            },
        }

    def new_lot(self, lot_id, draw, now):
        lot_type, hours = draw.choice(TYPES), draw.randint(2, 9)
        return Lot(lot_id, lot_type, hours, {"lot_type": lot_type, "hours": hours})

    def quantity_made(self, lot):
        return {"hours_done": lot.made - lot.made_before}

    def objection(self, work, now):
        hours = {"XY": 2, "XZ": 15, "YX": 2, "YZ": 3, "ZX": 2}
        for job in self.history:
            if now < job.end + hours.get(job.activity.lot.type + work.lot.type, 0) * HOUR:
                return "no changeover"
        return None


class Packing(Model):
    """A lot is one unit."""

    resources = ("k1", "k2")

    def __init__(self) -> None:
        super().__init__()
        self.hours = {"X": {"k1": 14, "k2": 20}, "Y": {"k2": 11}, "Z": {"k1": 8, "k2": 17}}
        self.plant = {
            "strategy": "edd",
            "lines": list(self.resources),
            "hours": self.hours,
            "changeover": CHANGEOVER,
            "horizon_hours": 240,
        }

    def new_lot(self, lot_id, draw, now):
        lot_type = draw.choice(TYPES)
        return Lot(lot_id, lot_type, 1, {"lot_type": lot_type})

    def submission(self, lot, draw, now):
        due = iso(now + draw.randint(20, 90) * HOUR)
        demand = {"demand_id": f"for-{lot.id}", "lot_type": lot.type, "quantity": 1, "due": due}
        return {"lots": [lot.data], "demands": [demand]}

    def quantity_made(self, lot):
        return {"units_made": 0}

    def length(self, activity):
        return self.hours[activity.lot.type][activity.resource] * HOUR

    def objection(self, work, now):
        before = [job for job in self.history if job.activity.resource == work.resource]
        if before and now < before[-1].end + changeover(
            before[-1].activity.lot.type, work.lot.type
        ):
            return "no changeover"
        return None
