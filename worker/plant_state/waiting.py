"""The lots that cannot be planned until somebody reports or decides."""

from collections.abc import Iterator
from typing import Any

from schemas.schedule import ABORTED, RESOURCE_DOWN, UNREPORTED, Unscheduled
from worker.plant_state.inputs import DECIDE
from worker.plant_state.model import PlantModel
from worker.plant_state.timeline import Timeline


def undecided(timeline: Timeline) -> Iterator[Unscheduled]:
    """Aborted and passed-over lots, and those that stand still with their resource."""
    when, interrupted = timeline.model.when, timeline.lots.interrupted
    yield from timeline.inputs.aborted
    for lot_id, state in timeline.inputs.states.items():
        if state.is_dropped or state.ended_at is not None:
            continue
        if lot_id in interrupted:
            fact = f"Lot {lot_id} is ended by the stop at {when(interrupted[lot_id])}"
            remedy = f"{DECIDE} If it is finished, report lot.completed."
            yield Unscheduled(lot_id, ABORTED, f"{fact}, which breaks the clean. {remedy}")
        elif contact := timeline.unreported.get(lot_id):
            due = f"Lot {lot_id} was to start on {contact.resource} at {when(contact.start)}"
            fact = f"{due}. Later work is reported there, so it may have been made unseen."
            yield Unscheduled(lot_id, UNREPORTED, f"{fact} Report it, or send lot.requeued.")
        elif lot_id in timeline.stalled and not state.is_held:
            own = [op.resource for op in timeline.hidden if op.lot_id == lot_id]
            needed = timeline.model.choices(timeline.inputs.released[lot_id])
            yield resource_down(
                timeline.model, lot_id, [*own, *(name for names in needed for name in names)]
            )


def blocked_from(model: PlantModel, lot: Any) -> tuple[int, list[str]] | None:
    """When stops with no end leave one of the lot's steps without a resource, and those."""
    found = []
    for names in model.choices(lot):
        starts = [model.outages(name).standing_since for name in names]
        if starts and None not in starts:
            found.append((max(start or 0 for start in starts), names))
    return min(found, default=None)


def resource_down(model: PlantModel, lot_id: str, resources: list[str]) -> Unscheduled:
    stops = ((model.outages(name).standing_since, name) for name in resources)
    since, name = next((since, name) for since, name in stops if since is not None)
    fact = f"Lot {lot_id} needs {name}, which is down from {model.when(since)} with no end."
    remedy = "Report that downtime again, with the same start and its end."
    return Unscheduled(lot_id, RESOURCE_DOWN, f"{fact} {remedy}")
