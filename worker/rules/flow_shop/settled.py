"""The part of a lot's published work that stays, given reports, downtime and today's data."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from schemas.flow_shop import DELIVER, PROCESS, SETUP, FlowLot, FlowPlant
from schemas.plant import Downtime
from schemas.schedule import Activity
from worker.rules.base import CONFIRMED, Stops
from worker.rules.carry import Situation
from worker.rules.flow_shop.progress import Days, whole_seconds


def seconds_by_stage(work: Iterable[Activity]) -> Counter[str]:
    total: Counter[str] = Counter()
    for activity in work:
        if activity.kind == PROCESS:
            total[activity.resource] += activity.end - activity.start
    return total


class Floor:
    """What stands in the way of unreported work: downtime, and other lots' reported work."""

    def __init__(self, situation: Situation, plant: FlowPlant, facts: Iterable[Activity]) -> None:
        self._situation, self._plant = situation, plant
        self._days = Days(plant, situation.now)
        taken = defaultdict(list)
        for fact in facts:
            # A single second only marks a step as done, and is in the way of nothing begun.
            if fact.end > min(fact.start + 1, situation.now) and fact.end > fact.start:
                taken[fact.resource].append(Downtime(start=fact.start, end=fact.end))
        self._taken = {stage: Stops(taken[stage]) for stage in plant.resources}
        self._stops = {
            stage: Stops(e for e in plant.downtime if e.resource in (None, stage))
            for stage in plant.resources
        }

    def settle(
        self, lot: FlowLot, plan: list[Activity], published: list[Activity]
    ) -> list[Activity]:
        """`plan` is `published` after the lot's own reports. The lot's route suits the plant."""
        near, kept = defaultdict(list), []
        for activity in self._near(plan):
            near[activity.resource if activity.kind != DELIVER else None].append(activity)
        now = self._situation.now
        was_due = seconds_by_stage(a for a in published if a.start < now)
        supply: list[Activity] | None = None
        supply_need, upset, whole = 1, False, True
        delivered = any(a.start < now for a in near[None])
        for step in lot.route:
            # What was delivered before an amendment is not made up for.
            need = (delivered and was_due[step.stage]) or whole_seconds(step.minutes)
            work = list(self._with_room(near[step.stage], whole_seconds(step.setup_minutes)))
            work = list(self._supplied(work, need, supply, supply_need, upset=upset))
            supply, supply_need = [a for a in work if a.kind == PROCESS], need
            made = seconds_by_stage(work)[step.stage]
            upset = upset or made < was_due[step.stage]
            whole = whole and made >= need
            kept += _without_idle_setups(work)
        ready = max((a.end for a in kept), default=0)
        in_time = (a for a in near[None] if self._days.of(a.start) < self._plant.horizon_days)
        return kept + [a for a in in_time if whole and a.start >= self._last_second(ready)]

    def _last_second(self, ready: int) -> int:
        return ready - (self._days.of(ready) > self._days.of(ready - 1))

    def _near(self, plan: list[Activity]) -> Iterator[Activity]:
        """Work that begins before the horizon, or whose setup does."""
        situation, prepared = self._situation, set()
        for activity in plan:
            key = activity.resource, activity.start
            if activity.state in CONFIRMED:
                yield activity
            elif activity.start < situation.horizon or key in prepared:
                yield situation.presumed(activity)
            else:
                continue
            if activity.kind == SETUP:
                prepared.add((activity.resource, activity.end))

    def _with_room(self, work: list[Activity], setup: int) -> Iterator[Activity]:
        """Work can be cut anywhere, so the part before an obstacle stays."""
        spent: Counter[int] = Counter()
        lost: set[int] = set()
        for activity in work:
            day, end = self._days.of(activity.start), self._clear_until(activity)
            if activity.kind == SETUP:
                spent[day] += max(0, end - activity.start)
                if end < activity.end:
                    lost.add(day)
            elif spent[day] < setup and (
                activity.state == "frozen" or (activity.state == "unconfirmed" and day in lost)
            ):
                continue
            if end > activity.start:
                yield replace(activity, end=end)

    def _clear_until(self, activity: Activity) -> int:
        start, end = activity.start, activity.end
        if activity.state == "completed":
            return end
        if stop := self._stops[activity.resource].first_in(start, end):
            end = stop.start
        if activity.state == "started":
            return end if end > start else activity.end
        if self._days.of(start) >= 0 and (
            fact := self._taken[activity.resource].first_in(start, end)
        ):
            end = min(end, fact.start)
        if activity.state == "frozen":
            shift = self._days.shifts.around(start)
            end = min(end, shift[1] if shift else start)
        return end

    def _supplied(
        self,
        work: list[Activity],
        need: int,
        supply: list[Activity] | None,
        supply_need: int,
        *,
        upset: bool,
    ) -> Iterator[Activity]:
        """No more than the step needs, or than the step before has made for it.

        What is over stays, unless the step before is `upset`: it has not done what it was to.
        """
        made = supplied = passed = 0
        for activity in work:
            if activity.kind == SETUP:
                yield activity
                continue
            most, midnight = need, self._days.midnight(self._days.of(activity.start))
            if supply is not None:
                while passed < len(supply) and supply[passed].start < midnight:
                    supplied += supply[passed].end - supply[passed].start
                    passed += 1
                # With the second of each step that the flow rule allows for rounding.
                most = min(need, (supplied + 1) * need // supply_need + 1) if supplied else 0
            end = min(activity.end, activity.start + most - made)
            if activity.state in CONFIRMED or not upset:
                end = max(end, min(activity.end, self._situation.now))
            if activity.state in CONFIRMED:
                end = max(end, activity.start + 1)
            if end > activity.start:
                made += end - activity.start
                yield replace(activity, end=end)


def _without_idle_setups(work: list[Activity]) -> list[Activity]:
    last = max((a.start for a in work if a.kind == PROCESS), default=0)
    return [a for a in work if a.state != "frozen" or a.start <= last]
