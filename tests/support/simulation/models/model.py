"""What the floor asks of a plant model. The defaults suit lots that are made in one piece."""

from datetime import UTC, datetime
from random import Random

from tests.support.simulation.facts import Activity, Job, Json, Lot, Stop

TYPES = "XYZ"


def shifts(opens: int = 6, closes: int = 18) -> Json:
    days = ["mon", "tue", "wed", "thu", "fri", "sat"]
    return {"days": days, "from": f"{opens:02}:00", "to": f"{closes:02}:00"}


class Model:
    """`config` is the configuration in force, and is the truth. `first` is the one it began with.

    `changes` are what engineering may put in place of some of its fields.
    """

    first: Json
    changes: list[Json]
    work_kinds: tuple[str, ...] = ("PROCESS",)
    single_step = True
    has_cleans = False
    open_lots = 3

    def __init__(self) -> None:
        self.config = self.first

    @property
    def resources(self) -> list[str]:
        return ["line-1"]

    @property
    def clean_crews(self) -> int | None:
        return self.config.get("clean_crews")

    def configure(self, config: Json) -> None:
        self.config = config

    def in_shift(self, time: int) -> bool:
        moment, calendar = datetime.fromtimestamp(time, UTC), self.config["calendar"]
        return moment.weekday() < 6 and calendar["from"] <= f"{moment:%H:%M}" < calendar["to"]

    def new_order(self, draw: Random, now: int) -> Json:
        raise NotImplementedError

    def new_demand(self, lot: Lot, draw: Random, now: int) -> Json | None:
        return None

    def size_of(self, data: Json) -> int:
        raise NotImplementedError

    def quantity_made(self, lot: Lot) -> Json:
        """For the report of an abort."""
        raise NotImplementedError

    def can_make(self, lot: Lot, resource: str | None = None) -> bool:
        """Whether the plant, as it is configured now, can: there, or anywhere."""
        return True

    def length(self, activity: Activity, now: int) -> int:
        """How long it really takes if it begins now."""
        raise NotImplementedError

    def pauses(self, job: Job) -> list[tuple[int, int]]:
        """When a job stands still, stops aside."""
        return []

    def is_stopped_by_downtime(self, activity: Activity) -> bool:
        return activity.kind != "CHANGEOVER"

    def objection(self, work: Activity, now: int) -> str | None:
        """Why this work must not begin on a resource that is free and up."""
        raise NotImplementedError

    def side_step(self, resource: str, ahead: list[Activity], now: int) -> Activity | None:
        """What the floor has to do before the next work on its list."""
        return None

    def goes_on_with(self, changeover: Activity, step: Activity | None) -> bool:
        """Whether a changeover that is under way still serves, given the next side step."""
        return step is not None and step.type == changeover.type

    def dirty_too_long_since(self, resource: str, now: int) -> int | None:
        """The end of the last fill, if the line has stood dirty for longer than it may."""
        return None

    def is_last(self, work: Activity) -> bool:
        return True

    def begin(self, job: Job) -> None:
        """Begun work keeps what the configuration gives it now."""

    def strike(self, stop: Stop, job: Job | None) -> bool:
        """A stop begins. True if it ends the job, which it otherwise pauses."""
        return False

    def record(self, job: Job, whole: bool) -> None:
        if whole and job.activity.kind in self.work_kinds:
            job.activity.lot.made = job.activity.lot.size

    def abort(self, job: Job, share: float) -> None:
        """The lot ends early, with that share of the job done."""
        lot = job.activity.lot
        lot.made = min(lot.size - 1, lot.made + int((lot.size - lot.made) * share))
