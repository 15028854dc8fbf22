"""Reports that are late, out of order, contradictory or missing must never block a schedule."""

from random import Random

from hypothesis import example

from tests.support.lines import lot, plant, started
from tests.support.properties import for_seeds
from tests.support.site import at, scratch_site
from worker.release.candidate import Outcome


def some_event(draw, now, lots):
    name, past = draw.choice(lots), at(now - draw.choice([0, 0, 1, draw.uniform(0, 150)]))
    ahead, begins = at(now + draw.uniform(0, 200)), now + draw.uniform(-40, 60)
    change = draw.choice(
        [
            {"vials": draw.randint(1, 90) * 1000},
            {"lot_type": "Z"},
            {"not_before": ahead},
            {"deadline": ahead},
            {"due": ahead},
        ]
    )
    config = {"strategy": draw.choice(["auto", "smart-pack", "fcfs"])}
    config |= {"freeze_hours": draw.choice([0, 8, 100]), "clean_hours": draw.choice([6, 24, 30])}
    config |= {"window_hours": draw.choice([60, 120])}
    config["changeover"] = {
        "same_hours": draw.choice([0, 4]),
        "different_hours": draw.choice([2, 8]),
    }
    stop = {"start": at(begins), "end": at(begins + draw.uniform(0.1, 30))}
    own = Random(name)
    return draw.choice(
        [
            *[("lot.released", lot(name, own.randint(2, 58), own.choice("XY")))] * 5,
            *((kind, {"lot_id": name, "at": past}) for kind in ("lot.started", "lot.completed")),
            ("lot.held", {"lot_id": name}),
            ("lot.amended", {"lot_id": name, **change}),
            ("clean.completed", {"at": past} | draw.choice([{}, {}, {"last_type": "Y"}])),
            ("downtime.reported", stop | {"breaks_clean": draw.random() < 0.5}),
            ("plant.configured", plant(**config)),
        ]
    )


@for_seeds(3)
@example(seed=14)
@example(seed=28)
def test_no_report_blocks_a_schedule_or_loses_a_lot(seed):
    with scratch_site() as site:
        draw, now, starts = Random(seed), 0, {}
        started(site)
        for step in range(70):
            now += draw.choice([0, 0.5, 5, 30])
            site.go_to(now)
            kind, data = some_event(draw, now, [f"L{n}" for n in range(step // 6, step // 6 + 6)])
            reply = site.send(kind, data, reason="test")
            failures = site.records("candidate.refused", "strategy.failed", "schedule.blocked")
            assert not failures, (step, failures[0].reason)
            if kind == "lot.started" and "errors" not in reply:
                starts[data["lot_id"]] = data["at"]

            schedule, snapshot = site.schedule, site.snapshot()
            shown = [a for a in schedule.as_json()["activities"] if a["kind"] == "FILL"]
            assert all(a["start"] == starts.get(a["lot_id"], a["start"]) for a in shown)
            known = {a["lot_id"] for a in shown} | {left.id for left in schedule.unscheduled}
            assert snapshot.inputs.lots.keys() <= known | snapshot.state.finished
            assert not [i for i in known if i not in snapshot.inputs.lots]
            if step % 10 == 9 and snapshot.problem.plant.strategy == "auto":
                assert site.search(0.02) is not Outcome.REFUSED
