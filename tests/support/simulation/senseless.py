"""Events drawn with no regard to sense, which is the cheapest way to find a blocked plant.

There is no physical truth here. Whatever the book accepts, publishing goes on, no lot is lost, and
no held lot is planned.
"""

from collections import Counter
from collections.abc import Callable
from random import Random
from typing import Protocol

from tests.support.simulation.facts import (
    CLEANED,
    COMPLETED,
    HOUR,
    START,
    STARTED,
    Fault,
    Json,
    Lotline,
    iso,
)
from tests.support.simulation.reports import RETRACTION, STOP

Event = tuple[str, Json]
_WAITS = [0, 0, 0.05, 1, 2, 3, 5, 9, 20, 40] * 3 + [400]  # hours
_AGES = [0, 0, 0, 0, 0, -0.05, 1, 1, 3, 3, 30, 150]
_REPORTS = (STARTED, COMPLETED, "lot.aborted", CLEANED, STOP)


class Sketch(Protocol):
    """All that is needed of a plant. `lot` takes an id and the hour, and `half` is half of one."""

    plant: Json
    resources: list[str]
    lot: Callable[[str, Random, float], Json]
    half: Json
    changes: list[Json]


def check_the_book(lotline: Lotline) -> None:
    for kind, found in (("blocked", lotline.failures), ("lost", lotline.misplaced_lots)):
        for detail in found():
            raise Fault(kind, detail)


class SenselessRun:
    """`may_set` allows other settings than the defaults."""

    def __init__(
        self, lotline: Lotline, sketch: Sketch, seed: int, tally: Counter, may_set: bool = False
    ) -> None:
        self.lotline, self.sketch, self.tally, self.draw = lotline, sketch, tally, Random(seed)
        self.model, self.hour = sketch.plant["model"], 0.0
        self._may_set = may_set and self.draw.random() < 0.3
        self._lots: dict[str, Json] = {}
        self._held: set[str] = set()
        self._reports, self._open_stops, self._shown = ["none"], [], []
        self._config = sketch.plant | self._settings()
        lotline.send("plant.configured", self._config)

    def live(self, steps: int) -> None:
        for _ in range(steps):
            self.step()

    def step(self) -> None:
        """One or two events, which may be there before the plan that time alone calls for."""
        draw, wait = self.draw, self.draw.choice(_WAITS)
        self.hour += wait
        self.tally["seconds"] += round(wait * HOUR)
        self.lotline.set_clock(self._at(0), replan=draw.random() < 0.5)
        for _ in range(draw.choice([1, 1, 1, 2])):
            self._send(*self._event())
        if self._config.get("strategy") == "auto" and draw.random() < 0.15:
            self.lotline.search(0.02)
        for event in self.lotline.newly_published()[-1:]:
            self._shown = event["data"].get("schedule", {}).get("activities", [])
        check_the_book(self.lotline)
        for work in (a for a in self._shown if a.get("state") in (None, "frozen")):
            if work.get("lot_id") in self._held:
                raise Fault("held lot planned", work)

    def _send(self, kind: str, data: Json) -> None:
        self.tally["senseless events"] += 1
        event_id = f"event-{self.tally['senseless events']}"
        time = self._at(-self.draw.choice([0] * 8 + [2, 50]))
        if "errors" in self.lotline.queue(kind, data, id=event_id, time=time, reason="Test"):
            return
        if kind in _REPORTS:
            self._reports.append(event_id)
        elif kind == "plant.configured":
            self._config = data
        elif kind == "lot.held":
            self._held.add(data["lot_id"])
        elif kind == "hold.lifted":
            self._held.discard(data["lot_id"])

    def _event(self) -> Event:
        draw, sketch = self.draw, self.sketch
        if draw.random() < 0.25 or not self._lots:
            return self._release()
        near = [a["lot_id"] for a in self._shown if a.get("lot_id") and a.get("state")]
        names = near[-3:] * 4 + [*self._lots][-5:] * 2 + [f"L{len(self._lots)}"]
        lot, at = {"lot_id": draw.choice(names)}, {"at": self._at(-draw.choice(_AGES))}
        where = {"resource": draw.choice(sketch.resources)} if draw.random() < 0.4 else {}
        end = lot | at | where | draw.choice([{}, sketch.half])
        retracted = {"event_source": "erp", "event_id": draw.choice(self._reports[-4:])}
        events = [
            *[(STARTED, lot | at | where), (COMPLETED, end)] * 3,
            ("lot.aborted", end),
            *((kind, lot) for kind in ("lot.held", "hold.lifted", "lot.cancelled")),
            *[("lot.requeued", lot), (RETRACTION, retracted)] * 2,
            ("lot.amended", sketch.lot(lot["lot_id"], draw, self.hour)),
            *self._of_the_model(lot, at),
        ]
        makers = [self._stop, self._stop, self._configuration, self._list]
        chosen = draw.choice([*events, *makers])
        return chosen() if callable(chosen) else chosen

    def _of_the_model(self, lot: Json, at: Json) -> list[Event]:
        draw, line = self.draw, self.draw.choice(self.sketch.resources)
        if self.model == "packing":
            count = {"lot_type": draw.choice([*self.sketch.plant["hours"]])}
            return [("stock.counted", count | at | {"units": draw.randint(0, 2)})]
        if self.model != "filling":
            return []
        pin = {"line": line, "start": self._at(draw.randint(0, 50))}
        pin |= {"after": draw.choice([*self._lots][-4:])}
        clean = at | draw.choice([{}, {}, {"last_type": draw.choice("XY")}])
        date = {draw.choice(["due", "not_before", "deadline"]): self._at(draw.uniform(0, 200))}
        return [
            *[(CLEANED, clean | {"resource": line})] * 3,
            (CLEANED, clean),
            ("lot.pinned", lot | dict(draw.sample(sorted(pin.items()), draw.randint(1, 2)))),
            draw.choice([("lot.unpinned", lot), ("lot.amended", lot | date)]),
        ]

    def _release(self) -> Event:
        name = f"L{len(self._lots)}"
        lot = self._lots[name] = self.sketch.lot(name, self.draw, self.hour)
        if self.model != "packing":
            return "lot.released", lot
        demand = {"demand_id": f"D{name}", "lot_type": lot["lot_type"]}
        demand |= {
            "quantity": self.draw.choice([1, 1, 2]),
            "due": self._at(self.draw.randint(-2, 30)),
        }
        return "lots.submitted", {"lots": [lot], "demands": [demand]}

    def _list(self) -> Event:
        lots = [lot for lot in [*self._lots.values()][-8:] if self.draw.random() < 0.8]
        return "lots.submitted", {"lots": lots, "mode": "replace"}

    def _stop(self) -> Event:
        draw, end = self.draw, {"end": self._at(self.draw.randint(6, 12))}
        if self._open_stops:
            return STOP, self._open_stops.pop() | end
        begins = draw.choice([draw.randint(-9, 5), draw.randint(-9, 5), draw.uniform(-40, 60)])
        stop = {"start": self._at(begins), "breaks_clean": draw.random() < 0.5}
        stop["resource"] = draw.choice([*self.sketch.resources, None])
        self._open_stops += [stop] * (draw.random() < 0.3)
        return STOP, stop if self._open_stops else stop | {
            "end": self._at(begins + draw.uniform(0.1, 20))
        }

    def _configuration(self) -> Event:
        change = self.draw.choice([*self.sketch.changes, {}])
        return "plant.configured", self.sketch.plant | self._settings() | change

    def _settings(self) -> Json:
        draw = self.draw
        settings = {"freeze_hours": draw.choice([0, 8, 8, 48, 100])}
        if self.model == "filling" and draw.random() < 0.3:
            settings["strategy"] = draw.choice(["auto", "auto", "fcfs"])
        expects = {"expects_reports": draw.choice([None, True, False])}
        return settings | (expects if self._may_set else {})

    def _at(self, hours_ahead: float) -> str:
        return iso(START + round((self.hour + hours_ahead) * HOUR))
