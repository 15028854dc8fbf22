"""Judge a draft: run every rule, work out its figures, and make it a schedule."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from schemas.problem import Problem
from schemas.schedule import (
    NOT_NEEDED,
    Activity,
    Deviation,
    Draft,
    Objective,
    Schedule,
    Unscheduled,
    Violation,
)
from worker.rules.base import BEGUN, CONFIRMED, Figures, Rule, View, slot
from worker.rules.registry import RULES
from worker.rules.wording import with_midnight_hints

Rank = tuple[float, ...]

TOLERANCE = 1e-6


class Shortfall(NamedTuple):
    """The total priority and the number of the lots or demands that are left out."""

    weight: float
    number: float


@dataclass(frozen=True)
class Verdict:
    """`rank` orders schedules of one problem, lower first: the `shortfall`, then the costs.

    `value` is the objective, unrounded. `results` counts each rule's violations.
    """

    schedule: Schedule
    violations: tuple[Violation, ...]
    results: dict[str, int]
    rank: Rank
    value: float

    @property
    def shortfall(self) -> Shortfall:
        weight, number, *_ = self.rank
        return Shortfall(weight, number)

    @property
    def complete(self) -> bool:
        return self.shortfall.number == 0


def breaches_of_fixed_work(problem: Problem) -> Iterator[Violation]:
    """What the problem's fixed work breaks by itself, whatever else is planned."""
    model = RULES[problem.plant.model]
    return _breaches(model.view(problem, problem.fixed, ()), model.of_work)


def _breaches(view: View[Any], rules: Iterable[Rule]) -> Iterator[Violation]:
    return (broken for rule in rules for broken in rule.check(view))


def judge(problem: Problem, draft: Draft) -> Verdict:
    model = RULES[problem.plant.model]
    view = model.view(problem, draft.activities, _of_its_lots(problem, draft.unscheduled))
    violations, deviations = _split(view, _breaches(view, model.rules))
    figures = model.measure(view)
    unscheduled, late = model.explain(view)
    objective, proven = _claims(draft, figures)
    schedule = Schedule(
        plant=problem.plant.id,
        model=problem.plant.model,
        strategy=draft.strategy,
        status="optimal" if proven else "feasible",
        start=problem.start,
        objective=objective,
        kpis=figures.kpis,
        kpis_by_line=figures.kpis_by_line,
        activities=tuple(_with_true_state(view, activity) for activity in view.activities),
        unscheduled=_with_waiting(problem, with_midnight_hints(problem, unscheduled)),
        late=tuple(late),
        deviations=_with_recorded(problem, [*deviations, *view.tolerated()]),
        levels=figures.levels,
        notes=(*draft.notes, *problem.notes),
    )
    broken = Counter(violation.rule for violation in violations)
    missing = sum(left.rule != NOT_NEEDED for left in unscheduled)
    return Verdict(
        schedule,
        tuple(violations),
        {rule.id: broken[rule.id] for rule in model.rules},
        (figures.left_out_weight, missing, *figures.costs),
        figures.value,
    )


def _split(view: View[Any], found: Iterable[Violation]) -> tuple[list[Violation], list[Deviation]]:
    """Work that has begun cannot be planned otherwise, so what it broke blocks nothing."""

    def is_its_own(broken: Violation) -> bool:
        return not broken.activity or broken.activity.start >= (view.problem.configured_at or 0)

    violations, deviations = [], []
    for violation in found:
        state = view.state(violation.activity) if violation.activity else None
        if state not in BEGUN:
            violations.append(violation)
        elif state in CONFIRMED and not violation.is_about_duration and is_its_own(violation):
            deviations.append(Deviation(violation.rule, violation.message, violation.lot_id))
    return violations, deviations


def _of_its_lots(problem: Problem, listed: Sequence[Unscheduled]) -> Sequence[Unscheduled]:
    """A published schedule also lists the waiting lots, which are not the problem's to plan."""
    others = {left.id for left in problem.waiting} - {lot.lot_id for lot in problem.lots}
    return [left for left in listed if left.id not in others]


def _with_waiting(problem: Problem, listed: Sequence[Unscheduled]) -> tuple[Unscheduled, ...]:
    """A lot that can be planned up to a stop with no end waits only if it is left out."""
    if not problem.waiting:
        return tuple(listed)
    left_out = {left.id for left in listed if left.rule != NOT_NEEDED}
    planned = {lot.lot_id for lot in problem.lots} - left_out
    waiting = {left.id: left for left in problem.waiting if left.id not in planned}
    return (*waiting.values(), *(left for left in listed if left.id not in waiting))


def _with_recorded(problem: Problem, found: list[Deviation]) -> tuple[Deviation, ...]:
    named = {(deviation.rule, deviation.lot_id) for deviation in found}
    return (*found, *(d for d in problem.deviations if (d.rule, d.lot_id) not in named))


def _with_true_state(view: View[Any], activity: Activity) -> Activity:
    fixed = view.fixed.get(slot(activity)) if view.fixed else None
    if fixed and activity.for_lot not in (None, fixed.for_lot) and view.may_move(fixed):
        fixed = None  # another lot's changeover has taken its very place
    return fixed or (activity if activity.state is None else replace(activity, state=None))


def _claims(draft: Draft, figures: Figures) -> tuple[Objective, bool]:
    """A bound that the schedule itself refutes is dropped, and the proof with it."""
    value, bound = round(figures.value, 2), draft.bound
    slack = TOLERANCE * max(1.0, abs(figures.value))
    if bound is not None and not (math.isfinite(bound) and bound <= figures.value + slack):
        return Objective(name=figures.objective, value=value), False
    if draft.proven or (bound is not None and bound >= figures.value - slack):
        return Objective(name=figures.objective, value=value, bound=value), draft.proven
    shown = None if bound is None else math.floor(bound * 100 + TOLERANCE) / 100
    return Objective(name=figures.objective, value=value, bound=shown), False
