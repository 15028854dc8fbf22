"""Every strategy on one book, judged by the rules."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.quality.processes import Run, run_lotline
from benchmarks.quality.rows import Measure, Row, judged
from schemas.problem import Problem
from strategies import registry
from strategies.base import Search
from worker.rules.verdict import judge

HEURISTICS = ("ddga", "saga", "lrga")
STRATEGIES = (*HEURISTICS, "milp-opt", "auto")


@dataclass(frozen=True)
class Result:
    """`makers` and `kpis` are those of each strategy's last schedule."""

    rows: dict[str, Row]
    makers: dict[str, str]
    kpis: dict[str, dict[str, int | float]]

    def cost(self, strategy: str) -> float | None:
        """None unless the strategy itself made a valid and complete schedule."""
        stood_in = strategy == "lrga" and self.makers.get(strategy) != strategy
        return None if stood_in else self.rows[strategy].value

    @property
    def best(self) -> float | None:
        return min((r.value for r in self.rows.values() if r.value is not None), default=None)

    @property
    def bound(self) -> float:
        return max(row.bound or 0.0 for row in self.rows.values())

    @property
    def proven(self) -> bool:
        return self.best is not None and self.bound >= self.best - 1e-6


def measured(problem: Problem, strategies: Sequence[str], seconds: float, seed: int) -> Result:
    result = Result({}, {}, {})
    for name in strategies:
        run = (_in_process if name in HEURISTICS else run_lotline)(problem, name, seconds, seed)
        result.rows[name] = judged("", problem, Measure("cost"), name, run)
        if run.answers:
            draft = run.answers[-1][1]()
            result.makers[name] = draft.strategy
            result.kpis[name] = judge(problem, draft).schedule.kpis
    return result


def _in_process(problem: Problem, name: str, seconds: float, seed: int) -> Run:
    """Starting a process would take longer than these strategies do."""
    strategy = registry.find(problem.plant.model, name)
    began = time.monotonic()
    draft = strategy.plan(problem, strategy.options(), Search(began + seconds, seed))
    took = time.monotonic() - began
    return Run([(took, lambda: draft)], took, notes=list(draft.notes))
