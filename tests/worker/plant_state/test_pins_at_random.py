"""Plants with many pins, under random delays and under any events."""

from collections import Counter
from random import Random

import pytest

from tests.support import calendars
from tests.support.lines import lot, plant
from tests.support.properties import for_seeds
from tests.support.simulation.senseless import SenselessRun
from tests.support.site import START, at, scratch_site
from tests.support.site_link import SiteLink
from tests.worker.plant_state.plants import MODELS, VARIANTS
from tests.worker.plant_state.story import Story

FAST = ["fcfs", "spt-pack", "lpt-pack", "cfs-pack", "smart-pack", "hybrid-pack", "quick-plan"]
LIMITS = {
    "clean_crews": [1],
    "clean_hold_hours": [2, 10],
    "dirty_hold_hours": [4, 30],
    "max_lots_per_block": [2, 3],
    "calendar": [calendars.FIVE_DAYS, {"from": "06:00", "to": "22:00"}],
}


class DelayedSite(Story):
    """Half of its lots are pinned where the first plan has them. Then nothing goes as planned."""

    def __init__(self, site, draw):
        self.draw, self.now, self.stops, self.reports = draw, 0, [], []
        self.lines = list("abc"[: draw.randint(1, 3)])
        settings = {name: draw.choice(some) for name, some in LIMITS.items() if draw.random() < 0.4}
        configured = plant(
            strategy=draw.choice(FAST),
            lines=[{"id": name} for name in self.lines],
            clean_hours=6,
            window_hours=draw.choice([20, 60]),
            changeover={"same_hours": 1, "different_hours": 3},
            freeze_hours=draw.choice([0, 8, 48]),
            expects_reports=draw.random() < 0.5,
            **settings,
        )
        lots = [self._lot(f"L{n}") for n in range(draw.randint(3, 10))]
        super().__init__(site, configured, *lots)
        self.pins, last = {}, {}
        for fill in self.fills().values():
            before, last[fill.resource] = last.get(fill.resource), fill.lot_id
            if draw.random() < 0.5:
                more = draw.choice([{}, {}, {"line": fill.resource}, {"after": before}])
                self.pins[fill.lot_id] = {"start": at((fill.start - START) / 3600), **more}
        pinned = (
            site.event("lot.pinned", {"lot_id": name, **pin}, reason="Test")
            for name, pin in self.pins.items()
        )
        self.starts = {name: self.fills()[name].start for name in self.pins}
        site.take(*pinned)
        self.wait(0)

    def _lot(self, name):
        draw = self.draw
        dates = draw.choice([{}, {}, {"not_before": at(draw.randint(0, 90))}, {"due": at(40)}])
        return lot(name, draw.randint(2, 8), draw.choice("XY"), **dates)

    def fills(self):
        return {a.lot_id: a for a in self.site.schedule.activities if a.kind == "FILL"}

    def happen(self):
        draw = self.draw
        self.now += draw.choice([0, 0.2, 1, 2, 5])
        self.wait(self.now)
        draw.choice([self._stop, self._stop, self._report, self._report, self._retraction])()

    def _stop(self):
        draw = self.draw
        if self.stops and draw.random() < 0.5:
            start, more = self.stops.pop()
            return self.send(
                self.now, "downtime.reported", end=at(max(start, self.now) + 1), **more
            )
        start = self.now + draw.choice([-1, 0, 3, 20])
        more = {"start": at(start), "resource": draw.choice(self.lines)}
        more["breaks_clean"] = draw.random() < 0.5
        self.stops.append((start, more))
        end = draw.choice([{}, *({"end": at(start + hours)} for hours in (0.5, 4, 30))])
        self.send(self.now, "downtime.reported", **more, **end)
        return self.reports.append(self.last_id)

    def _report(self):
        """Of a line's next work that is due and not yet reported."""
        line, now = self.draw.choice(self.lines), self.site.now
        own = (a for a in self.site.schedule.activities if a.resource == line and a.start <= now)
        work = [a for a in own if a.kind != "CHANGEOVER"]
        if not work or work[-1].state == "completed":
            return
        last, told = work[-1], {"at": at(self.now), "resource": line}
        if last.kind == "CLEAN":
            self.send(self.now, "clean.completed", **told)
        else:
            kind = self.draw.choice(["completed"] * 3 + ["aborted"])
            kind = kind if last.state == "started" else "started"
            self.send(self.now, f"lot.{kind}", lot_id=last.lot_id, **told)
        self.reports.append(self.last_id)

    def _retraction(self):
        if self.reports:
            self.retract(self.now, self.reports.pop())

    def assert_pins_survive(self):
        fills, waiting = self.fills(), self.waiting
        for name, pin in self.pins.items():
            assert waiting.get(name) != "pin" or pin.get("after"), name
            if (fill := fills.get(name)) and fill.state in (None, "frozen"):
                assert fill.start >= self.starts[name]
                assert (("pin", name) in self.deviations) == (fill.start > self.starts[name])


@for_seeds(12)
def test_no_delay_leaves_a_pinned_lot_out(seed):
    with scratch_site() as site:
        delayed = DelayedSite(site, Random(seed))
        for _ in range(12):
            delayed.happen()
            delayed.assert_pins_survive()


class RunWithPins(SenselessRun):
    def _event(self):
        draw = self.draw
        if len(self._lots) < 2 or draw.random() < 0.7:
            return super()._event()
        name, other = draw.sample(list(self._lots)[-5:], 2)
        planned = [a["start"] for a in self._shown if a.get("lot_id") == name]
        start = planned[0] if planned else self._at(draw.randint(0, 50))
        pin = {"after": other, "start": start, "line": draw.choice(self.sketch.resources)}
        fields = draw.choice([["after"], ["after"], ["start"], draw.sample(list(pin), 2)])
        return "lot.pinned", {"lot_id": name} | {field: pin[field] for field in fields}


@pytest.mark.parametrize("model", ["filling", "site", "strict site"])
@for_seeds(2)
def test_no_pin_blocks_a_schedule_whatever_becomes_of_the_lot_that_it_names(model, seed):
    with SiteLink.scratch() as lotline:
        RunWithPins(lotline, (MODELS | VARIANTS)[model], seed, Counter(), may_set=True).live(40)
