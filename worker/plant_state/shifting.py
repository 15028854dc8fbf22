"""One resource's unreported work, held against its reports, its stops and the time.

Published work is taken in its published order, as a floor goes on with its list. Each operation
is shifted behind what came before it (right-shift rescheduling), and is then presumed, frozen,
given up, or, where reports are expected and none has come, overdue or passed over.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from schemas.schedule import Activity
from worker.plant_state.history import is_next
from worker.plant_state.lots import Lots
from worker.plant_state.operations import CHANGEOVER, Operation, tolerance
from worker.plant_state.residue import Cause, Condition, Contact


class Shifting:
    """Works out one resource as it is made. `work` is then the operations that stand, in order.

    `facts` are its reported operations, and `presumed` its other published ones. `unreported` has
    the lots that are known to be passed over, and `impossible` the keys of operations that break a
    rule where they are. Where crews are shared, `loose` are those of the frozen time that will be
    planned again, each where it would come in its order.
    """

    def __init__(
        self,
        lots: Lots,
        facts: Sequence[Operation],
        presumed: Iterable[Operation],
        contacts: Sequence[Contact],
        unreported: Mapping[str, Contact],
        impossible: set[object],
    ) -> None:
        self._lots, self._model, self._now = lots, lots.model, lots.inputs.now
        self._silence, self._impossible, self._facts = lots.silence, impossible, deque(facts)
        self._overdue = {c.lot_id: c for c in contacts if c.cause is Cause.OVERDUE}
        self._unreported = unreported
        self._coming = deque(sorted(contacts, key=lambda contact: contact.end))
        self._condition = self._known = Condition()  # with and without what is only supposed
        self._gained = 0  # how much sooner than published the work so far has ended
        self._unseen_before: Operation | None = None  # the fact that has passed a lot over
        self._upset = False  # work that has not begun keeps its order, so all of it goes then
        self.work: list[Operation] = []
        self.loose: list[Operation] = []
        self.contacts: list[Contact] = []
        for operation in presumed:
            self._place(operation)
        while self._facts:
            self._take_fact()
        self.contacts += self._coming

    def _place(self, operation: Operation) -> None:
        """Decide what has become of one unreported operation, given all that came before it."""
        if known := self._unreported.get(operation.lot_id):
            while self._facts and self._facts[0].start < known.end:
                self._take_fact()
            return self._pass_over(operation, known.start)
        silence = self._silence
        awaited, unseen = silence.awaits_start(operation), silence.may_pass_unseen(operation)
        soonest = self._take_facts_before(operation, unseen)
        own = self._take_contacts_before(operation)
        if unseen and self._facts and self._is_passed_over(operation, soonest, own):
            return None
        if unseen and (later := self._next_unreleased_start(operation)):
            return self._note(Cause.UNREPORTED, operation, operation.start, later)
        if not self._lots.is_near(operation):
            return self._keep_contact(own)
        if own is None and (since := self._was_free_since(operation)):
            if not awaited and since + operation.length <= operation.start:
                return self._note(Cause.UNREPORTED, operation, since, operation.start)
            own = self._lots.contact(Cause.OVERDUE, operation, since, operation.start)
        elif own is None:
            self._note_if_displaced(operation)
        need, ready = self._preparation(operation)
        placed = self._shifted(operation, ready, need)
        if self._facts:
            own = None  # reported work has taken its place
        elif awaited and silence.is_start_overdue(placed):
            since = max(self._condition.free_at, own.start if own else placed.start)
            own = self._lots.contact(Cause.OVERDUE, placed, since, silence.until)
            placed = self._slid(placed)
        else:
            placed = silence.overrun(placed)
        fitted = self._fitted(placed, operation)
        if self._is_missed(placed, fitted):
            return self._note(Cause.CLEAN_MISSED, placed, placed.start, self._facts[0].start)
        if fitted is None:
            return self._keep_contact(own)
        if not self._stands(fitted, operation):
            self._set_free(operation, fitted, need)
            return self._keep_contact(own)
        # While the lot is still next, it is its own product that may be on the resource.
        self.contacts += [own] if own else []
        return self._keep(fitted)

    def _is_passed_over(self, operation: Operation, soonest: int, own: Contact | None) -> bool:
        """If it could have begun before the next reported work, it is noted as maybe made."""
        if self._unseen_before is not self._facts[0]:
            ready = self._preparation(operation, sooner=operation.start - soonest)[1]
            soonest = max(soonest, self._condition.free_at if own else ready)
        if soonest + tolerance(operation.length) >= self._facts[0].start:
            return False
        self._pass_over(operation, soonest)
        self._note(Cause.UNREPORTED, operation, soonest, self._facts[0].start)
        return True

    def _next_unreleased_start(self, operation: Operation) -> int | None:
        """A lot that is not released yet is later work too, if its report names this resource."""
        states = self._lots.inputs.states
        for contact in (c for c in self._coming if c.cause is Cause.UNRELEASED):
            is_later = operation.start + tolerance(operation.length) < contact.start
            if is_later and states[contact.lot_id or ""].resource == operation.resource:
                return contact.start
        return None

    def _pass_over(self, operation: Operation, start: int) -> None:
        """If it was made unseen from then on, the work behind it may have been too."""
        overrun = operation.end - self._model.nominal_end(operation)
        self._gained = operation.start - start + overrun
        self._unseen_before = self._facts[0] if self._facts else None

    def _is_missed(self, placed: Operation, fitted: Operation | None) -> bool:
        """Whether it is a clean that should have been reported before the next reported work."""
        if not (self._facts and self._silence.awaits_clean(placed)):
            return False
        has_begun = placed.start + tolerance(placed.length) < self._facts[0].start
        return has_begun and (fitted is None or self._silence.is_end_overdue(fitted))

    def _was_free_since(self, operation: Operation) -> int | None:
        """Since when it could have begun, if it has waited for a clean that was over all along."""
        clean, lots = self._condition.last, self._lots
        if self._facts or not (operation.lot_id and clean and clean.is_clean and clean.fact):
            return None
        if not clean.planned or not operation.start <= clean.planned[1] <= self._now:
            return None
        due = self._model.retimed(clean, clean.planned[0]).end
        ready = max(lots.not_before(operation.lot_id), lots.known_since(operation.lot_id))
        since = max(self._condition.free_at, due, ready)
        return since if since + tolerance(operation.length) < operation.start else None

    def _note_if_displaced(self, operation: Operation) -> None:
        """What was due behind a lot whose end is overdue may have begun, if only its changeover."""
        last, lot_id, until = self._condition.last, operation.lot_id, self._silence.until
        since = (operation.changeover or operation.first).start
        if last and lot_id and since < until and self._follows_overrun and not last.is_clean:
            own = (c for c in self.contacts if (c.cause, c.lot_id) == (Cause.DISPLACED, lot_id))
            earlier = [contact for contact in own if contact.end > last.start]
            self.contacts = [contact for contact in self.contacts if contact not in earlier]
            since = min([since, *(contact.start for contact in earlier)])
            self._note(Cause.DISPLACED, operation, since, until)

    def _set_free(self, former: Operation, placed: Operation, need: int) -> None:
        """The operation will be planned again. Note what it has left, or may have."""
        awaited = self._silence.awaits_start(former)
        self._loosen(placed, need)
        self._give_up(self._with_begun_changeover(placed, former), self._now)
        was_due = former.start < self._now
        if was_due and self._now <= placed.start and not (awaited or self._facts):
            self._hold_back(former)

    def _take_facts_before(self, operation: Operation, unseen: bool) -> int:
        """Keep the facts that precede the operation. Returns the soonest that it could start."""
        while True:
            start = operation.start
            if unseen:
                start = max(start - self._gained, self._lots.known_since(operation.lot_id))
                overdue = self._overdue.get(operation.lot_id)
                if overdue and overdue.end > self._known.free_at:
                    start = min(start, overdue.start)
            fact = self._facts[0] if self._facts else None
            earlier = fact and fact.planned and fact.planned < (operation.planned or (0, 0))
            if fact is None or not (earlier or fact.end <= start):
                return start
            self._take_fact()

    def _take_fact(self) -> None:
        fact = self._facts.popleft()
        self._take_contacts_before(fact)
        in_doubt, self._condition = self._condition, self._known
        need = self._need(fact)
        # Where it counts towards later lots too, none is supposed that a version had not shown.
        is_unshown = fact.changeover is None or (
            self._model.every_earlier_lot_counts and fact.changeover.start >= fact.start
        )
        change = None if is_unshown else self._changeover(fact, need)
        self._condition = in_doubt
        self._keep(replace(fact, changeover=change, unprepared=bool(need) and not change))

    def _take_contacts_before(self, operation: Operation) -> Contact | None:
        """Keep the contacts that precede the operation. Returns its own, if it is overdue."""
        own = None
        while self._coming and self._coming[0].end <= operation.start:
            contact = self._coming.popleft()
            if contact is self._overdue.get(operation.lot_id) and is_next(operation, contact):
                own = contact if contact.end > self._condition.free_at else None
            else:
                self._keep_contact(contact)
        return own

    def _need(self, operation: Operation) -> int:
        """The changeover that the operation needs, from the worst type that may be there."""
        lot_type, types = operation.lot_type, self._condition.lot_types
        model = self._model.as_of(operation.start) if operation.fact else self._model
        change, resource = model.changeover_on, operation.resource
        return max((change(resource, t, lot_type) for t in types if lot_type), default=0)

    def _preparation(self, operation: Operation, sooner: int = 0) -> tuple[int, int]:
        """The length of the operation's changeover, and when the resource can be ready for it."""
        need, change, last = self._need(operation), operation.changeover, self._condition.last
        free_at = self._condition.free_at
        ends = (contact.end for contact in self._condition.contacts if contact.is_remembered())
        gap = operation.start - max([last.planned[1], *ends]) if last and last.planned else -1
        if operation.start < self._now and gap >= 0:
            # Begun work got the changeover that was published, whatever is asked for today.
            need = min(need, change.end - change.start if change else 0)
        if not need:
            return 0, free_at
        begin = max(free_at, self._soonest_changeover(operation, need) - sooner)
        return need, self._model.changeover_stops(operation.resource).clear_from(begin, need) + need

    def _soonest_changeover(self, operation: Operation, need: int) -> int:
        """Time in which a resource stood idle is no changeover, unless a version showed one."""
        if (change := operation.changeover) and change.start < self._now:
            return change.start
        if operation.start < self._now or operation.fact:
            return operation.start - need if change else 0
        return max(self._now, min(change.start, operation.start - need) if change else 0)

    def _shifted(self, operation: Operation, ready: int, need: int) -> Operation:
        """The operation at its published start, or as soon after as the resource allows."""
        model, start = self._model, max(operation.start, ready)
        stopped = model.outages(operation.resource).within(start, start + operation.length)
        if not operation.is_clean and (stopped or start > operation.start):
            start = model.as_of(start).first_start(operation, start, whole=False)
            if start >= self._now:
                start = model.first_start(operation, start, whole=True)
        elif operation.is_clean:
            start = model.first_staffed(operation, start)
        shifted = self._lots.refitted(operation, start)
        return replace(shifted, changeover=self._changeover(shifted, need))

    def _slid(self, operation: Operation) -> Operation:
        """An overdue operation, put off until the present."""
        start = self._model.first_start(operation, self._silence.until, whole=True)
        return replace(self._model.retimed(operation, start), overdue=True)

    def _changeover(self, operation: Operation, need: int) -> Activity | None:
        """The published changeover if it still serves, or else one of `need` seconds or less."""
        change, free_at, now = operation.changeover, self._condition.free_at, self._now
        stops = self._model.changeover_stops(operation.resource)
        if change and free_at <= change.start and change.end <= operation.start:
            whole = change.end - change.start >= need and not stops.within(change.start, change.end)
            if whole and (need or change.start < now or self._model.every_earlier_lot_counts):
                return change
        if not need:
            return None
        start = max(free_at, operation.start - need)
        if change and change.start < max(free_at, now):
            start = min(start, stops.clear_from(max(free_at, change.start), need))
        elif not operation.fact and operation.start >= now:
            start = max(start, now)
        end = min(start + need, operation.start)
        names = (None, operation.lot_type, operation.lot_id)
        return Activity(CHANGEOVER, operation.resource, start, end, *names) if start < end else None

    def _fitted(self, placed: Operation, former: Operation) -> Operation | None:
        """As much of the operation as the next fact and any stop leave. None if it is given up."""
        fact, slack = self._facts[0] if self._facts else None, tolerance(placed.length)
        if placed.start > former.start + slack and self._lots.is_brought_back(former):
            return None  # no version has shown it there, so nobody has followed it
        if fact and placed.end > fact.start:
            start = max(self._condition.free_at, min(placed.start, fact.start - placed.length))
            room = fact.start - placed.start
            has_room = former.end <= fact.start + slack and 2 * room >= placed.length
            if has_room and (self._model.single_step or placed.start == former.start):
                squeezed = placed.of_steps(former.steps).ending(fact.start)
                squeezed = squeezed.beginning(min(start, squeezed.first.end))
                return replace(
                    squeezed, changeover=self._changeover(squeezed, self._need(squeezed))
                )
            if done := self._model.done_before(placed, fact.start):
                return done
            self._upset |= not placed.is_clean
            if not placed.start < fact.start <= placed.start + slack:
                self._give_up(placed, fact.start)
            return None
        if not fact and self._may_be_spoilt(former) and (at := self._spoilt_at(placed)):
            self._upset = True
            self._give_up(self._with_begun_changeover(placed, former), at)
            if former.lot_id in self._lots.published.restored and at <= former.start < self._now:
                # The right report may be about to follow the retraction, and name no resource.
                self._note(Cause.DISPLACED, former, former.start, min(self._now, former.end))
            return None
        return placed

    def _may_be_spoilt(self, operation: Operation) -> bool:
        """Work that has left the schedule may lack its clean only because that is forgotten."""
        if self._lots.is_shown_since(operation):
            return True
        clean = None if operation.is_clean else self._condition.clean
        return bool(clean and self._model.breach(operation.resource, clean.end, operation.end))

    def _spoilt_at(self, operation: Operation) -> int | None:
        """When a stop or an abort ended the operation, or kept it from beginning."""
        model = self._model
        if operation.is_clean:
            stops = model.outages(operation.resource).within(operation.start, operation.end)
            if stops and operation.start < (until := min(self._now, stops[0][0])):
                self._note(Cause.CLEAN_BROKEN_OFF, operation, operation.start, until)
            self._condition = (
                replace(self._condition, needs_clean=True) if stops else self._condition
            )
            return operation.start if stops else None
        if model.is_breached(operation.resource, self._condition, operation.start):
            return min(operation.start, self._now)
        at = model.breach(operation.resource, operation.start, operation.end)
        return at if at is None or operation.start < self._now else self._now

    def _stands(self, placed: Operation, former: Operation) -> bool:
        """Whether the operation is begun or frozen, as opposed to free to be planned again."""
        if placed.key in self._impossible:
            return False
        if placed.start > former.start and self._lots.was_held_by(placed.lot_id, placed.start):
            return former.start < self._now and not self._model.single_step
        if placed.start < self._now and not (placed.overdue and self._silence.awaits_start(placed)):
            return True
        if placed.resource not in self._lots.inputs.plant.resources:
            return False
        outages = self._model.outages(placed.resource)
        since = outages.standing_since
        down = outages.within(placed.start, placed.end) or (since and since <= placed.start)
        prepared = placed.changeover is not None and placed.changeover.start < self._now
        due = (former.changeover or former.first).start < self._now
        is_overdue = placed.overdue or (due and self._follows_overrun)
        pinned = prepared or bool(is_overdue and self._model.keeps_overdue_work)
        if down or not (pinned or placed.start == former.start):
            self._upset = True
            return False
        return self._lots.is_wanted(placed.lot_id) and (pinned or not self._upset)

    def _loosen(self, operation: Operation, need: int) -> None:
        if self._model.shares_crews and self._lots.is_wanted(operation.lot_id):
            ready = self.loose[-1].end + need if self.loose else 0
            since = max(operation.start, self._now, ready)
            start = self._model.first_start(operation, since, whole=True)
            self.loose.append(self._model.retimed(operation, start))

    @property
    def _follows_overrun(self) -> bool:
        """Whether the last operation's end is overdue. If unreported, the next may have begun."""
        last = self._condition.last
        return last is not None and last.overdue and last.start < self._now

    def _hold_back(self, operation: Operation) -> None:
        """Keep the resource until now, so that later work is not presumed begun either."""
        if self._lots.is_wanted(operation.lot_id):
            free_at = max(self._now, self._condition.free_at)
            self._condition = replace(self._condition, free_at=free_at)

    def _with_begun_changeover(self, placed: Operation, former: Operation) -> Operation:
        """The operation with its published changeover, if that had begun before a stop."""
        change, outages = former.changeover, self._model.changeover_stops(former.resource)
        if change is None or not self._condition.free_at <= change.start < self._now:
            return placed
        was_down = outages.clear_from(change.start) > change.start
        return placed if was_down else replace(placed, changeover=change)

    def _give_up(self, operation: Operation, at: int) -> None:
        """Note what an operation that will be planned again had put on the resource by `at`."""
        change = operation.changeover
        if operation.is_clean:
            return
        if operation.start < min(at, self._now) and not self._silence.awaits_start(operation):
            self._note(Cause.GIVEN_UP, operation, operation.start, min(at, operation.end))
        elif operation.start < min(at, self._now) and not operation.overdue:
            self._note(Cause.SET_UP, operation, operation.start, min(at, self._now))
        elif change and change.start < min(at, self._now):
            self._note(Cause.SET_UP, operation, change.start, min(at, self._now, change.end))

    def _note(self, cause: Cause, operation: Operation, start: int, end: int) -> None:
        self._keep_contact(self._lots.contact(cause, operation, start, end))

    def _keep_contact(self, contact: Contact | None) -> None:
        if contact:
            self.contacts.append(contact)
            self._condition = self._condition.after(contact)
            self._known = self._known if contact.is_supposed else self._condition

    def _keep(self, operation: Operation) -> None:
        self.work.append(operation)
        aborted = self._lots.is_aborted(operation.lot_id)
        self._condition = self._known = self._condition.after(operation, aborted=aborted)
        self._gained = max(0, operation.planned[1] - operation.end) if operation.planned else 0
