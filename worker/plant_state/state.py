"""A plant's state: the problem to plan now, and what to remember once its plan is published."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from schemas.base import Json
from schemas.schedule import Activity, Deviation
from worker.plant_state.deviations import Deviations
from worker.plant_state.inputs import REMEMBERED_SECONDS, NextProblem, StateInputs, to_remember
from worker.plant_state.model import PlantModel
from worker.plant_state.next_problem import lots_to_close
from worker.plant_state.operations import in_order, owner, per_lot
from worker.plant_state.residue import Contact
from worker.plant_state.timeline import Breaches, Timeline


@dataclass(frozen=True)
class Remembered:
    """`lots_to_close` are the lots and demands that leave the open book."""

    history: list[Activity]
    memory: Json
    lots_to_close: list[str]


@dataclass(frozen=True)
class PlantState(NextProblem):
    """There is no `timeline` for a model that brings a `resume` of its own."""

    timeline: Timeline | None = field(default=None, compare=False)

    @property
    def finished(self) -> set[str]:
        states = self.timeline.inputs.states if self.timeline else {}
        return super().finished | {name for name, state in states.items() if state.is_long_made}

    @cached_property
    def is_overdue(self) -> bool:
        """Whether silence has changed what the standing version says."""
        timeline = self.timeline
        if timeline is None or not timeline.inputs.plant.expects_reports:
            return False
        silent = (c for c in timeline.contacts if c.end == timeline.lots.silent_until)
        work = (*timeline.shown, *timeline.hidden)
        return any(op.overdue for op in work) or any(c.cause == "overdue" for c in silent)

    def remembered(self, inputs: StateInputs, left_out: Iterable[str] = ()) -> Remembered:
        """`left_out` are the lots that the plan leaves unfinished."""
        timeline = self.timeline
        if timeline is None:
            history, done = to_remember(inputs, self.past, self.part_made)
            return Remembered(history, self.memory, done)
        fixed = self.problem.fixed
        cutoff = timeline.model.cutoff(fixed)
        done = lots_to_close(timeline, self.past, cutoff)
        still_open = inputs.states.keys() - set(done)
        hidden = (a for op in timeline.hidden for a in (*op.activities, *op.put_off))
        unshown = in_order([*self.past, *hidden, *self._hidden_marks()])
        history = [a for a in unshown if owner(a) in still_open or a.end >= cutoff]
        contacts = [c for c in timeline.contacts if c.lot_id in still_open or c.end >= cutoff]
        since = min((a.start for a in (*history[:1], *fixed[:1])), default=inputs.now)
        begun = {a.lot_id for a in fixed if a.lot_id}
        memory = {
            "contacts": [contact.as_json() for contact in filter(Contact.is_remembered, contacts)],
            "replaced": timeline.published.replaced([*unshown, *fixed]),
            "stops": list(_stops(timeline, since)),
            "prepared": _prepared(timeline),
            "left_out": sorted((begun & set(left_out)) | _unfinished(timeline)),
        }
        return Remembered(history, self.memory | {k: v for k, v in memory.items() if v}, done)

    def _hidden_marks(self) -> Iterator[Activity]:
        """Deliveries of lots that have been held since."""
        timeline = self.timeline
        assert timeline is not None
        for lot_id in {op.lot_id for op in timeline.hidden}:
            work = timeline.published.work.get(lot_id, ())
            marks = (a for a in work if a.subject and a.kind not in timeline.model.kinds)
            if not timeline.lots.is_aborted(lot_id):
                yield from (timeline.inputs.presumed(a) for a in marks if a.start < timeline.now)


def resume(model: PlantModel, breaches: Breaches) -> PlantState:
    timeline = Timeline(model, breaches)
    next_problem = model.next_problem(timeline)
    return PlantState(
        next_problem.problem, next_problem.past, next_problem.memory, timeline=timeline
    )


def deviations(
    timeline: Timeline, lot_id: str | None, at: int, line: str | None = None
) -> Iterator[Deviation]:
    """What the latest report broke: that of a lot, or else of the clean that ended `at`."""
    found = Deviations(timeline)
    line = line or timeline.inputs.plant.resources[0]
    return found.of_clean_report(line, at) if lot_id is None else found.of_lot_report(lot_id)


def _stops(timeline: Timeline, since: int) -> Iterator[Json]:
    """The stops that remembered work may have been paused for."""
    work = (*timeline.shown, *timeline.hidden)
    until = max((op.end for op in work), default=since)
    since = min(since, timeline.now - REMEMBERED_SECONDS)
    for resource in dict.fromkeys(op.resource for op in work):
        for start, end in timeline.model.pauses(resource).within(since, until):
            yield {"resource": resource, "start": start, "end": end}


def _unfinished(timeline: Timeline) -> set[str]:
    """Lots of several steps that are set aside, and whose later steps are no longer planned."""
    lots, before = timeline.lots, timeline.inputs.memory.get("left_out", ())
    return {
        lot_id
        for lot_id, work in per_lot(
            timeline.hidden if not timeline.model.single_step else ()
        ).items()
        if not lots.is_wanted(lot_id) or lot_id in timeline.stalled
        if lot_id in before
        or len(work) < len(lots.plans.get(lot_id, ()))
        or any(op.put_off for op in work)
    }


def _prepared(timeline: Timeline) -> list[str]:
    """The lots that are frozen only by their changeover. They stay so if that gives way."""
    beyond = (op for op in timeline.shown if op.start >= timeline.inputs.horizon)
    return [op.lot_id for op in beyond if op.lot_id and timeline.model.single_step]
