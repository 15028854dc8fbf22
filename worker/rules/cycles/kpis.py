"""The figures of a cycles schedule."""

from schemas.cycles import RUN
from schemas.times import HOUR, hours
from worker.rules.base import Figures
from worker.rules.cycles.view import CyclesView


def measure(view: CyclesView) -> Figures:
    start, shifts = view.problem.start, view.timing.shifts
    missing = [lot for name, lot in view.lots.items() if name not in view.by_lot]
    makespan = (view.end - start) / HOUR
    ends = sum(max(0, cycle.end - start) for cycle in view.cycles) / HOUR
    attended = sum(
        shifts.working_seconds(max(start, step.start), step.end)
        for cycle in view.cycles
        for step in cycle.steps
        if step.kind != RUN and step.end > start
    )
    offered = shifts.working_seconds(start, view.end) * view.plant.operator_groups
    surplus = sum(max(0.0, view.kg(name) - view.lots[name].kg) for name in view.by_lot)
    kpis = {
        "makespan_hours": round(makespan, 2),
        "cycle_end_hours": round(ends, 2),
        "lots_made": len(view.by_lot),
        "lots_left_out": len(missing),
        "cycles": len(view.cycles),
        "runs": sum(cycle.runs for cycle in view.cycles),
        "cycles_off_speed": sum(bool(cycle.first.speed) for cycle in view.cycles),
        "surplus_kg": round(surplus, 2),
        "attended_hours": hours(attended),
        "operator_utilisation": round(attended / offered, 3) if offered else 0.0,
    }
    left_out = float(sum(lot.priority for lot in missing))
    return Figures("makespan_hours", makespan, (makespan, ends), left_out, kpis)
