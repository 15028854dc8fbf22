"""Replaying a version from the trail alone: its input, its rules, and its strategy if it can be."""

from dataclasses import dataclass, field

from integration.store.configurations import problem_of
from schemas.audit import Record
from schemas.base import Json
from schemas.errors import LotlineError
from schemas.jsontext import sha256
from schemas.problem import Problem
from schemas.schedule import Draft, Schedule
from schemas.version import __version__
from strategies import registry
from worker.planning.watchdog import run_fast
from worker.rules.verdict import judge


@dataclass
class Replay:
    """`findings` went as recorded, and `faults` did not."""

    findings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def replay(record: Record, text: str) -> Replay:
    """`text` is the stored schedule that the record published."""
    if record.hash != record.true_hash() or sha256(text) != record.new["schedule_sha256"]:
        return Replay(
            faults=["The record or its schedule was changed. Run `lotline audit verify`."]
        )
    method = record.details
    if "input" not in method:
        return Replay(["It was recovered after a restore, without its input: nothing to replay."])
    problem, stored = problem_of(method["input"]), Schedule.model_validate_json(text)
    work = Draft(strategy="", activities=stored.activities, unscheduled=stored.unscheduled)
    verdict, result = judge(problem, work), Replay()
    result.faults += [f"[{broken.rule}] {broken.message}" for broken in verdict.violations]
    if verdict.schedule.kpis != stored.kpis:
        result.faults.append("Its KPIs are not those of its activities.")
    if not result.faults:
        lots = f"{len(problem.lots):,} lots"
        result.findings.append(f"All {len(verdict.results)} rules hold on its input of {lots}.")
    _run_again(method, problem, stored, result)
    return result


def _run_again(method: Json, problem: Problem, stored: Schedule, result: Replay) -> None:
    name = method["strategy"]
    if not method["deterministic"]:
        result.findings.append(f"{name} searches against the clock, so it is not run again.")
        return
    try:
        strategy = registry.find(problem.plant.model, name)
        options = strategy.options.model_validate({**strategy.unrecorded, **method["options"]})
        draft = run_fast(strategy, options, problem)
    except LotlineError as error:
        result.faults.append(f"{name} could not be run again: {error}")
        return
    # A stand-in's notes tell of the failure before it, which is no part of its work.
    again = judge(problem, draft).schedule.model_copy(update={"notes": stored.notes})
    if again == stored:
        result.findings.append(f"{name} reproduces the schedule exactly.")
    elif _unworded(again) == _unworded(stored):
        result.findings.append(f"{name} reproduces the schedule, and now words it otherwise.")
    else:
        made = f"It was made by Lotline {method['software']}, and this is {__version__}."
        result.faults.append(f"{name} gives another schedule. {made}")


def _unworded(schedule: Schedule) -> Json:
    """Without the sentences and the label, which a later release may put better."""
    data: Json = schedule.as_json() | {"strategy": None}
    for name in ("unscheduled", "late"):
        data[name] = [entry | {"reason": None} for entry in data.get(name, ())]
    return data
