"""Each lot's published work, with the lot's own reports laid over it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from schemas.book import LotState
from schemas.models import MODELS
from schemas.plant import Downtime
from schemas.schedule import Activity
from worker.plant_state.downtime import OutagesByResource
from worker.plant_state.model import PlantModel
from worker.plant_state.operations import REPORTED, Operation, in_time_order, tolerance
from worker.plant_state.published import Published
from worker.plant_state.residue import Cause, Contact


class Lots:
    """`plans` has each lot's operations as published, and `work` all of them after the reports.

    No operation has yet been shifted by another lot's.
    """

    def __init__(self, model: PlantModel, published: Published) -> None:
        self.model, self.inputs = model, model.inputs
        inputs = self.inputs
        self.silent_until = inputs.silent_until or inputs.now
        self.interrupted: dict[str, int] = {}
        self.contacts = [c for c in published.contacts if self._is_unexplained(c)]
        self._published = published
        self._firsts: dict[str, object] = {}
        self._lasts: dict[str, object] = {}
        # The stops that the standing version had already paused work for.
        remembered = inputs.memory.get("stops", ())
        self._former = OutagesByResource(Downtime.model_construct(**e) for e in remembered)
        self._prepared = set(inputs.memory.get("prepared", ()))
        # A version shows each filling line from its own last clean, and other plants from one time.
        self._by_line = MODELS[inputs.plant.model].has_cleans
        self._shown_since = {self._shown_as(a): a.start for a in reversed(inputs.standing)}
        self.plans = {name: self._operations(work) for name, work in published.work.items() if work}
        self.work = list(self.plans.get("", ()))
        reported = (i for i, state in inputs.states.items() if state.is_reported)
        for lot_id in dict.fromkeys([*self.plans, *reported]):
            if lot_id and (work := self._of_lot(lot_id, self.plans.get(lot_id, []))):
                self.work += work
                self._firsts[lot_id], self._lasts[lot_id] = work[0].key, max(work, key=_end).key

    def is_wanted(self, lot_id: str) -> bool:
        """Whether new work on the lot may begin. For a clean, which has no lot, it always may."""
        state = self.inputs.states.get(lot_id)
        if state is None:
            return not lot_id
        return not (state.is_held or state.is_dropped or self.is_aborted(lot_id))

    def is_aborted(self, lot_id: str) -> bool:
        state = self.inputs.states.get(lot_id)
        return lot_id in self.interrupted or (state is not None and state.aborted_at is not None)

    def was_held_by(self, lot_id: str, instant: int) -> bool:
        state = self.inputs.states.get(lot_id)
        return bool(state and state.held_at and state.held_at.timestamp() <= instant)

    def known_since(self, lot_id: str) -> int:
        state = self.inputs.states[lot_id]
        return state.earlier[-1].requeued_at if state.earlier else state.known_at or 0

    def is_brought_back(self, operation: Operation) -> bool:
        """Whether a retraction has restored this step of a lot that has several."""
        return not self.model.single_step and operation.lot_id in self._published.restored

    def is_near(self, operation: Operation) -> bool:
        """Whether the operation, or its changeover, begins within the frozen time."""
        first = operation.changeover or operation.first
        return first.start < self.inputs.horizon or operation.lot_id in self._prepared

    def is_shown_since(self, operation: Operation) -> bool:
        """Whether the operation is recent enough for a late report of a stop to undo it."""
        return operation.start >= self._shown_since.get(self._shown_as(operation), self.inputs.now)

    def _shown_as(self, work: Activity | Operation) -> str:
        return work.resource if self._by_line else ""

    def is_awaited(self, operation: Operation) -> bool:
        """Whether this is a lot's first operation, on a plant that must report its start."""
        state = self._if_expected(operation)
        first = self._firsts.get(operation.lot_id, operation.key) == operation.key
        return bool(
            state and not state.is_reported and first and self.awaits_start(operation.lot_id)
        )

    def expects_end(self, lot_id: str) -> bool:
        plan = self.plans.get(lot_id)
        return bool(plan and self._if_expected(max(plan, key=_end)))

    def awaits_start(self, lot_id: str) -> bool:
        given_up = (c for c in self.contacts if c.lot_id == lot_id and c.cause is Cause.GIVEN_UP)
        state = self.inputs.states[lot_id]
        since = state.earlier[-1].requeued_at if state.earlier else 0
        resumed = any(c.made or c.start == state.started_at for c in given_up if c.start >= since)
        return self.model.single_step or (self.model.awaits_start(lot_id) and not resumed)

    def awaits_end(self, operation: Operation) -> bool:
        """Whether it is the last of a lot that has started, and whose end is to be reported."""
        state, lot_id = self._if_expected(operation), operation.lot_id
        if not state or state.started_at is None or state.ended_at is not None:
            return False
        if lot_id in self.interrupted or (state.retracted and self._is_followed(operation)):
            return False
        return self._lasts.get(lot_id) == operation.key and self._is_whole(lot_id)

    def overrun(self, operation: Operation) -> Operation:
        """The operation, made to last until now if its end is overdue."""
        late = operation.end + tolerance(operation.length) < self.silent_until
        if late and self.awaits_end(operation):
            return replace(operation.ending(self.silent_until), overdue=True)
        return operation

    def refitted(self, operation: Operation, start: int) -> Operation:
        """The operation timed from `start`. One that is over and undisturbed stays as published."""
        span, resource = (operation.start, operation.end), operation.resource
        stops, former = (
            self.model.pauses(resource).within(*span),
            self._former(resource).within(*span),
        )
        unfinished = self.model.single_step and operation.end > self.inputs.now
        is_stale = stops != former or operation.lot_id in self._published.restored
        if start != operation.start or unfinished or is_stale:
            return self.model.retimed(replace(operation, paused=bool(former)), start)
        return replace(operation, paused=True) if stops else operation

    def facts_of(self, facts: Sequence[Operation]) -> list[Operation]:
        """One resource's reported operations, each cut short where it would run into another.

        Only a start or an end that is estimated is moved, never a reported one.
        """
        states = [self.inputs.states[fact.lot_id] for fact in facts]
        times = (
            (f, at) for f, s in zip(facts, states, strict=True) for at in (s.started_at, s.ended_at)
        )
        marks = sorted(at for f, at in times if at in (f.start, f.end))
        bounded = []
        for fact, state in zip(facts, states, strict=True):
            before, after = bisect_left(marks, fact.end), bisect_right(marks, fact.start)
            if state.ended_at is None and after < len(marks) and marks[after] < fact.end:
                fact = self._cut(fact, marks[after])
            elif state.started_at is None and self.model.single_step and before:
                fact = fact.beginning(max(fact.start, marks[before - 1]))
            bounded.append(fact)
        return in_time_order(bounded)

    def interruption(self, fact: Operation, next_start: int | None) -> Operation:
        """The reported operation, ended at a stop that breaks the clean unless its end is known."""
        if self.inputs.states[fact.lot_id].ended_at is not None:
            return fact
        until = self.overrun(fact).end
        if (
            at := self.model.breach(fact.resource, fact.start, min(until, next_start or until))
        ) is None:
            return fact
        self.interrupted[fact.lot_id] = at
        return fact.ending(at)

    def share_before_interruption(self, lot_id: str) -> float:
        """The share of the lot's running time that had passed at its interruption, or else 1."""
        fact = next((op for op in self.work if op.lot_id == lot_id), None)
        if fact is None or (at := self.interrupted.get(lot_id)) is None:
            return 1
        stops = self.model.pauses(fact.resource).within(fact.start, at)
        lost = sum(min(end, at) - start for start, end in stops if start > fact.start)
        return min(1, (at - fact.start - lost) / self.model.length_of(fact))

    def contact(self, cause: Cause, operation: Operation, start: int, end: int) -> Contact:
        made = self.model.kept_of(operation, end) if cause is Cause.GIVEN_UP else 0
        revision = self.inputs.revisions[-1] if self.inputs.revisions else 0
        names = operation.lot_id or None, operation.lot_type
        return Contact(cause, operation.resource, start, end, *names, revision, made)

    def _operations(self, work: Sequence[Activity]) -> list[Operation]:
        """Published work without its reported states, since a report may since be retracted."""
        plain = [replace(a, state=None) if a.state in REPORTED else a for a in work if a.lot_id]
        others = [a for a in work if not a.lot_id and a.state not in REPORTED]
        return self.model.operations([*plain, *others])

    def _is_unexplained(self, contact: Contact) -> bool:
        """Whether a remembered contact still counts. A later report of its lot replaces it."""
        if contact.cause is Cause.CLEAN_BROKEN_OFF:
            return all(
                clean.at <= contact.start for clean in self.inputs.cleans_on(contact.resource)
            )
        state = self.inputs.states.get(contact.lot_id or "")
        in_doubt = contact.cause in (Cause.OVERDUE, Cause.UNREPORTED, Cause.DISPLACED)
        if contact.cause is Cause.GIVEN_UP and state and self.model.single_step:
            began = state.started_at if state.started_at is not None else state.ended_at
            return began is None or began >= contact.end
        return not (in_doubt and state and state.is_reported)

    def _of_lot(self, lot_id: str, plan: list[Operation]) -> list[Operation]:
        state, lot = self.inputs.states.get(lot_id), self.inputs.released.get(lot_id)
        if state is None or lot is None:
            return plan
        now = self.inputs.now
        is_put_off = not state.is_reported and (getattr(lot, "not_before", None) or 0) >= now
        if is_put_off and plan and plan[0].start < now and self.model.awaits_start(lot_id):
            # A start that is put off says that the work was not done.
            self.contacts += (replace(c, made=0) for c in self._given_up(plan))
            return []
        if any(op.end > now for op in plan) and state.ended_at is None:
            self.contacts += self._given_up([op for op in plan if not self.model.goes_on(op)])
            plan = [op for op in plan if self.model.goes_on(op)]
        if self.model.single_step:
            plan = [op for former in plan for op in self._retyped(former, lot, state)]
        if state.is_reported:
            return self._reported(plan, lot, state)
        if plan and self.is_awaited(plan[0]):
            overdue = plan[0].start + tolerance(plan[0].length) < self.silent_until
            return plan[:1] if overdue else plan
        return self._paused(plan)

    def _paused(self, plan: list[Operation]) -> list[Operation]:
        return [self.refitted(op, op.start) if op.fact else op for op in plan]

    def _given_up(self, work: Sequence[Operation]) -> Iterator[Contact]:
        now = self.inputs.now
        for operation in (op for op in work if op.start < now):
            yield self.contact(Cause.GIVEN_UP, operation, operation.start, min(now, operation.end))

    def _retyped(self, plan: Operation, lot: Any, state: LotState) -> Iterator[Operation]:
        """The operation with the lot's amended type. If it had begun, the old type is a contact."""
        lot_type, change, now = getattr(lot, "lot_type", None), plan.changeover, self.inputs.now
        former = plan.lot_type and self.inputs.type_names.spelling(plan.lot_type)
        if former != lot_type and plan.start < now:
            self.contacts.append(self.contact(Cause.RETYPED, plan, plan.start, plan.end))
        elif former != lot_type and change and change.start < now and not state.is_reported:
            self.contacts.append(
                self.contact(Cause.SET_UP, plan, change.start, min(now, change.end))
            )
            return
        if plan.lot_type != lot_type:
            plan = plan.of_steps(replace(step, lot_type=lot_type) for step in plan.steps)
            plan = replace(plan, changeover=change and replace(change, lot_type=lot_type))
        yield plan

    def _reported(self, plan: list[Operation], lot: Any, state: LotState) -> list[Operation]:
        model, first = self.model, self.awaits_start(lot.lot_id)
        if plan and model.single_step and self._is_gone(plan[0], state):
            plan = []
        if not plan:
            if not first or (state.is_long_made and not model.single_step):
                return []
            plan = self._unplanned(lot, state)
        elif model.single_step or (first and state.started_at is not None):
            plan = [self._where_it_ran(plan[0], lot, state), *plan[1:]]
        shown = self._published.work.get(lot.lot_id, ())
        is_fitted = state.ended_at is not None and any(a.state == "completed" for a in shown)
        if plan and is_fitted and not model.single_step:
            # Its steps were fitted to its end before, so a late start only corrects the record.
            if first and state.started_at is not None and state.started_at < plan[0].first.end:
                plan = [plan[0].beginning(state.started_at), *plan[1:]]
            return [operation.reported("completed") for operation in plan]
        if plan and state.started_at is not None and first:
            plan = model.started(plan, state.started_at)
        if plan and state.ended_at is not None:
            return model.ended(plan, state, state.ended_at)
        return plan if model.single_step else self._paused(plan)

    def _is_gone(self, plan: Operation, state: LotState) -> bool:
        """Whether the planned resource is no longer listed, and the lot ran well after its plan."""
        if state.resource or plan.resource in self.inputs.plant.resources:
            return False
        return (state.started_at or (state.ended_at or 0) - plan.length) > plan.end

    def _where_it_ran(self, plan: Operation, lot: Any, state: LotState) -> Operation:
        """The operation on the reported resource, or else that of the plan nearest in time."""

        def distance(planned: Operation | Contact) -> int:
            if state.started_at is not None:
                return abs(planned.start - state.started_at)
            length = self.model.duration(lot, planned.resource) or 0
            return abs(planned.start + length - (state.ended_at or 0))

        former = [c for c in self._published.contacts if c.lot_id == plan.lot_id]
        if not former and state.resource in (None, plan.resource):
            return plan
        everywhere = self.inputs.plant.resources
        able = everywhere if self.model.single_step else self.model.choices(lot)[0]
        candidates: list[Operation | Contact] = [plan, *(c for c in former if c.resource in able)]
        nearest = min(candidates, key=distance)
        resource = state.resource if state.resource and state.resource in able else nearest.resource
        if resource == plan.resource:
            return plan
        change, began = plan.changeover, min(self.inputs.now, state.started_at or self.inputs.now)
        if change and change.start < began:
            self.contacts.append(
                self.contact(Cause.SET_UP, plan, change.start, min(began, change.end))
            )
        moved = Operation(tuple(replace(step, resource=resource) for step in plan.steps))
        return self.model.retimed(moved, nearest.start)

    def _unplanned(self, lot: Any, state: LotState) -> list[Operation]:
        """Operations for a lot that is reported, though no schedule shows it."""
        at = state.started_at if state.started_at is not None else state.ended_at or 0
        around = (op for work in self.plans.values() for op in work)
        busy = {
            op.resource for op in around if op.start <= at - (state.started_at is None) < op.end
        }
        former = [c.resource for c in self._published.contacts if c.lot_id == lot.lot_id]
        if (known := state.resource or next(reversed(former), None)) in self.inputs.plant.resources:
            busy = set(self.inputs.plant.resources) - {known}
        return self.model.unplanned(lot, at, busy)

    def _cut(self, fact: Operation, at: int) -> Operation:
        return self.model.done_before(fact, at) or fact.ending(at)

    def _if_expected(self, operation: Operation) -> LotState | None:
        """The lot's state, if reports of this work are expected."""
        end = operation.planned[1] if operation.planned else operation.end
        is_expected = self.inputs.expects_report(end)
        return self.inputs.states.get(operation.lot_id) if is_expected else None

    def _is_followed(self, operation: Operation) -> bool:
        """Whether a version has shown later work on the resource as begun, with no report due."""
        later = (op for op in self.work if op.resource == operation.resource and op.lot_id)
        begun = (
            op for op in later if op.start >= operation.end and op.first.state == "unconfirmed"
        )
        return not all(map(self.is_awaited, begun))

    def _is_whole(self, lot_id: str) -> bool:
        """Whether the lot's operations are all that is to be done of it."""
        return self.model.single_step or lot_id not in self.inputs.memory.get("left_out", ())


def _end(operation: Operation) -> int:
    return operation.end
