"""All that plant state is worked out from, and what it carries into the next plan."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from schemas.base import Json
from schemas.book import LotState
from schemas.events import CleanActual
from schemas.models import MODELS
from schemas.names import TypeNames
from schemas.plant import FIRM_AFTER_SECONDS, Lot, Plant
from schemas.problem import Demand, Problem
from schemas.schedule import ABORTED, Activity, Unscheduled
from schemas.times import DAY, local_text

REMEMBERED_SECONDS = 14 * DAY
LIVE = ("released", "started", "completed")
DECIDE = "Send lot.requeued to make the rest, or lot.cancelled."


@dataclass(frozen=True)
class StateInputs:
    """A plant at the time `now`. Published work that begins before `horizon` stays.

    `standing` is the current version's work, and `history` begun work that it does not show.
    `memory` is what came with the standing version's problem. `revisions` are those of the book
    since then, and `retracted` those that reports made which were taken back. Silence counts
    from `expected_since` up to `silent_until`, by default `now`. The rest is as in `Reports`.

    The order of the coming days has stood since `order_since`. `proposed` is a search's work, whose
    order is to be carried into the problem in place of the standing one. It freezes nothing.
    `repairs` is as in `Problem`.
    """

    plant: Plant
    states: dict[str, LotState]
    cleans: Sequence[CleanActual]
    history: Sequence[Activity]
    standing: Sequence[Activity]
    memory: Json
    now: int
    horizon: int
    counted_at: int | None = None
    uncounted: Collection[str] = ()
    revisions: range = range(0)
    retracted: Collection[int] = ()
    expected_since: int | None = None
    silent_until: int | None = None
    order_since: int | None = None
    proposed: Sequence[Activity] | None = None
    repairs: bool = False

    @cached_property
    def type_names(self) -> TypeNames:
        return TypeNames(self.plant)

    @cached_property
    def released(self) -> dict[str, Lot]:
        """Every open lot whose data is known, as it is to be made."""
        kind, found = MODELS[self.plant.model].lot, {}
        for lot_id, state in self.states.items():
            if state.was_released and not state.is_demand:
                lot = self.type_names.respelt(kind.model_validate(state.data))
                found[lot_id] = lot if state.to_make is None else lot.with_amount(state.to_make)
        return found

    @cached_property
    def lots(self) -> dict[str, Lot]:
        """The lots that may appear in a schedule, by their status."""
        return {i: lot for i, lot in self.released.items() if self.states[i].status in LIVE}

    @cached_property
    def demands(self) -> dict[str, Demand]:
        kind = MODELS[self.plant.model].demand
        live = ((i, s) for i, s in self.states.items() if s.is_demand and s.status in LIVE)
        return {i: self.type_names.respelt(kind.model_validate(s.data)) for i, s in live if kind}

    @property
    def aborted(self) -> Iterator[Unscheduled]:
        for lot_id, state in self.states.items():
            if state.status == "aborted":
                when = local_text(state.aborted_at or 0, self.plant.zone)
                yield Unscheduled(lot_id, ABORTED, f"Lot {lot_id} was aborted at {when}. {DECIDE}")

    @property
    def former(self) -> list[Activity]:
        return [*self.history, *self.standing]

    @property
    def to_follow(self) -> Sequence[Activity]:
        """The work whose order and times the next plan keeps, where it can."""
        return self.standing if self.proposed is None else self.proposed

    def _firm_lots(self, fixed: Sequence[Activity]) -> list[str]:
        """Those with published work in the coming days that is not `fixed`."""
        if self.order_since is None or self.now - self.order_since < FIRM_AFTER_SECONDS:
            return []
        until, placed = self.now + self.plant.firm_days * DAY, {(a.lot_id, a.start) for a in fixed}
        ahead = (a for a in self.standing if self.now <= a.start < until)
        return list(
            dict.fromkeys(a.lot_id for a in ahead if a.lot_id and (a.lot_id, a.start) not in placed)
        )

    def cleans_on(self, resource: str) -> list[CleanActual]:
        return [clean for clean in self.cleans if clean.line_in(self.plant) == resource]

    def expects_report(self, end: int) -> bool:
        """Whether work that was planned to end then should be reported."""
        return self.plant.expects_reports and end > (self.expected_since or 0)

    def presumed(self, activity: Activity) -> Activity:
        """Published work of which nothing is reported: taken as begun once its time has come."""
        return replace(activity, state="unconfirmed" if activity.start < self.now else "frozen")

    def problem(self, fixed: Sequence[Activity], gone: set[str], **fields: object) -> Problem:
        """The problem of planning every live lot that is not `gone` into history."""
        since = min([self.now, *(activity.start for activity in fixed)])
        downtime = tuple(entry for entry in self.plant.downtime if entry.end > since)
        lots = {lot_id: lot for lot_id, lot in self.lots.items() if lot_id not in gone}
        if demands := [demand for i, demand in self.demands.items() if i not in gone]:
            fields["demands"] = demands
        return MODELS[self.plant.model].problem.model_validate(
            {
                "plant": self.plant.model_copy(update={"downtime": downtime}),
                "start": self.now,
                "lots": tuple(lots.values()),
                "fixed": tuple(fixed),
                "deviations": [found for i in lots for found in self.states[i].deviations],
                "waiting": list(self.aborted),
                "firm_lots": self._firm_lots(fixed),
                "repairs": self.repairs,
                **fields,
            }
        )


@dataclass(frozen=True)
class NextProblem:
    """The problem to plan next. `past` is finished work that it no longer shows.

    `part_made` are held lots that are not finished, and whose work the model keeps in `memory`.
    """

    problem: Problem
    past: tuple[Activity, ...]
    memory: Json = field(default_factory=dict)
    part_made: frozenset[str] = frozenset()

    @property
    def finished(self) -> set[str]:
        return {activity.subject for activity in self.past if activity.subject}


def to_remember(
    inputs: StateInputs, past: Sequence[Activity], part_made: Collection[str] = ()
) -> tuple[list[Activity], list[str]]:
    """For a model with its own `resume`: the history to keep, and the lots to close.

    Those are the lots whose work is long past, and the held ones whose work was already over:
    lifting such a hold must not have them made again. A model may keep those in `past` instead.
    """
    cutoff = inputs.now - REMEMBERED_SECONDS
    last_end = {a.subject: a.end for a in sorted(past, key=lambda a: a.end) if a.subject}
    done = [lot_id for lot_id, end in last_end.items() if end < cutoff]
    held = {i for i, state in inputs.states.items() if state.status == "held"}
    held -= last_end.keys() | set(part_made)
    ends = {a.lot_id: a.end for a in sorted(inputs.former, key=lambda a: a.end)}
    done += sorted(i for i in held if i in ends and ends[i] <= inputs.now)
    return [a for a in past if last_end.get(a.subject or "", a.end) >= cutoff], done
