"""Months of one filling line, in which every strategy meets the same orders and the same luck."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from random import Random
from typing import ClassVar

from tests.support.simulation.facts import (
    DAY,
    HOUR,
    START,
    Habits,
    Job,
    Json,
    Lotline,
    Stop,
    iso,
    seconds,
)
from tests.support.simulation.models import Filling
from tests.support.simulation.office import Office
from tests.support.simulation.plant import Plant
from tests.support.simulation.reports import STOP, Report

MEAN_HOURS_BETWEEN = {"release": 36, "hold": 200, "amend": 170, "cancel": 500, "break_down": 330}


class DefaultLine(Filling):
    first: ClassVar = {
        "model": "filling",
        "fill_rate_vph": 19_920,
        "clean_hours": 24,
        "window_hours": 120,
        "changeover": {"same_hours": 4, "different_hours": 8},
    }


@dataclass(frozen=True)
class Figures:
    """`lateness` is in weighted hours. `moves` has the count of lots moved by each version."""

    lateness: float
    cleans: int
    filled: int
    moves: list[int]
    reorders: list[int]


class Season:
    """With `search`, a long search of so many seconds follows each of the business's events."""

    def __init__(
        self, lotline: Lotline, seed: int, strategy: str, habits: Habits, search: float = 0
    ) -> None:
        self.tally, self._seed, self._search = Counter[str](), seed, search
        self.plant = Plant(lotline, DefaultLine(), habits, self.tally)
        self.office = Office(self.plant, {"strategy": strategy})
        self.plant.floor.drift = self._overrun

    def live(self, days: int) -> Figures:
        """Orders come for `days`; then the line works off what is left."""
        draw, plant, end = Random(self._seed), self.plant, START + days * DAY
        agenda = [(START, "release")] * 8
        for kind, mean in MEAN_HOURS_BETWEEN.items():
            when = START
            while (when := when + int(draw.expovariate(1 / mean) * HOUR) + 1) < end:
                agenda.append((when, kind))
        for number, (when, kind) in enumerate(agenda):
            plant.at(when, partial(self._happen, kind, Random(f"{self._seed} {number}")))
        plant.run_until(end)
        while plant.agenda or plant.floor.running or plant.floor.next_work("line-1"):
            plant.run_until(plant.now + 10 * DAY)
        plant.assert_never_refused()
        return self._figures()

    def release(self, draw: Random) -> None:
        now = self.plant.now
        order = {"lot_type": draw.choice("ABCD"), "vials": draw.randrange(80, 800) * 1000}
        order["priority"] = draw.choice((1, 1, 1, 2, 5))
        order["due"] = iso(now + int(draw.uniform(3, 14) * DAY))
        if draw.random() < 0.2:
            order["not_before"] = iso(now + int(draw.uniform(0.5, 4) * DAY))
        if draw.random() < 0.1:
            order["deadline"] = iso(now + int(draw.uniform(8, 20) * DAY))
        self.office.release(self.office.new_lot(order, draw), now)

    def hold(self, draw: Random) -> None:
        for lot in self._a_waiting_lot(draw):
            self.office.hold(lot, self.plant.now)
            lifted = self.plant.now + int(draw.uniform(0.2, 6) * DAY)
            self.plant.at(lifted, partial(self.office.lift, lot, lifted))

    def amend(self, draw: Random) -> None:
        for lot in self._a_waiting_lot(draw):
            change = draw.choice(({"vials": draw.randrange(80, 800) * 1000}, {"lot_type": "E"}))
            self.office.amend(lot, change, self.plant.now)

    def cancel(self, draw: Random) -> None:
        for lot in self._a_waiting_lot(draw):
            self.office.cancel(lot, self.plant.now)

    def break_down(self, draw: Random) -> None:
        """The rest of a fill that it ends is requeued at once."""
        floor, now = self.plant.floor, self.plant.now
        stop = Stop("line-1", now, now + int(draw.uniform(2, 20) * HOUR), draw.random() < 0.6)
        if floor.is_down(stop.resource):
            return
        data = {"start": iso(now), "end": iso(stop.end), "breaks_clean": stop.breaks_clean}
        floor.add_stop(stop)
        self.plant.reports.post(Report(STOP, data, stop.resource, now))
        floor.strike(stop)
        self.tally["stops"] += 1
        for lot in (lot for lot in self.plant.lots.values() if lot.aborted):
            self.office.requeue(lot)

    def _happen(self, kind: str, draw: Random) -> None:
        getattr(self, kind)(draw)
        if self._search:
            self.plant.lotline.search(self._search)

    def _a_waiting_lot(self, draw: Random) -> list:
        lots = (lot for lot in self.plant.lots.values() if lot.allowed and not lot.made)
        waiting = [*filter(self.office.is_open_to_change, lots)]
        return draw.sample(waiting, min(1, len(waiting)))

    def _overrun(self, job: Job) -> int:
        lot = job.activity.lot
        draw = Random(f"{self._seed} {lot.id if lot else self.tally['cleans']}")
        return int(job.length * draw.uniform(0.02, 0.3)) if draw.random() < 0.25 else 0

    def _figures(self) -> Figures:
        made, versions = [lot for lot in self.plant.lots.values() if lot.ended], self.plant.versions
        late = (lot.data["priority"] * max(0, lot.ended - seconds(lot.data["due"])) for lot in made)
        moves = [len(version["changes"]["moved"]) for version in versions]
        reorders = [0, *(_out_of_order(old, new) for old, new in pairwise(versions))]
        return Figures(sum(late) / HOUR, self.tally["cleans"], len(made), moves, reorders)


def _out_of_order(old: Json, new: Json) -> int:
    """The fewest lots that must be picked up and put elsewhere to turn one order into the other."""
    before, after = (
        [a["lot_id"] for a in version["schedule"]["activities"] if a["kind"] == "FILL"]
        for version in (old, new)
    )
    order = [before.index(lot_id) for lot_id in after if lot_id in before]
    longest: list[int] = []
    for index, value in enumerate(order):
        longest.append(1 + max((longest[i] for i in range(index) if order[i] < value), default=0))
    return len(order) - max(longest, default=0)
