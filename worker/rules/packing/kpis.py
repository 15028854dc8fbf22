"""The cost of a packing schedule, its terms, and the levels of stock and workers."""

from collections import defaultdict

from schemas.schedule import Level, Point
from schemas.times import HOUR, hours
from worker.rules.base import Figures
from worker.rules.packing.view import PackingView


def measure(view: PackingView) -> Figures:
    run = {activity.lot_id for activity in view.runs}
    shipped = {shipment.demand.demand_id for shipment in view.shipments}
    missed = [demand for name, demand in view.demands.items() if name not in shipped]
    terms = {
        "wip": sum(shipment.left for shipment in view.shipments),
        "workforce": max((running for _, running in view.workers), default=0),
        "unassigned": sum(lot.priority for name, lot in view.lots.items() if name not in run),
        "lateness": sum(s.demand.priority * s.late_by for s in view.shipments) / HOUR,
    }
    cost = float(sum(getattr(view.plant.weights, name) * term for name, term in terms.items()))
    kpis = {
        "cost": round(cost, 2),
        **{name: round(term, 2) for name, term in terms.items()},
        "lots_run": len(run),
        "lots_not_run": len(view.lots) - len(run),
        "demands_shipped": len(shipped),
        "demands_late": sum(shipment.late_by > 0 for shipment in view.shipments),
        "demands_left_out": len(missed),
        "makespan_hours": hours(view.end - view.problem.start),
    }
    left_out = float(sum(demand.priority for demand in missed))
    return Figures("cost", cost, (cost,), left_out, kpis, _levels(view))


def _levels(view: PackingView) -> tuple[Level, ...]:
    total, by_type = [], defaultdict(list)
    for shipment in view.shipments:
        at, demand = shipment.activity.start, shipment.demand
        total.append(Point(at, shipment.left, demand.demand_id))
        by_type[demand.lot_type].append(Point(at, shipment.remaining, demand.demand_id))
    workers = tuple(Point(at, running) for at, running in view.workers)
    levels = [Level("stock", tuple(total))]
    levels += [Level(f"stock of {name}", tuple(by_type[name])) for name in sorted(by_type)]
    levels.append(Level("workers", workers, len(view.plant.lines)))
    return tuple(level for level in levels if level.points)
