"""What is physically true of the models in which only a lot's first start and last end are seen."""

from collections import Counter

from tests.support.simulation.facts import (
    CALENDAR,
    DAY,
    HOUR,
    MINUTE,
    Activity,
    Lot,
    iso,
    off_shift,
)
from tests.support.simulation.single_step import Model


class Cycles(Model):
    """A lot's size is its runs."""

    resources = ("m1", "m2")
    work_kinds = ("SETUP", "LOAD", "RUN", "UNLOAD")
    single_step = False
    KG_A_RUN = 100

    def __init__(self) -> None:
        super().__init__()
        self.run_hours = {"X": 7, "Y": 20}
        machine = {
            "kg_per_run": self.KG_A_RUN,
            "setup_hours": 2,
            "load_work_hours": 1,
            "unload_work_hours": 1,
        }
        product = {"runs_per_cycle": 2, "machines": dict.fromkeys(self.resources, machine)}
        self.plant = {
            "strategy": "dispatch",
            "calendar": CALENDAR,
            "machines": list(self.resources),
            "operator_groups": 1,
            "operators_per_group": 1,
            "products": {name: product | {"run_hours": h} for name, h in self.run_hours.items()},
        }
        self.last_step: dict[str, Activity] = {}
        self.planned_unload: dict[str, Activity] = {}

    def new_lot(self, lot_id, draw, now):
        lot_type, runs = draw.choice("XY"), draw.randint(1, 3)
        return Lot(lot_id, lot_type, runs, {"lot_type": lot_type, "kg": runs * self.KG_A_RUN})

    def quantity_made(self, lot):
        return {"kg_made": (lot.made - lot.made_before) * self.KG_A_RUN}

    def length(self, activity):
        return HOUR * {"SETUP": 2, "RUN": self.run_hours[activity.lot.type]}.get(activity.kind, 1)

    def pauses(self, job):
        return [] if job.activity.kind == "RUN" else off_shift(job.start)

    def objection(self, work, now):
        last = self.last_step.get(work.resource)
        if work.kind in ("SETUP", "LOAD"):
            if self._loaded(work.resource):
                return "busy"
            if work.lot.made + sum(self._loaded(m) is work.lot for m in self.resources) >= (
                work.lot.size
            ):
                return "made twice"
            return None if work.kind == "SETUP" or (last and last.lot is work.lot) else "no set-up"
        before = "LOAD" if work.kind == "RUN" else "RUN"
        return None if last and (last.kind, last.lot) == (before, work.lot) else "no material"

    def side_step(self, resource, ahead, now):
        """A held lot leaves the schedule, but what is in the machine is still run and unloaded."""
        lot = self._loaded(resource)
        unloads = [a for a in ahead if a.kind == "UNLOAD"]
        if unloads and ahead[0].kind != "SETUP":
            self.planned_unload[resource] = unloads[0]
        if not lot or (ahead and ahead[0].lot is lot and ahead[0].kind in ("RUN", "UNLOAD")):
            return None
        if self.last_step[resource].kind == "LOAD":
            return Activity("RUN", resource, now, now, lot)
        planned = self.planned_unload.get(resource)
        is_needed = not planned or (ahead and ahead[0].start < planned.end)
        return Activity("UNLOAD", resource, now if is_needed else planned.start, now, lot)

    def is_last(self, work):
        return work.kind == "UNLOAD" and work.lot.made + 1 == work.lot.size

    def record(self, job, whole):
        self.last_step[job.activity.resource] = job.activity
        job.activity.lot.made += whole and job.activity.kind == "UNLOAD"

    def abort(self, lot, worked):
        self.last_step = {m: step for m, step in self.last_step.items() if step.lot is not lot}

    def _loaded(self, machine: str) -> Lot | None:
        last = self.last_step.get(machine)
        return last.lot if last and last.kind in ("LOAD", "RUN") else None


class FlowShop(Model):
    """A lot's size is its seconds of work, which are the same on both of its stages."""

    resources = ("cut-1", "cut-2", "finish")
    work_kinds = ("SETUP", "PROCESS")
    single_step = False
    SETUP_MINUTES = 30
    ROUNDING = 2  # work is cut at whole seconds

    def __init__(self) -> None:
        super().__init__()
        self.plant = {
            "strategy": "ddga",
            "calendar": CALENDAR,
            "horizon_days": 21,
            "groups": [
                {"id": "cutting", "stages": ["cut-1", "cut-2"], "storage": 20},
                {"id": "finishing", "stages": ["finish"], "storage": 20},
            ],
        }
        self.cut: dict[str, Counter[int]] = {}  # by lot and day
        self.set_up: Counter[tuple[str, str, int]] = Counter()  # by lot, stage and day

    def new_lot(self, lot_id, draw, now):
        minutes = draw.randint(3, 14) * 60
        step = {"minutes": minutes, "setup_minutes": self.SETUP_MINUTES, "space": 1}
        route = [step | {"stage": stage} for stage in (draw.choice(self.resources[:2]), "finish")]
        self.cut[lot_id] = Counter()
        due = iso(now + draw.randint(1, 4) * DAY)[:10]
        return Lot(lot_id, "", minutes * MINUTE, {"due": due, "route": route})

    def quantity_made(self, lot):
        return {"share_made": (lot.made - lot.made_before) / lot.size}

    def length(self, activity):
        return activity.end - activity.start

    def objection(self, work, now):
        lot, today = work.lot, now // DAY
        done = lot.made if work.resource == "finish" else self.cut[lot.id].total()
        if work.kind == "SETUP":
            return "made twice" if done >= lot.size else None
        if done + self.length(work) > lot.size + self.ROUNDING:
            return "made twice"
        if self.set_up[lot.id, work.resource, today] < self.SETUP_MINUTES * MINUTE:
            return "no set-up"
        in_store = sum(cut for day, cut in self.cut[lot.id].items() if day < today) - lot.made
        short = work.resource == "finish" and self.length(work) > in_store + self.ROUNDING
        return "no material" if short else None

    def is_last(self, work):
        enough = work.lot.made + self.length(work) + self.ROUNDING >= work.lot.size
        return (work.kind, work.resource) == ("PROCESS", "finish") and enough

    def strike(self, stop, job):
        return job is not None and stop.start < job.due

    def record(self, job, whole):
        work, lot, day = job.activity, job.activity.lot, job.start // DAY
        worked = self.length(work) if whole else min(job.end - job.start, job.length)
        if work.kind == "SETUP":
            self.set_up[lot.id, work.resource, day] += worked
        elif work.resource != "finish":
            self.cut[lot.id][day] += worked
        else:
            lot.made = lot.size if whole and self.is_last(work) else lot.made + worked

    def abort(self, lot, worked):
        """What was cut but not finished is scrap."""
        lot.made = min(lot.made, lot.size - MINUTE)
        self.cut[lot.id] = Counter({0: lot.made})
