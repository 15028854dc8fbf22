"""What a version gains for the lots that it moves."""

from schemas.base import Json
from schemas.schedule import Schedule

_LEFT_OUT = "left_out"
_TIE_BREAKS = ("makespan_hours", "blocks", "changeover_hours")


def gain_of(kept: Schedule, new: Schedule, moves: int) -> Json:
    """`kept` is for the same problem, in the former order. `moves` counts the reordered lots."""
    old_figures, new_figures = _figures(kept), _figures(new)
    figures = {
        name: [old_figures[name], value]
        for name, value in new_figures.items()
        if old_figures.get(name, value) != value
    }
    lead = f"Moving {moves:,} lot{'s' * (moves > 1)}" if moves else "The new timing"
    for name in (_LEFT_OUT, new.objective.name, *_TIE_BREAKS, *figures):
        if name in figures:
            before, after = (f"{value:,.10g}" for value in figures[name])
            text = f"{lead} takes {name.replace('_', ' ')} from {before} to {after}."
            return {"figures": figures, "text": text}
    return {"figures": figures, "text": f"{lead} changes no figure."}


def _figures(schedule: Schedule) -> dict[str, float]:
    objective = {schedule.objective.name: schedule.objective.value}
    return {_LEFT_OUT: len(schedule.unscheduled), **objective, **schedule.kpis}
