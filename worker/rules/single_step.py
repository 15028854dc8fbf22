"""Where a running plant stands, for models in which a lot is one activity on one resource.

Reports come first. Published work stays where they, downtime and the rules still allow it.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from schemas.base import Json
from schemas.schedule import Activity, Deviation, State, Violation
from worker.rules.base import CONFIRMED, Stops, in_order
from worker.rules.carry import Situation, timing_deviations

# The seconds that a lot takes on a resource, or None if it cannot run there.
Duration = Callable[[Any, str], int | None]
# What some work breaks when it is all taken as fixed, by the rules that blame an activity.
Breaches = Callable[[Sequence[Activity]], Iterable[Violation]]

CHANGEOVER = "CHANGEOVER"


class Settled:
    """`work` is every lot's activity that cannot move, in order, from the oldest remembered.

    `facts` is the reported part of it. A report names no resource, so a lot is taken to have
    run where it was planned, or else on an able resource, a free one if there is any.
    """

    def __init__(
        self, situation: Situation, kind: str, duration: Duration, breaches: Breaches
    ) -> None:
        self.situation, self._kind = situation, kind
        self._duration, self._breaches = duration, breaches
        self.planned = {a.lot_id: a for a in situation.former if a.kind == kind and a.lot_id}
        facts = {name: self._reported(name, ids) for name, ids in self._reported_lots().items()}
        self.facts = in_order(fact for some in facts.values() for fact in some)
        kept = [
            activity
            for name, some in by_resource(self._published()).items()
            for activity in self._with_room(name, some, facts.get(name, []))
        ]
        self.work = in_order([*kept, *self.facts])
        while impossible := self._impossible():
            self.work = [a for a in self.work if a not in impossible]

    def changeovers(self) -> list[Activity]:
        """The published changeovers that still lead straight to a settled lot."""
        room: dict[str | None, tuple[Activity, int | None]] = {}
        for some in by_resource(self.work).values():
            free_at = [None, *accumulate((a.end for a in some), max)]
            room |= {a.lot_id: (a, since) for a, since in zip(some, free_at, strict=False)}
        kept = []
        for change in self.situation.former:
            if change.kind == CHANGEOVER and change.for_lot in room:
                lot, since = room[change.for_lot]
                fits = (since or change.start) <= change.start and change.end <= lot.start
                if fits and change.resource == lot.resource:
                    kept.append(replace(self.situation.presumed(change), lot_type=lot.lot_type))
        return kept

    def memory(self) -> Json:
        """A lot that its changeover froze stays frozen, even if that changeover then gives way."""
        frozen = (a for a in self.work if a.state == "frozen")
        prepared = [a.lot_id for a in frozen if a.start >= self.situation.horizon]
        return {"prepared": prepared} if prepared else {}

    def former_order(self) -> dict[str, tuple[str, ...]]:
        """The other live lots of the last schedule, in their order on each resource."""
        others = self.situation.lots.keys() - {a.lot_id for a in self.work}
        former = by_resource(a for lot_id, a in self.planned.items() if lot_id in others)
        return {name: tuple(a.lot_id or "" for a in some) for name, some in former.items()}

    def deviations(self, lot_id: str | None) -> Iterator[Deviation]:
        """What the lot's latest report broke."""
        fact = next((a for a in self.facts if a.lot_id == lot_id), None)
        if fact is None or lot_id is None:
            return
        plan, length = self.planned.get(lot_id), self._nominal(lot_id, fact.resource)
        yield from timing_deviations(self.situation, lot_id, plan.start if plan else None, length)
        for broken in self._breaches(self.work):
            if broken.activity == fact and not broken.rule.endswith("-duration"):
                yield Deviation(broken.rule, broken.message, lot_id)

    def _nominal(self, lot_id: str, resource: str) -> int:
        length, plan = (
            self._duration(self.situation.lots[lot_id], resource),
            self.planned.get(lot_id),
        )
        return length or (plan.end - plan.start if plan else 0)

    def _reported_lots(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for lot_id in self.situation.lots:
            if self.situation.states[lot_id].status != "released":
                plan = self.planned.get(lot_id)
                found[plan.resource if plan else self._likely_resource(lot_id)].append(lot_id)
        return found

    def _likely_resource(self, lot_id: str) -> str:
        state, resources = self.situation.states[lot_id], self.situation.plant.resources
        at = state.started_at or (state.completed_at or 0) - 1
        able = [name for name in resources if self._duration(self.situation.lots[lot_id], name)]
        busy = {a.resource for a in self.planned.values() if a.start <= at < a.end}
        return min(able or resources, key=lambda name: name in busy)

    def _reported(self, resource: str, lot_ids: Sequence[str]) -> list[Activity]:
        """An end that is not reported is inferred, short of the resource's other reports."""
        states = {lot_id: self.situation.states[lot_id] for lot_id in lot_ids}
        times = (at for s in states.values() for at in (s.started_at, s.completed_at))
        marks = sorted(at for at in times if at is not None)
        facts = []
        for lot_id, state in states.items():
            start, end = state.started_at, state.completed_at
            length = self._nominal(lot_id, resource)
            if start is None:
                assert end is not None
                plan, earlier = self.planned.get(lot_id), bisect_left(marks, end)
                start = plan.start if plan and _was_followed(plan, end) else end - length
                start = max([start, *marks[max(earlier - 1, 0) : earlier]])
            if end is None:
                later = bisect_right(marks, start)
                end = min([start + length, *marks[later : later + 1]])
            status: State = "started" if state.completed_at is None else "completed"
            lot_type = state.data.get("lot_type")
            facts.append(Activity(self._kind, resource, start, end, lot_id, lot_type, state=status))
        return in_order(facts)

    def _published(self) -> Iterator[Activity]:
        """Unreported work that begins before the horizon, or whose changeover does.

        Unfinished work keeps its start, and takes its length from today's lot and plant.
        """
        situation = self.situation
        near = {a.lot_id or a.for_lot for a in situation.former if a.start < situation.horizon}
        near.update(situation.memory.get("prepared", ()))
        for lot_id, plan in self.planned.items():
            state = situation.states.get(lot_id)
            if lot_id not in near or state is None or state.status != "released":
                continue
            activity = replace(situation.presumed(plan), lot_type=state.data.get("lot_type"))
            if plan.end <= situation.now:
                yield activity
            elif length := self._duration(situation.lots[lot_id], plan.resource):
                yield replace(activity, end=plan.start + length)

    def _without_overtaken(
        self, published: list[Activity], facts: Sequence[Activity]
    ) -> Iterator[Activity]:
        """When a lot starts late, what was to follow it cannot have run before it."""
        plans = ((self.planned.get(fact.lot_id or ""), fact) for fact in facts)
        delays = sorted((plan.start, fact.start) for plan, fact in plans if plan)
        reaches = list(accumulate((until for _, until in delays), max))
        for activity in published:
            count = bisect_right(delays, activity.start, key=lambda delay: delay[0])
            if not count or reaches[count - 1] <= activity.start:
                yield activity

    def _with_room(
        self, resource: str, published: list[Activity], facts: Sequence[Activity]
    ) -> Iterator[Activity]:
        """Drop work that has no room. What was to follow it goes too, so that the order holds."""
        situation = self.situation
        stops = Stops(e for e in situation.plant.downtime if e.resource in (None, resource))
        shown_since = situation.standing[0].start if situation.standing else situation.now
        upset, passed, free_at = False, 0, published[0].start
        for activity in self._without_overtaken(published, facts):
            while passed < len(facts) and facts[passed].end <= activity.start:
                passed += 1
            taken = passed < len(facts) and facts[passed].start < activity.end
            down = activity.start >= shown_since and stops.first_in(activity.start, activity.end)
            if taken or down or activity.start < free_at:
                upset = True
            elif not upset or (facts and activity.start < facts[-1].start):
                free_at = activity.end
                yield activity

    def _impossible(self) -> set[Activity]:
        """Unreported work that would break a rule, and can still be planned otherwise."""
        found: set[Activity] = set()
        delayed: dict[str, int] = {}
        for broken in self._breaches(self.work):
            culprit = broken.activity
            if not culprit or culprit.kind != self._kind or culprit.state in CONFIRMED:
                continue
            if culprit.end > self.situation.now or broken.rule == "not-before":
                found.add(culprit)
                if broken.rule == "changeover":
                    since = delayed.get(culprit.resource, culprit.start)
                    delayed[culprit.resource] = min(since, culprit.start)
        unreported = (a for a in self.work if a.state not in CONFIRMED)
        behind = {a for a in unreported if a.start > delayed.get(a.resource, a.start)}
        return (found | behind).intersection(self.work)


def by_resource(activities: Iterable[Activity]) -> dict[str, list[Activity]]:
    found = defaultdict(list)
    for activity in in_order(activities):
        found[activity.resource].append(activity)
    return dict(found)


def _was_followed(plan: Activity, end: int) -> bool:
    return plan.state == "completed" or 0 <= end - plan.end < plan.end - plan.start
