"""A run's figures, all of them taken from Lotline's rules and none from the solver."""

from dataclasses import dataclass, field

from benchmarks.quality.processes import Run
from schemas.problem import Problem
from worker.rules.verdict import TOLERANCE, Verdict, judge

# Answers closer in time than this factor cannot be told apart on a log axis.
_TIME_STEP = 1.05


@dataclass(frozen=True)
class Measure:
    """The model's objective less `offset`, the part of it that no schedule can change."""

    name: str
    offset: float = 0.0


@dataclass
class Row:
    """Without a valid and complete schedule `value` is None, and `outcome` says why."""

    input: str
    measure: str
    solver: str
    seconds: float
    megabytes: float
    outcome: str
    notes: list[str]
    value: float | None = None
    bound: float | None = None
    proven: bool = False
    incumbents: list[tuple[float, float]] = field(default_factory=list)


def judged(name: str, problem: Problem, measure: Measure, solver: str, run: Run) -> Row:
    outcome = run.declined or "none found"
    row = Row(name, measure.name, solver, run.seconds, run.megabytes, outcome, list(run.notes))
    if not run.answers:
        return row
    *interim, (last_at, make_last) = run.answers
    next_at = 0.0
    for (at, make), (following_at, _) in zip(interim, run.answers[1:], strict=True):
        if following_at >= next_at:
            next_at = following_at * _TIME_STEP
            _note_incumbent(row, at, judge(problem, make()), measure)
    draft = make_last()
    verdict = judge(problem, draft)
    _note_incumbent(row, last_at, verdict, measure)
    if verdict.violations:
        row.outcome = "invalid"
        row.notes.append(verdict.violations[0].message)
    elif not verdict.complete:
        row.outcome = f"{verdict.shortfall.number:.0f} left out"
    else:
        row.outcome, row.value = "valid", verdict.value - measure.offset
        bound = verdict.value if draft.proven and draft.bound is None else draft.bound
        if bound is not None and verdict.schedule.objective.bound is None:
            row.notes.append("its own schedule refutes its bound")
        elif bound is not None:
            row.proven = draft.proven or bound >= verdict.value - TOLERANCE * max(1, verdict.value)
            row.bound = row.value if row.proven else max(0.0, bound - measure.offset)
    return row


def _note_incumbent(row: Row, at: float, verdict: Verdict, measure: Measure) -> None:
    value = verdict.value - measure.offset
    better = not row.incumbents or value < row.incumbents[-1][1] - TOLERANCE
    if better and verdict.complete and not verdict.violations:
        row.incumbents.append((at, value))
