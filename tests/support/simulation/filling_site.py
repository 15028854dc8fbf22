"""What is physically true of three filling lines that share one cleaning crew."""

from tests.support.simulation.facts import DAY, HOUR, Activity, Job, Lot, Stop
from tests.support.simulation.single_step import CHANGEOVER, Filling, Model

CLEAN_HOLD, DIRTY_HOLD, MOST_LOTS = 20 * HOUR, 30 * HOUR, 3
_SUNDAY = 3  # 1970 began on a Thursday


class Line(Filling):
    """Once Z has run, nothing else may until a clean."""

    def __init__(self, types: str, slowness: int = 1, closes_on_sunday: bool = False) -> None:
        super().__init__()
        self.types, self.slowness, self.closes_on_sunday = types, slowness, closes_on_sunday
        self.campaign: list[str] = []
        self.dirty_since: int | None = None

    def length(self, activity):
        return super().length(activity) * (self.slowness if activity.kind == "FILL" else 1)

    def objection(self, work, now):
        if work.lot.type not in self.types:
            return "not qualified"
        days = range(work.start // DAY, (work.end - 1) // DAY + 1)
        if self.closes_on_sunday and work.start == now and any(d % 7 == _SUNDAY for d in days):
            return "closed"
        if objection := super().objection(work, now):
            return objection
        if "Z" in self.campaign and work.lot.type != "Z":
            return "no clean between"
        if len(self.campaign) >= MOST_LOTS:
            return "campaign too long"
        is_stale = not self.campaign and work.start > self.cleaned_at + CLEAN_HOLD
        return "clean held too long" if is_stale else None

    def record(self, job, whole):
        super().record(job, whole)
        if job.activity.kind == "FILL" and job.end > job.start:
            self.campaign.append(job.activity.lot.type)
            self.dirty_since = job.end
        elif job.activity.kind == "CLEAN":
            self.dirty_since = None
            self.campaign = [] if whole else self.campaign


class FillingSite(Model):
    work_kinds = ("FILL",)
    resources = ("a", "b", "c")
    clean_crews = 1
    open_lots = 7

    def __init__(self) -> None:
        super().__init__()
        self.lines = {"a": Line("XYZ"), "b": Line("XY", 2), "c": Line("YZ", closes_on_sunday=True)}
        self._line_of: dict[str, Line] = {}
        self.plant = Filling().plant | {
            "model": "filling",
            "changeover": CHANGEOVER | {"clean_between": [{"from": "Z", "to": "*"}]},
            "clean_crews": self.clean_crews,
            "clean_hold_hours": CLEAN_HOLD // HOUR,
            "dirty_hold_hours": DIRTY_HOLD // HOUR,
            "max_lots_per_block": MOST_LOTS,
            "lines": [
                {"id": "a"},
                {"id": "b", "types": ["X", "Y"], "fill_rate_vph": Filling.VIALS_AN_HOUR // 2},
                {
                    "id": "c",
                    "types": ["Y", "Z"],
                    "calendar": {"periods": [{"from": "mon 00:00", "to": "sun 00:00"}]},
                },
            ],
        }

    def new_lot(self, lot_id, draw, now):
        return self.lines["a"].new_lot(lot_id, draw, now)

    def quantity_made(self, lot):
        return self.lines["a"].quantity_made(lot)

    def length(self, activity: Activity) -> int:
        return self.lines[activity.resource].length(activity)

    def objection(self, work, now):
        return self.lines[work.resource].objection(work, now)

    def side_step(self, resource, ahead, now):
        return self.lines[resource].side_step(resource, ahead, now)

    def dirty_too_long_since(self, resource, now):
        since = self.lines[resource].dirty_since
        return since if since is not None and now > since + DIRTY_HOLD else None

    def strike(self, stop: Stop, job: Job | None) -> bool:
        return self.lines[stop.resource].strike(stop, job)

    def record(self, job: Job, whole: bool) -> None:
        line = self.lines[job.activity.resource]
        line.record(job, whole)
        if job.activity.kind == "FILL":
            self._line_of[job.activity.lot.id] = line

    def abort(self, lot: Lot, worked: int) -> None:
        line = self._line_of[lot.id]
        line.abort(lot, worked // line.slowness)
