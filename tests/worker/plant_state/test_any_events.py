"""Whatever is reported, in whatever order: no schedule is blocked, and no lot is lost."""

from random import Random

import pytest

from integration.audit.verify import verify
from integration.store import versions
from tests.support.properties import for_seeds
from tests.support.site import at, scratch_site
from tests.worker.plant_state.plants import MODELS, VARIANTS
from worker.admin.proofs.signatures import Proofs
from worker.admin.replay import replay

REPORTS = ("lot.started", "lot.completed", "lot.aborted", "clean.completed", "downtime.reported")


class Events:
    """Draws events with no regard to sense. Those that the book forbids are rejected."""

    def __init__(self, site, model, draw):
        self.site, self.model, self.draw = site, (MODELS | VARIANTS)[model], draw
        self.lots, self.reports, self.stops, self.now = {}, ["none"], [], 0
        self.settings = {"expects_reports": draw.random() < 0.5}
        self.settings["freeze_hours"] = draw.choice([0, 8, 8, 48])
        site.send("plant.configured", self.model.plant | self.settings)

    def happen(self):
        self.now += self.draw.choice([0, 0, 0.05, 1, 2, 3, 5, 9, 20, 40] * 3 + [400])
        self.site.go_to(self.now)
        if self.draw.random() < 0.5:
            self.site.plan()
        drawn = [self._drawn() for _ in range(self.draw.choice([1, 1, 1, 2]))]
        sent = [
            self.site.event(kind, data, reason="Test", time=at(self.now)) for kind, data in drawn
        ]
        self.site.take(*sent)
        self.reports += (
            e["id"] for e, (kind, _) in zip(sent, drawn, strict=True) if kind in REPORTS
        )
        self.site.plan()

    def _drawn(self):
        draw, now = self.draw, self.now
        near = [a.lot_id for a in self.site.schedule.activities if a.lot_id and a.state]
        name = draw.choice(near[-3:] * 2 + list(self.lots)[-5:] or ["L0"])
        lot, time = {"lot_id": name}, at(now - draw.choice([0, 0, 0, -0.05, 1, 3, 30]))
        end = lot | {"at": time} | draw.choice([{}, self.model.half])
        if draw.random() < 0.25 or not self.lots:
            return self._release()
        if (
            self.model.plant["model"] == "filling"
            and "lines" in self.model.plant
            and draw.random() < 0.25
        ):
            return self._of_a_site(lot, time)
        return draw.choice(
            [
                *[lambda: ("lot.started", lot | {"at": time})] * 3,
                *[lambda: ("lot.completed", end)] * 3,
                lambda: ("lot.aborted", end),
                *(
                    lambda kind=kind: (kind, lot)
                    for kind in ("lot.held", "hold.lifted", "lot.cancelled")
                ),
                *[lambda: ("lot.requeued", lot)] * 2,
                lambda: ("lot.amended", self.model.lot(name, draw, now)),
                *[
                    lambda: (
                        "report.retracted",
                        {"event_source": "erp", "event_id": draw.choice(self.reports[-4:])},
                    )
                ]
                * 2,
                *[
                    lambda: (
                        "clean.completed",
                        {"at": time} | draw.choice([{}, {}, {"last_type": "Y"}]),
                    )
                ]
                * 2,
                *[self._stop] * 2,
                self._configuration,
            ]
        )()

    def _of_a_site(self, lot, time):
        draw, where = self.draw, {"resource": self.draw.choice(self.model.resources)}
        pin = {"line": where["resource"], "start": at(self.now + draw.randint(0, 50))}
        pin |= {"after": draw.choice(list(self.lots)[-4:])}
        return draw.choice(
            [
                *[("clean.completed", {"at": time} | where | draw.choice([{}, {"last_type": "X"}]))]
                * 3,
                ("lot.started", lot | {"at": time} | where),
                *[("lot.pinned", lot | dict(draw.sample(sorted(pin.items()), draw.randint(1, 2))))]
                * 2,
                ("lot.unpinned", lot),
            ]
        )

    def _release(self):
        name = f"L{len(self.lots)}"
        lot = self.lots[name] = self.model.lot(name, self.draw, self.now)
        if self.model.plant["model"] != "packing":
            return "lot.released", lot
        due = at(self.now + self.draw.randint(-2, 30))
        demand = {"demand_id": f"D{name}", "lot_type": lot["lot_type"], "quantity": 1, "due": due}
        return "lots.submitted", {"lots": [lot], "demands": [demand]}

    def _stop(self):
        draw, end = self.draw, {"end": at(self.now + self.draw.randint(6, 12))}
        if self.stops:
            return "downtime.reported", self.stops.pop() | end
        stop = {"start": at(self.now + draw.randint(-9, 5)), "breaks_clean": draw.random() < 0.5}
        stop["resource"] = draw.choice([*self.model.resources, None])
        self.stops += [stop] * (draw.random() < 0.3)
        return "downtime.reported", stop if self.stops else stop | end

    def _configuration(self):
        self.settings["expects_reports"] ^= self.draw.random() < 0.2
        return "plant.configured", self.model.plant | self.settings | self.draw.choice(
            self.model.changes
        )


def assert_in_order(site):
    failures = site.records("candidate.refused", "strategy.failed", "schedule.blocked")
    assert not failures, failures[0].reason
    snapshot, schedule = site.snapshot(), site.schedule
    shown = {a.lot_id for a in schedule.activities} | {left.id for left in schedule.unscheduled}
    for lot_id, state in snapshot.inputs.states.items():
        is_due = (
            state.status in ("released", "aborted") and not state.is_demand and state.was_released
        )
        assert not is_due or lot_id in shown | snapshot.state.finished, f"{lot_id} is lost"
        ahead = [
            a for a in schedule.activities if a.lot_id == lot_id and a.state in (None, "frozen")
        ]
        assert not (ahead and (state.is_held or state.is_dropped or state.status == "aborted"))
        is_made = state.completed_at is not None
        assert not (is_made and any(a.end > max(a.start, site.now) for a in ahead)), lot_id


def live(site, model, seed, steps):
    site.register("erp")
    events = Events(site, model, Random(seed))
    for _ in range(steps):
        events.happen()
        assert_in_order(site)
    with site.database.read() as connection:
        assert verify(connection, inspect=Proofs()).fault is None
        for number in range(1, site.version + 1, 4):
            version = versions.get(connection, site.plant, number)
            assert not replay(versions.record_of(connection, version), version.text).faults


@pytest.mark.parametrize("model", MODELS | VARIANTS)
@for_seeds(3)
def test_no_event_blocks_a_schedule_or_loses_a_lot(model, seed):
    with scratch_site() as site:
        live(site, model, seed, steps=40)


@pytest.mark.parametrize(
    ("model", "seed"),
    [
        pytest.param("site", 1013, id="lots behind a very late start stay made"),
        pytest.param("site", 1022, id="a run on an unknown line voids no reported clean"),
        pytest.param("strict site", 2093, id="a clean follows a lot that was aborted as it began"),
    ],
)
def test_rare_runs_on_a_site(site, model, seed):
    events = Events(site, model, Random(seed))
    for _ in range(50):
        events.happen()
        assert_in_order(site)
