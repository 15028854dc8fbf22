"""The state machine: what the business, the machines and the reporting may do to a plant."""

import sys
from collections import Counter
from collections.abc import Callable
from functools import wraps
from random import Random

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from tests.support.simulation.facts import DAY, HOUR, MINUTE, Lot, Lotline, Settings, Stop, iso
from tests.support.simulation.filling_site import FillingSite
from tests.support.simulation.multi_step import Cycles, FlowShop
from tests.support.simulation.plant import START, Plant
from tests.support.simulation.reports import MISHAPS, Report
from tests.support.simulation.single_step import BatchLine, Filling, Packing

MODELS = {
    "filling": Filling,
    "filling site": FillingSite,
    "batch-line": BatchLine,
    "packing": Packing,
    "cycles": Cycles,
    "flow-shop": FlowShop,
}


def minutes(*choices: int) -> st.SearchStrategy[int]:
    return st.sampled_from([choice * MINUTE for choice in choices])


waits = minutes(420, 10, 60, 180, 780, 1500)
picks = st.integers(0, 5)


def noted(step: Callable[..., None]) -> Callable[..., None]:
    """Keeps the call, so that a fault which is only counted can be played again."""

    @wraps(step)
    def take(machine: "PlantMachine", *values: object, **named: object) -> None:
        terms = [*map(repr, values), *(f"{name}={value!r}" for name, value in named.items())]
        machine.steps.append(f"state.{step.__name__}({', '.join(terms)})")
        step(machine, *values, **named)

    return take


class PlantMachine(RuleBasedStateMachine):
    """Each rule does one thing, and then lets the plant run for `wait`."""

    def __init__(
        self,
        model: str,
        connect: Callable[[], Lotline],
        tally: Counter[str],
        count_faults: bool = False,
        first_release: bool = False,
    ) -> None:
        super().__init__()
        self.name, self.connect, self.tally = model, connect, tally
        self.count_faults, self.first_release = count_faults, first_release
        self.plant: Plant | None = None
        self.steps: list[str] = []

    @initialize(
        reporting=st.sampled_from(["expected", "optional", "expected", "optional", "silent"]),
        release_lifts_hold=st.booleans(),
        freeze_hours=st.sampled_from([8, 0, 24]),
        orders=st.integers(0, 2**16),
    )
    @noted
    def configure(self, reporting, release_lifts_hold, freeze_hours, orders):
        old, model = self.first_release, MODELS[self.name]()
        expects, lifts = reporting == "expected" and not old, release_lifts_hold or old
        self.settings = Settings(expects, reporting == "silent", lifts, old)
        self.plant = Plant(self.connect(), model, self.settings, self.tally, self.count_faults)
        self.floor, self.reports, self.draw = self.plant.floor, self.plant.reports, Random(orders)
        self.open_lots = model.open_lots
        data = {"id": "line-1", "model": self.name, "freeze_hours": freeze_hours, **model.plant}
        if not old:
            data |= {"expects_reports": expects, "release_lifts_hold": lifts}
        self._send("plant.configured", data)
        self._run(MINUTE)

    @rule(held_first=st.booleans(), wait=waits)
    @noted
    def release(self, held_first, wait):
        if len(self._open_lots()) < 2 * self.open_lots:
            self._release(held_first and not self.first_release)
        self._run(wait)

    @rule(pick=picks, cancel=st.booleans(), wait=waits)
    @noted
    def hold_or_cancel(self, pick, cancel, wait):
        lot = self._pick(pick, lambda lot: lot.allowed and not self._taken_as_begun(lot))
        if lot and cancel and not lot.finished and not self._is_reported(lot):
            lot.cancelled = self._send("lot.cancelled", {"lot_id": lot.id})
            self.tally["cancellations"] += 1
        elif lot:
            self._hold(lot)
        self._run(wait)

    @rule(pick=picks, stale=st.booleans(), wait=waits)
    @noted
    def send_an_order_again(self, pick, stale, wait):
        lot = self._pick(pick, lambda lot: lot.held_at is not None and lot.began is None)
        if lot and not self._is_reported(lot):
            self.reports.send(
                "lot.released", lot.data, lot.held_at - 1 if stale else self.plant.now
            )
            self.tally["orders sent again"] += 1
            if self.settings.release_lifts_hold and not stale:
                lot.held_at = None
        self._run(wait)

    @rule(pick=picks, wait=waits)
    @noted
    def let_a_lot_go_on(self, pick, wait):
        if lot := self._pick(pick, self._needs_a_decision):
            self._let_go_on(lot)
        self._run(wait)

    @rule(
        delays=st.lists(minutes(20, 3, 90), max_size=2),
        drifts=st.lists(minutes(90, 3, 25, 400, 900, -3, -30), min_size=1, max_size=3),
        wait=waits,
    )
    @noted
    def drift(self, delays, drifts, wait):
        if not self.settings.silent:
            self.floor.start_delays.extend(delays)
            self.floor.end_drifts.extend(drifts)
        self._run(wait)

    @rule(
        mishaps=st.lists(st.tuples(st.sampled_from(MISHAPS), waits), min_size=1, max_size=4),
        wait=waits,
    )
    @noted
    def mishandle_reports(self, mishaps, wait):
        for mishap, delay in mishaps:
            if not self.settings.silent and not (self.first_release and "wrong" in mishap):
                self.reports.mishaps.append((mishap, delay + self.draw.randint(1, 2)))
        self._run(wait)

    @rule(
        pick=picks,
        length=minutes(120, 15, 600, 1800),
        told=st.sampled_from(["at once", "without an end", "ahead", "by mistake"]),
        breaks_clean=st.booleans(),
        wait=waits,
    )
    @noted
    def stop(self, pick, length, told, breaks_clean, wait):
        resources, now = self.floor.model.resources, self.plant.now
        start = now + (6 * HOUR if told in ("ahead", "by mistake") else 0)
        stop = Stop(resources[pick % len(resources)], start, start + length, breaks_clean)
        if not any(s.resource == stop.resource and s.end >= now for s in self.floor.stops):
            self._stop(stop, "at once" if self.first_release and start == now else told)
        self._run(wait)

    @rule(pick=picks, wait=waits)
    @noted
    def abort(self, pick, wait):
        lot = self._pick(pick, self.floor.works_on)
        if lot and not self.settings.silent and not self.first_release:
            job = next(job for job in self.floor.running.values() if job.activity.lot is lot)
            self.floor.abort(job, worked=self.plant.now - job.start)
            self.tally["aborts"] += 1
        self._run(wait)

    def teardown(self):
        if self.plant is None:
            return
        try:
            if self.count_faults or not self.plant.faults:
                self._work_off_the_book()
        finally:
            self.tally["days"] += (self.plant.now - START) / DAY
            self.plant.lotline.close()
        if self.count_faults and self.plant.faults and not self.first_release:
            heading = f"# {self.name}: {sorted(self.plant.faults)}"
            print(heading, *self.steps, sep="\n", file=sys.stderr, flush=True)  # noqa: T201

    def _work_off_the_book(self) -> None:
        """With the record put right and every lot free to run, every lot gets made."""
        plant, limit = self.plant, self.plant.now + (30 + 2 * len(self._open_lots())) * DAY
        self.reports.mishaps.clear()
        plant.put_record_right()
        while (lots := self._open_lots()) and plant.now < limit:
            # A few at a time: weeks of held work at once would not fit a plant's horizon.
            for lot in sorted(lots, key=lambda lot: not lot.allowed)[: 4 * self.open_lots]:
                self._let_go_on(lot)
            plant.run_until(plant.now + 12 * HOUR + 7)
        for lot in lots:
            plant.fault("lost", lot.id, "It was never made.")
        for failure in plant.lotline.failures():
            plant.fault("blocked", failure, "It is in the audit trail.")

    def _run(self, wait: int) -> None:
        self.reports.deliver(self.plant.now)
        while sum(lot.allowed and not lot.aborted for lot in self._open_lots()) < self.open_lots:
            self._release(held_first=False)
        # The odd seconds keep a decision off the very second of a start, where either may be first.
        self.plant.run_until(self.plant.now + wait + 7)

    def _send(self, kind: str, data: dict) -> bool:
        return self.reports.send(kind, data, self.plant.now) is not None

    def _open_lots(self) -> list[Lot]:
        return [
            lot
            for lot in self.plant.lots.values()
            if not (lot.finished or lot.cancelled or ("lost", lot.id) in self.plant.faults)
            and self.plant.checks.left_out(lot) != "not-needed"
        ]

    def _pick(self, pick: int, suits: Callable[[Lot], bool]) -> Lot | None:
        """One of the lots that suit, among the unfinished ones and the last that was made."""
        lots = list(self.plant.lots.values())
        made = sorted((lot for lot in lots if lot.finished), key=lambda lot: lot.began)
        lots = [lot for lot in lots if not lot.finished] + made[-1:]
        lots = [lot for lot in lots if suits(lot)]
        return lots[pick % len(lots)] if lots else None

    def _is_reported(self, lot: Lot) -> bool:
        scanned = any(report.wrong_lot == lot.id for report in self.reports.waiting)
        return scanned or (lot.began is not None and not self.settings.silent)

    def _taken_as_begun(self, lot: Lot) -> bool:
        """No event says that a lot did not start, so a hold would have to count it as made."""
        due = any(a.lot is lot and a.start < self.plant.now for a in self.floor.activities)
        return not self.settings.expects_reports and lot.began is None and due

    def _needs_a_decision(self, lot: Lot) -> bool:
        return lot.aborted or not lot.allowed or self._is_passed_over(lot)

    def _is_passed_over(self, lot: Lot) -> bool:
        return lot.began is None and self.plant.checks.left_out(lot) == "unreported"

    def _release(self, held_first: bool) -> None:
        lot_id, model = f"L{len(self.plant.lots) + 1:03}", self.floor.model
        lot = self.plant.lots[lot_id] = model.new_lot(lot_id, self.draw, self.plant.now)
        lot.data["lot_id"] = lot_id
        if held_first:
            self._hold(lot)
        self._send("lots.submitted", model.submission(lot, self.draw, self.plant.now))

    def _hold(self, lot: Lot) -> None:
        self.tally["holds"] += 1
        if self._send("lot.held", {"lot_id": lot.id}):
            lot.held_at = self.plant.now

    def _let_go_on(self, lot: Lot) -> None:
        if lot.held_at is not None:
            lift = ("hold.lifted", {"lot_id": lot.id})
            self._send(*(("lot.released", lot.data) if self.first_release else lift))
            lot.held_at = None
        elif (lot.aborted or (lot.cancelled and lot.began is None)) and not self.first_release:
            self.plant.put_record_right()
            # After a stop that ended the fill, the floor gives its own count of what is left.
            is_counted = lot.aborted and "lot.aborted" not in self.reports.heard[lot.id]
            rest = {"vials": (lot.size - lot.made) * Filling.VIALS_AN_HOUR} if is_counted else {}
            self._send("lot.requeued", {"lot_id": lot.id} | rest)
            lot.aborted, lot.cancelled, lot.began, lot.made_before = False, False, None, lot.made
            self.reports.heard[lot.id].clear()
        elif self._is_passed_over(lot):
            self.plant.put_record_right()
            if self._is_passed_over(lot):
                self._send("lot.requeued", {"lot_id": lot.id})
                self.tally["lots passed over"] += 1

    def _stop(self, stop: Stop, told: str) -> None:
        now, kind = self.plant.now, "downtime.reported"
        data = {"resource": stop.resource, "start": iso(stop.start)}
        data |= {"breaks_clean": stop.breaks_clean}
        report = Report(kind, data | {"end": iso(stop.end)}, stop.resource, now)
        if told == "by mistake":
            if not self.first_release:
                self.reports.mislead(report, {}, delay=5 * HOUR)
                self.tally["stops called off"] += 1
            return
        self.tally["stops"] += 1
        self.floor.add_stop(stop)
        if told == "without an end":
            self._send(kind, data)
            self.reports.waiting.append(
                Report(kind, report.data, stop.resource, stop.end, matters=False, arrives=stop.end)
            )
        else:
            self.reports.post(report)
        if stop.start == now:
            self.floor.strike(stop)
