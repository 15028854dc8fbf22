"""From a peer's blocks to a draft that the rules can judge, and the figure to compare."""

from typing import Any

from benchmarks.quality.filling.line import Line
from benchmarks.quality.rows import Measure
from schemas.filling import CHANGEOVER, CLEAN, FILL, FillingProblem
from schemas.schedule import Activity, Draft
from schemas.times import HOUR


def measure_of(problem: FillingProblem) -> Measure:
    """Fills are the same in every schedule, and would hide the differences in a makespan."""
    line = Line(problem)
    if line.has_dues:
        return Measure("weighted lateness h")
    if line.dated or problem.plant.lines:  # on a site, a fill's length depends on its line
        return Measure("makespan h")
    fixed = (work for work in problem.fixed if work.kind == FILL and work.end > problem.start)
    filling = sum(line.fills) + sum(work.end - max(work.start, problem.start) for work in fixed)
    return Measure("clean + changeover h", filling / HOUR)


def drafted(problem: FillingProblem, plan: dict[str, Any], bound: float | None) -> Draft:
    """`plan` has `blocks`, and may have `cleaned`: by lot, when its block's clean ends.

    Work starts as early as it can. Nothing is repaired, so a wrong plan is judged invalid.
    """
    line, activities, now = Line(problem), list(problem.fixed), 0

    def add(kind: str, start: int, length: int, **about: Any) -> int:
        if length:
            at = line.origin + start
            activities.append(Activity(kind, problem.plant.id, at, at + length, **about))
        return start + length

    for block, lots in enumerate(plan["blocks"]):
        if block and lots:
            start = plan["cleaned"][lots[0]] - line.clean if "cleaned" in plan else now
            now = add(CLEAN, start, line.clean)
        last = line.type_before(block)
        for lot in lots:
            name, kind = line.lots[lot].lot_id, line.types[lot]
            now = add(CHANGEOVER, now, line.changeover(last, kind), for_lot=name)
            now = add(FILL, max(now, line.ready[lot]), line.fills[lot], lot_id=name, lot_type=kind)
            last = kind
    return Draft(strategy="peer", activities=tuple(activities), bound=bound)
