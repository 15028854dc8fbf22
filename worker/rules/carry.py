"""What a running plant carries into its next plan, whatever its model."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from schemas.base import Json
from schemas.book import LotState
from schemas.events import CleanActual
from schemas.models import MODELS
from schemas.plant import Lot, Plant
from schemas.problem import Demand, Problem
from schemas.schedule import Activity, Deviation
from schemas.times import DAY, hours_text, local_text

REMEMBERED_SECONDS = 14 * DAY
LIVE = ("released", "started", "completed")

# An actual may differ from its plan by five minutes, or by this share of a shorter duration.
_TOLERATED_SECONDS, _TOLERATED_SHARE = 300, 0.05


@dataclass(frozen=True)
class Situation:
    """A plant at the time `now`. Published work that begins before `horizon` stays.

    `history` is begun work that earlier schedules showed, and `standing` the current schedule's.
    `memory` is what the model returned with the standing schedule's problem.
    `counted_at` is when a configuration last gave a new count of the plant's stock.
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

    @cached_property
    def lots(self) -> dict[str, Lot]:
        """The lots that may appear in a schedule: none that is held, cancelled or withdrawn."""
        kind = MODELS[self.plant.model].lot
        live = ((i, state) for i, state in self.states.items() if state.status in LIVE)
        return {
            lot_id: kind.model_validate(state.data) for lot_id, state in live if not state.is_demand
        }

    @cached_property
    def demands(self) -> dict[str, Demand]:
        kind = MODELS[self.plant.model].demand
        live = ((i, state) for i, state in self.states.items() if state.status in LIVE)
        return {i: kind.model_validate(s.data) for i, s in live if kind and s.is_demand}

    @property
    def former(self) -> list[Activity]:
        return [*self.history, *self.standing]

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
                **fields,
            }
        )


@dataclass(frozen=True)
class Carried:
    """`past` is begun work that the next schedule no longer shows.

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
    situation: Situation, past: Sequence[Activity], part_made: Collection[str] = ()
) -> tuple[list[Activity], list[str]]:
    """The history to keep, and the lots that need no more planning.

    Those are the lots whose work is long past, and the held ones whose work was already over:
    lifting such a hold must not have them made again. A model may keep those in `past` instead.
    """
    cutoff = situation.now - REMEMBERED_SECONDS
    last_end = {a.subject: a.end for a in sorted(past, key=lambda a: a.end) if a.subject}
    done = [lot_id for lot_id, end in last_end.items() if end < cutoff]
    held = {i for i, state in situation.states.items() if state.status == "held"}
    held -= last_end.keys() | set(part_made)
    ends = {a.lot_id: a.end for a in sorted(situation.former, key=lambda a: a.end)}
    done += sorted(i for i in held if i in ends and ends[i] <= situation.now)
    return [a for a in past if last_end.get(a.subject or "", a.end) >= cutoff], done


def timing_deviations(
    situation: Situation, lot_id: str, planned_start: int | None, duration: int
) -> Iterator[Deviation]:
    """How a lot's latest actual differs from the plan."""
    state = situation.states[lot_id]
    tolerated = min(_TOLERATED_SECONDS, _TOLERATED_SHARE * duration)
    if state.completed_at is not None and state.started_at is not None:
        took = state.completed_at - state.started_at
        if abs(took - duration) > tolerated:
            times = f"took {hours_text(took)} instead of {hours_text(duration)}"
            rule = "ran-long" if took > duration else "ran-short"
            yield Deviation(rule, f"Lot {lot_id} {times}.", lot_id)
        return
    verb, actual = "started", state.started_at or 0
    if state.completed_at is not None:
        verb, actual = "ended", state.completed_at
    if planned_start is None:
        yield Deviation("unplanned", f"Lot {lot_id} {verb}, but was in no schedule.", lot_id)
        return
    planned = planned_start + (duration if verb == "ended" else 0)
    if abs(actual - planned) > tolerated:
        side = "late" if actual > planned else "early"
        plan = local_text(planned, situation.plant.zone)
        message = f"Lot {lot_id} {verb} {hours_text(abs(actual - planned))} {side} (plan: {plan})."
        yield Deviation(f"{verb}-{side}", message, lot_id)
