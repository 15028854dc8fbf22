"""The table of `lotline compare`."""

from typing import NamedTuple

from schemas.base import Json
from worker.cli.options import Exit
from worker.cli.outputs import status_of
from worker.cli.terminal import say, say_json, table
from worker.rules.verdict import Verdict

_KPIS_SHOWN = 6


class Run(NamedTuple):
    """`result` is a verdict, or why the strategy gave no schedule."""

    name: str
    seconds: float
    result: Verdict | str


def report(runs: list[Run], as_json: bool) -> Exit:
    valid = [
        (run.result, run.name)
        for run in runs
        if isinstance(run.result, Verdict) and not run.result.violations
    ]
    rows = [_facts(run) for run in runs]
    best = min(valid, key=lambda v: (v[0].rank, v[0].schedule.status != "optimal"), default=None)
    if as_json:
        say_json(rows)
    else:
        _print(rows, best[0] if best else None)
        say(*(f"{row['strategy']}: {row['failure']}" for row in rows if "failure" in row))
        say(*(["", f"Best: {best[1]}"] if best else []))
    return status_of(best[0].schedule) if best and len(valid) == len(runs) else Exit.FAILED


def _facts(run: Run) -> Json:
    facts = {"strategy": run.name, "seconds": round(run.seconds, 2)}
    if isinstance(run.result, str):
        return facts | {"status": "failed", "failure": run.result}
    if run.result.violations:
        return facts | {"status": "invalid", "failure": run.result.violations[0].message}
    schedule = run.result.schedule
    return facts | {
        "made_by": schedule.strategy,
        "status": schedule.status,
        "objective": schedule.objective.model_dump(),
        "kpis": schedule.kpis,
        "left_out": len(schedule.unscheduled),
    }


def _print(rows: list[Json], best: Verdict | None) -> None:
    objective = best.schedule.objective.name if best else "objective"
    others = [name for name in (best.schedule.kpis if best else ()) if name != objective]
    used = [name for name in others if any(row.get("kpis", {}).get(name) for row in rows)]
    names = [objective, "bound", *used[:_KPIS_SHOWN], "left_out", "seconds"]

    def cells(row: Json) -> list[str]:
        goal = row.get("objective", {})
        values = row | row.get("kpis", {}) | goal | {objective: goal.get("value")}
        figures = ("" if values.get(name) is None else f"{values[name]:.10g}" for name in names)
        return [row["strategy"], row["status"], *figures]

    table(["strategy", "status", *names], [cells(row) for row in rows], names)
