"""The figures of a flow shop's schedule."""

from collections.abc import Iterator
from math import fsum

from schemas.flow_shop import PROCESS, SETUP
from schemas.schedule import Level, Point
from schemas.times import hours
from worker.rules.base import Figures
from worker.rules.flow_shop.view import FlowView


def measure(view: FlowView) -> Figures:
    weights, start = view.plant.weights, view.problem.start
    offsets = [(view.days_late(delivery, lot), lot) for delivery, lot in view.deliveries]
    early = [(-days, lot.earliness_cost) for days, lot in offsets if days < 0]
    late = [(days, lot.tardiness_cost) for days, lot in offsets if days > 0]
    earliness = weights.earliness * fsum(days * cost for days, cost in early)
    tardiness = weights.tardiness * fsum(days * cost for days, cost in late)
    left_out = len(view.lots.keys() - {lot.lot_id for _, lot in offsets})
    levels = tuple(_levels(view))
    peaks = (p.value / level.capacity for level in levels if level.capacity for p in level.points)

    def share(count: int) -> float:
        return round(count / len(offsets), 4) if offsets else 0.0

    def ahead(kind: str) -> float:
        work = (a for a in view.activities if a.kind == kind)
        return hours(sum(max(0, a.end - max(a.start, start)) for a in work))

    cost = earliness + tardiness
    kpis = {
        "cost": round(cost, 2),
        "earliness_cost": round(earliness, 2),
        "tardiness_cost": round(tardiness, 2),
        "lots_delivered": len(offsets),
        "lots_left_out": left_out,
        "on_time_share": share(len(offsets) - len(early) - len(late)),
        "early_share": share(len(early)),
        "late_share": share(len(late)),
        "days_early": sum(days for days, _ in early),
        "days_late": sum(days for days, _ in late),
        "process_hours": ahead(PROCESS),
        "setup_hours": ahead(SETUP),
        "peak_storage_share": round(max(peaks, default=0.0), 4),
    }
    return Figures("cost", cost, (cost,), float(left_out), kpis, levels)


def _levels(view: FlowView) -> Iterator[Level]:
    """Held lots are shown as stored, against the group's whole capacity."""
    for group, used in zip(view.plant.groups, view.storage.used, strict=True):
        held = view.problem.held_space.get(group.id, 0.0)
        points: list[Point] = []
        for day, space in enumerate(used):
            value = round(max(0.0, space) + held, 2)
            if not points or value != points[-1].value:
                points.append(Point(view.days.midnight(day), value))
        yield Level(f"Storage after {group.id}", tuple(points), round(group.storage + held, 6))
