"""The history and the frozen work of every resource of a plant."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from schemas.models import MODELS
from schemas.plant import OPEN_ENDED_SECONDS, Lot
from schemas.problem import Problem, Residue
from schemas.schedule import Activity, State, Violation
from worker.plant_state.lots import Lots
from worker.plant_state.model import PlantModel
from worker.plant_state.operations import (
    CHANGEOVER,
    REPORTED,
    Operation,
    in_order,
    in_time_order,
    owner,
    per_resource,
    tolerance,
)
from worker.plant_state.published import Published, earlier_attempts
from worker.plant_state.residue import Cause, Condition, Contact, in_turn
from worker.plant_state.shifting import Shifting, is_next

# What a problem's fixed work breaks by itself. The rules are handed in, and not imported.
Breaches = Callable[[Problem], Iterable[Violation]]


class Timeline:
    """The operations that are begun or frozen, on every resource, in order of time.

    A schedule may show those in `shown`. `hidden` are the begun ones of lots that it may not, such
    as held ones. `breaches` are the rules that `shown` breaks.
    """

    def __init__(self, model: PlantModel, breaches: Breaches) -> None:
        self.model, self.inputs, self.now = model, model.inputs, model.now
        self.published = Published(self.inputs)
        model.upgrade(self.published)
        self.lots = Lots(model, self.published)
        self._find_breaches = breaches
        self._impossible: set[object] = set()
        self._thawed: set[object] = set()
        facts, presumed, contacts = self._gathered()
        self._settle(facts, presumed, contacts)
        while model.expect_cleans(self._cleans) or self._thaw():
            self._settle(facts, presumed, contacts)

    def fixed_steps(self, operation: Operation) -> list[Activity]:
        change = [operation.changeover] if operation.changeover else []
        if operation.key in self._thawed:
            return [*change, *self.model.begun_steps(operation)]
        return [*change, *self.model.fixed_steps(operation, self.inputs.horizon)]

    def marks(self, kind: str) -> Iterator[Activity]:
        """Published activities that take no resource, such as shipments. None is ever reported."""
        work = (a for some in self.published.work.values() for a in some if a.kind == kind)
        return map(self.inputs.presumed, work)

    @cached_property
    def unreported(self) -> dict[str, Contact]:
        """The lots that were passed over, and may have been made unseen."""
        return self._passed_over(self.contacts)

    def _passed_over(self, contacts: Iterable[Contact]) -> dict[str, Contact]:
        states, found = self.inputs.states, {}
        for contact in (c for c in contacts if c.cause is Cause.UNREPORTED):
            state = states.get(contact.lot_id or "")
            if state and not (state.earlier and state.earlier[-1].requeued_at >= contact.start):
                found[contact.lot_id or ""] = contact
        return found

    def history(self, resource: str) -> Iterator[tuple[Operation | Contact, Condition]]:
        """Each operation and contact of the resource, with the condition that it leaves."""
        work, condition = self._work.get(resource, []), Condition()
        contacts = self._contacts.get(resource, [])
        for event in in_turn(work, (c for c in contacts if not self._awaited_after(c))):
            aborted = isinstance(event, Operation) and self.lots.is_aborted(event.lot_id)
            condition = condition.after(event, aborted=aborted)
            yield event, condition

    def residues(self, also_hidden: Collection[str] = ()) -> list[Residue]:
        """What contacts and hidden operations have left, for the strategies and the rules."""
        hidden = {op.lot_id for op in self.hidden}.union(also_hidden)
        if not self.model.single_step or not (hidden or self.contacts):
            return []
        resources = self.inputs.plant.resources
        found = (residue for name in resources for residue in self._residues_on(name, hidden))
        return sorted(found, key=lambda residue: residue.until)

    def _residues_on(self, resource: str, hidden: set[str]) -> Iterator[Residue]:
        told = max((op.start for op in self._work.get(resource, ()) if op.fact), default=0)
        for event, condition in self.history(resource):
            if isinstance(event, Operation) and event.lot_id not in hidden:
                continue
            if self.model.every_earlier_lot_counts:
                types: tuple[str, ...] = (event.lot_type,) if event.lot_type else ()
                until = self.busy_until(event)
            elif isinstance(event, Contact) and event.is_supposed and event.end <= told:
                yield from self._covered(event, told)  # reported work has followed it
                continue
            else:  # a contact may end before the operation that it met
                types = condition.lot_types
                until = max(self.busy_until(one) for one in (event, condition.last) if one)
            if types or condition.needs_clean:
                names = {"resource": resource, "lot_id": event.lot_id or None, "lot_types": types}
                supposed = isinstance(event, Contact) and event.is_supposed
                yield Residue(
                    until=until, needs_clean=condition.needs_clean, supposed=supposed, **names
                )

    def _covered(self, contact: Contact, told: int) -> Iterator[Residue]:
        """What may have run before the reported work that began at `told`, in the same block."""
        resource = contact.resource
        if contact.lot_type and self.model.counts_since_clean(resource):
            cleans = (op for op in self._work[resource] if op.is_clean)
            if not any(contact.end <= clean.start <= told for clean in cleans):
                names = {
                    "resource": resource,
                    "lot_id": contact.lot_id,
                    "lot_types": (contact.lot_type,),
                }
                until = min(told + 1, max(op.end for op in self._work[resource] if op.fact))
                yield Residue(until=until, supposed=True, covered=True, **names)

    def prepared(self) -> Iterator[tuple[Operation, int]]:
        """Operations ahead that their resource is set up for, or may be, and since when."""
        overdue = {op.key for op in map(self._awaited_after, self.contacts) if op}
        for work in self._work.values():
            op = next((op for op in work if op.end > self.now), None)
            if op and op.start > self.now and not op.fact:
                change = op.changeover
                if (change and change.start < self.now) or op.key in overdue:
                    yield op, max(self.now, change.end if change else 0)

    def _awaited_after(self, contact: Contact) -> Operation | None:
        """The overdue lot's own operation, if that is still the next on the resource."""
        if contact.cause is not Cause.OVERDUE:
            return None
        op = next((op for op in self._work[contact.resource] if op.start >= contact.end), None)
        return op if op and not op.fact and is_next(op, contact) else None

    def busy_until(self, event: Operation | Contact) -> int:
        """When the event frees its resource. A stop with no end takes over from stalled work."""
        if not is_stalled(event):
            return event.end if isinstance(event, Contact) else self.model.taken_until(event)
        return max(self.now, self.model.outages(event.resource).standing_since or 0)

    def _gathered(self) -> tuple[list[Operation], list[Operation], list[Contact]]:
        """Facts in order of time, other operations in published order, and contacts."""
        lots, facts = self.lots, list[Operation]()
        contacts = [*lots.contacts, *earlier_attempts(self.inputs)]
        for some in per_resource(in_time_order(op for op in lots.work if op.fact)).values():
            some = lots.facts_of(some)
            facts += map(lots.interruption, some, [*(op.start for op in some[1:]), None])
            contacts += self._overlaps(some)
        presumed = sorted((op for op in lots.work if not op.fact), key=lambda op: op.planned or ())
        facts, presumed, told = self.model.with_cleans(facts, presumed, contacts)
        last = {fact.resource: fact for fact in facts}
        facts = [lots.overrun(fact) if last[fact.resource] is fact else fact for fact in facts]
        contacts = [self._reviewed(c, last.get(c.resource)) for c in (*contacts, *told)]
        passed_over = self._passed_over(contacts)
        return facts, [op for op in presumed if op.lot_id not in passed_over], contacts

    def _overlaps(self, facts: Sequence[Operation]) -> Iterator[Contact]:
        """Of two lots that are reported to run at once, either may be the last."""
        for first, second in pairwise(facts if self.model.single_step else ()):
            if second.start + tolerance(first.length) < first.end:
                end = max(first.end, second.end)
                yield self.lots.contact(Cause.OVERLAP, first, first.start, end)

    def _reviewed(self, contact: Contact, last_fact: Operation | None) -> Contact:
        """An overdue lot may have been made unseen, if it had time and a later lot is reported."""
        if contact.cause is not Cause.OVERDUE or not last_fact or last_fact.start < contact.end:
            return contact
        plan = self.lots.plans.get(contact.lot_id or "")
        if not plan or contact.end - contact.start < plan[0].length:
            return contact
        return self.lots.contact(Cause.UNREPORTED, plan[0], contact.start, contact.end)

    def _settle(
        self, facts: Sequence[Operation], presumed: Sequence[Operation], contacts: Sequence[Contact]
    ) -> None:
        # A second only marks a step as done, and is in the way of nothing.
        tokens = [op for op in facts if op.length <= 1 and not self.model.single_step]
        told = per_resource(op for op in facts if op.length > 1 or self.model.single_step)
        planned, touched = per_resource(presumed), defaultdict(list)
        for contact in contacts:
            touched[contact.resource].append(contact)
        self._work: dict[str, list[Operation]] = {}
        self._contacts: dict[str, list[Contact]] = {}
        self._cleans: list[Operation] = []
        for name in dict.fromkeys([*told, *planned, *touched]):
            some = Shifting(self.lots, told[name], planned[name], touched[name], self._impossible)
            self._work[name], self._contacts[name] = some.work, some.contacts
            self._cleans += (op for op in (*some.work, *some.loose) if op.is_clean and not op.fact)
        self.contacts = [contact for some in self._contacts.values() for contact in some]
        work = in_time_order([*tokens, *(op for some in self._work.values() for op in some)])
        self.stalled = {op.lot_id for op in work if is_stalled(op)} | self.model.stranded(work)
        self.shown = [self._stated(op) for op in work if self._may_show(op)]
        begun = (op for op in work if not self._may_show(op) and (op.fact or op.start < self.now))
        self.hidden = [self._stated(self._wound_down(op)) for op in begun]

    def _may_show(self, operation: Operation) -> bool:
        lot_id = operation.lot_id
        state = self.inputs.states.get(lot_id)
        if state is None or lot_id in self.stalled:
            return operation.is_clean
        if self.lots.is_wanted(lot_id):
            return not self.model.is_cut_short(operation)
        is_live = not (state.is_dropped or self.lots.is_aborted(lot_id))
        return is_live and operation.fact and self.model.shows_held_work

    def _wound_down(self, operation: Operation) -> Operation:
        goes_on = self.lots.is_wanted(operation.lot_id) and operation.lot_id not in self.stalled
        return (
            operation if goes_on or operation.end <= self.now else self.model.wound_down(operation)
        )

    def _stated(self, operation: Operation) -> Operation:
        def stated(activity: Activity) -> Activity:
            if activity.state in REPORTED:
                return activity
            forced = operation.fact and activity.start <= operation.start
            state: State = "unconfirmed" if forced or activity.start < self.now else "frozen"
            return activity if activity.state == state else replace(activity, state=state)

        change = operation.changeover and stated(operation.changeover)
        return replace(operation, steps=tuple(map(stated, operation.steps)), changeover=change)

    def _thaw(self) -> bool:
        """Unreported work that breaks a rule, and is not over, is planned again."""
        of_step = {_place(a): op for op in self.shown for a in self.fixed_steps(op)}
        self.breaches = list(self._find_breaches(self._trial())) if of_step else []
        before = len(self._impossible)
        for step in (broken.activity for broken in self.breaches if broken.activity):
            if (op := of_step.get(_place(step))) is None:
                continue
            begun = op.fact or op.start < self.now
            if begun and not self.model.single_step:
                self._thawed.update([op.key] if step.state == "frozen" else [])
            elif not op.fact and op.end > self.now and not (begun and op.paused):
                self._impossible.add(op.key)
        return len(self._impossible) > before

    def _trial(self) -> Problem:
        """The problem of the shown work alone."""
        names = dict.fromkeys(op.lot_id for op in self.shown if op.lot_id)
        lots: tuple[Lot, ...] = tuple(map(self.model.as_planned, names))
        return MODELS[self.inputs.plant.model].problem.model_construct(
            plant=self.inputs.plant,
            start=self.now,
            lots=lots,
            fixed=tuple(in_order(a for op in self.shown for a in self.fixed_steps(op))),
            residues=tuple(self.residues()),
        )


def is_stalled(event: Operation | Contact) -> bool:
    """Whether it is paused by a stop with no end."""
    return event.end - event.start >= OPEN_ENDED_SECONDS


def _place(activity: Activity) -> tuple[object, ...]:
    name = owner(activity) if activity.kind == CHANGEOVER else activity.subject
    return activity.kind, activity.resource, activity.start, activity.end, name
