"""A filling line that lives through seeded months of releases, holds, overruns and breakdowns.

It follows whatever Lotline publishes, keeps its own account of what it really did, and checks
each version against that account with no help from Lotline's rules.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from schemas.base import Json
from schemas.schedule import Activity, Schedule
from schemas.times import DAY, HOUR, iso, read_time
from tests.support.site import START, Site

RATE, CLEAN, WINDOW, FREEZE = 19_920, 24 * HOUR, 120 * HOUR, 8 * HOUR
TYPES = "ABCD"
MEAN_HOURS_BETWEEN = {"release": 36, "hold": 200, "amend": 170, "cancel": 500, "breakdown": 330}


@dataclass
class Tally:
    """`lateness` is in weighted hours. `moves` has the count of lots moved by each version."""

    lateness: float = 0.0
    cleans: int = 0
    moves: list[int] = field(default_factory=list)
    reorders: list[int] = field(default_factory=list)
    filled: Counter[str] = field(default_factory=Counter)
    happenings: Counter[str] = field(default_factory=Counter)


class SimulatedLine:
    """Without `reporting` the line keeps to the plan, and the MES says nothing."""

    def __init__(
        self, site: Site, seed: int, strategy: str, search: float = 0, reporting: bool = True
    ) -> None:
        self.site, self.tally = site, Tally()
        self._seed, self._search, self._reporting = seed, search, reporting
        self.lots: dict[str, Json] = {}
        self.held: set[str] = set()
        self.cancelled: set[str] = set()
        self._started: dict[str, int] = {}
        self._downtime: list[tuple[int, int]] = []
        self._agenda: list[tuple[int, int, str]] = []
        self._doing: Activity | None = None
        self._done_at = 0
        self._schedule: Schedule | None = None
        self._seen = 0
        self._send("plant.configured", {"id": site.plant, "model": "filling", "strategy": strategy})

    def run(self, days: int) -> Tally:
        """Orders come for `days`; then the line works off what is left."""
        draw = Random(self._seed)
        self._agenda = [(START, index, "release") for index in range(8)]
        for kind, mean in MEAN_HOURS_BETWEEN.items():
            when = START
            while (when := when + int(draw.expovariate(1 / mean) * HOUR) + 1) < START + days * DAY:
                if self._reporting or kind != "breakdown":
                    self._agenda.append((when, len(self._agenda), kind))
        heapq.heapify(self._agenda)
        while steps := self._possible_steps():
            self.site.now, step = min(steps, key=lambda found: found[0])
            step()
        return self.tally

    def _possible_steps(self) -> list[tuple[int, Callable[[], None]]]:
        steps: list[tuple[int, Callable[[], None]]] = []
        if self._doing:
            steps.append((self._done_at, self._finish))
        elif following := self._next_work():
            steps.append((following.start, lambda: self._begin(following)))
        return [*([(self._agenda[0][0], self._happen)] if self._agenda else []), *steps]

    def _next_work(self) -> Activity | None:
        activities = self._schedule.activities if self._schedule else ()
        ahead = (a for a in activities if a.kind != "CHANGEOVER" and a.start >= self.site.now)
        return next((a for a in ahead if a.lot_id not in self._started), None)

    def _begin(self, work: Activity) -> None:
        # Drawn by lot, so that every strategy meets the same overruns.
        draw = Random(f"{self._seed} {work.lot_id or self.tally.cleans}")
        overruns = self._reporting and draw.random() < 0.25
        self._doing = work
        self._done_at = work.end + overruns * int((work.end - work.start) * draw.uniform(0.02, 0.3))
        self.tally.happenings["overrun"] += overruns
        if work.lot_id:
            self._started[work.lot_id] = work.start
            self._report("lot.started", {"lot_id": work.lot_id})

    def _finish(self) -> None:
        assert self._doing is not None
        lot_id, self._doing = self._doing.lot_id, None
        if lot_id is None:
            self.tally.cleans += 1
            return self._report("clean.completed", {})
        lot = self.lots[lot_id]
        self.tally.filled[lot_id] += 1
        self.tally.lateness += (
            lot["priority"] * max(0, self.site.now - read_time(lot["due"])) / HOUR
        )
        return self._report("lot.completed", {"lot_id": lot_id})

    def _report(self, kind: str, data: Json) -> None:
        if self._reporting:
            self._send(kind, data | {"at": iso(self.site.now)})

    def _happen(self) -> None:
        now, (_, number, kind) = self.site.now, heapq.heappop(self._agenda)
        draw = Random(f"{self._seed} {number}")
        self.tally.happenings[kind.partition(" ")[0]] += 1
        waiting = sorted(self.lots.keys() - self._started.keys() - self.cancelled - self.held)
        if kind == "release":
            self._release(f"L{number:03}", draw)
        elif kind == "breakdown":
            self._break_down(now + int(draw.uniform(2, 20) * HOUR), draw.random() < 0.6)
        elif kind.startswith("lift "):
            self.held.remove(lot_id := kind.removeprefix("lift "))
            self._send("lot.released", self.lots[lot_id])
        elif waiting:
            self._change(kind, draw.choice(waiting), number, draw)

    def _release(self, lot_id: str, draw: Random) -> None:
        now = self.site.now
        lot: Json = {"lot_id": lot_id, "lot_type": draw.choice(TYPES)}
        lot |= {"vials": draw.randrange(80, 800) * 1000, "priority": draw.choice((1, 1, 1, 2, 5))}
        lot["due"] = iso(now + int(draw.uniform(3, 14) * DAY))
        if draw.random() < 0.2:
            lot["not_before"] = iso(now + int(draw.uniform(0.5, 4) * DAY))
        if draw.random() < 0.1:
            lot["deadline"] = iso(now + int(draw.uniform(8, 20) * DAY))
        self.lots[lot_id] = lot
        self._send("lot.released", lot)

    def _change(self, kind: str, lot_id: str, number: int, draw: Random) -> None:
        if kind == "amend":
            change = draw.choice(({"vials": draw.randrange(80, 800) * 1000}, {"lot_type": "E"}))
            self.lots[lot_id] |= change
            self._send("lot.amended", {"lot_id": lot_id, **change}, reason="Yield revised")
        elif kind == "hold":
            self.held.add(lot_id)
            lifted = self.site.now + int(draw.uniform(0.2, 6) * DAY)
            heapq.heappush(self._agenda, (lifted, number, f"lift {lot_id}"))
            self._send("lot.held", {"lot_id": lot_id}, reason="Result pending")
        else:
            self.cancelled.add(lot_id)
            self._send("lot.cancelled", {"lot_id": lot_id}, reason="Order withdrawn")

    def _break_down(self, until: int, breaks_clean: bool) -> None:
        now = self.site.now
        self._downtime.append((now, until))
        # An overrunning clean is finished and reported: no event could say that it was not.
        if self._doing and self._doing.kind == "CLEAN" and now < self._doing.end:
            self._doing = None
        self._done_at += until - now
        span = {"start": iso(now), "end": iso(until), "breaks_clean": breaks_clean}
        self._send("downtime.reported", span | {"reason": "Breakdown"})

    def _send(self, kind: str, data: Json, **attributes: str) -> None:
        reply = self.site.send(kind, data, **attributes)
        assert "errors" not in reply, reply
        if self._search and self.lots and kind not in ("lot.started", "clean.completed"):
            self.site.search(self._search)
        for event in self.site.published(after=self._seen):
            self._seen += 1
            assert event["data"]["version"] == self._seen, event
            schedule = Schedule.model_validate(event["data"]["schedule"])
            self._check(schedule)
            if kind == "lot.released" and self._schedule:
                self._check_frozen(self._schedule, schedule)
            self.tally.moves.append(len(event["data"]["changes"]["moved"]))
            self.tally.reorders.append(_out_of_order(self._schedule, schedule))
            self._schedule = schedule

    def _check(self, schedule: Schedule) -> None:
        shown = {a.lot_id: a for a in schedule.activities if a.kind == "FILL"}
        waiting = self.lots.keys() - self._started.keys() - self.held - self.cancelled
        explained = {left.id for left in schedule.unscheduled if left.reason}
        assert not shown.keys() & (self.held | self.cancelled), "a held lot is planned"
        assert all(a.start == self._started.get(i, a.start) for i, a in shown.items()), "moved"
        overrunning = self._doing and self.site.now > self._doing.end
        assert waiting <= shown.keys() | explained or overrunning, "a lot is lost"
        cleaned_at, last_type, free_at, changed_over = -math.inf, None, 0, 0
        for work in schedule.activities:
            if work.start >= self.site.now and work.state != "started":
                assert work.start >= free_at, "overlap"
                assert not any(s < work.end and work.start < e for s, e in self._downtime)
                if work.kind == "FILL":
                    self._check_fill(work, cleaned_at, last_type, changed_over)
            free_at = max(free_at, work.end)
            changed_over = work.end - work.start if work.kind == "CHANGEOVER" else 0
            if work.kind == "CLEAN":
                cleaned_at, last_type = work.end, None
            elif work.kind == "FILL":
                last_type = work.lot_type

    def _check_fill(self, fill: Activity, cleaned: float, last: str | None, changed: int) -> None:
        lot = self.lots[fill.lot_id or ""]
        assert fill.end - fill.start == -(-lot["vials"] * HOUR // RATE), "duration"
        assert fill.end <= cleaned + WINDOW, "window"
        assert last is None or changed >= (4 if last == lot["lot_type"] else 8) * HOUR, "changeover"
        assert fill.start >= read_time(lot.get("not_before", iso(0))), "not_before"
        assert fill.end <= read_time(lot.get("deadline", iso(fill.end))), "deadline"

    def _check_frozen(self, old: Schedule, new: Schedule) -> None:
        now, kept = self.site.now, {(a.kind, a.start, a.end) for a in new.activities}
        near = (a for a in old.activities if now <= a.start < now + FREEZE)
        assert all((a.kind, a.start, a.end) in kept for a in near if a.kind != "CHANGEOVER")


def _out_of_order(old: Schedule | None, new: Schedule) -> int:
    """The fewest lots that must be picked up and put elsewhere to turn one order into the other."""
    place = {a.lot_id: i for i, a in enumerate(old.activities if old else ()) if a.lot_id}
    order = [place[a.lot_id] for a in new.activities if a.lot_id in place]
    longest: list[int] = []
    for index, value in enumerate(order):
        longest.append(1 + max((longest[i] for i in range(index) if order[i] < value), default=0))
    return len(order) - max(longest, default=0)
