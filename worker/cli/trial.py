"""The work of `lotline what-if`: intake and planning, in a transaction that only reads."""

import json
import time
import uuid
from collections.abc import Sequence

from integration.streams.inbox import Arrival
from schemas import changes
from schemas.base import Json
from schemas.errors import InputError
from schemas.jsontext import read_json
from schemas.schedule import Schedule
from schemas.senders import Register
from strategies import registry
from worker.cli.display import headline, show_changes, show_exceptions, violation_lines
from worker.cli.inputs import overridden
from worker.cli.options import Exit
from worker.cli.outputs import status_of
from worker.cli.planning import solved
from worker.cli.submitting import report
from worker.cli.terminal import say, say_json, tell
from worker.intake.transaction import IntakeTransaction
from worker.planning.fast import candidate_of
from worker.planning.watchdog import StrategyError
from worker.release.improvement import is_worth
from worker.release.sameness import says_the_same
from worker.rules.verdict import judge
from worker.runtime.services import Services
from worker.snapshot.snapshot import Snapshot


def run(services: Services, texts: Sequence[str], time_limit: float | None, as_json: bool) -> Exit:
    now = services.clock()
    with services.database.read() as connection:
        transaction = IntakeTransaction(connection, now, register=Register())
        replies = [transaction.take(Arrival.of(_completed(text))) for text in texts]
        snapshots = [Snapshot.of(book, now) for book in transaction.changed.values()]
    if not all([report(reply) for reply in replies]):  # noqa: C419 (every reply is told)
        return Exit.BAD_INPUT
    outcomes = [(snapshot, _planned(snapshot, time_limit)) for snapshot in snapshots]
    if as_json:
        say_json({"plants": [_facts(snapshot, schedule) for snapshot, schedule in outcomes]})
    else:
        for snapshot, schedule in outcomes:
            _show(snapshot, schedule)
        say("Nothing was recorded or published." if outcomes else "Nothing would change.")
    return max((status_of(schedule) for _, schedule in outcomes), default=Exit.DONE)


def _completed(text: str) -> str:
    """An event that is only tried needs no identity."""
    try:
        event = read_json(text)
    except InputError:
        return text
    identity = {"specversion": "1.0", "source": "what-if", "id": str(uuid.uuid4())}
    if not isinstance(event, dict):
        return text
    return json.dumps(event | {k: v for k, v in identity.items() if event.get(k) is None})


def _planned(snapshot: Snapshot, time_limit: float | None) -> Schedule:
    problem, plant = snapshot.problem, snapshot.problem.plant
    verdict = judge(problem, candidate_of(snapshot, registry.fast_names(plant)[0]).draft)
    if time_limit is not None and registry.is_slow(plant):
        searched = solved(overridden(problem, time_limit=time_limit), time.monotonic())
        if not searched.violations and is_worth(problem, verdict, searched):
            verdict = searched
    if verdict.violations:
        tell(*violation_lines(verdict.violations))
        raise StrategyError(f"The schedule by {verdict.schedule.strategy} would be refused.")
    return verdict.schedule


def _facts(snapshot: Snapshot, schedule: Schedule) -> Json:
    standing = snapshot.standing.schedule if snapshot.standing else None
    finished = snapshot.state.finished
    return {
        "plant": schedule.plant,
        "standing_version": snapshot.version or None,
        "would_publish": standing is None
        or not says_the_same(standing, schedule, snapshot.state.past),
        "changes": changes.between(standing, schedule, finished),
        "schedule": schedule.as_json(),
    }


def _show(snapshot: Snapshot, schedule: Schedule) -> None:
    facts = _facts(snapshot, schedule)
    if not facts["would_publish"]:
        say(f"Plant {schedule.plant}: version {snapshot.version} would stand as it is.", "")
        return
    say(f"Plant {schedule.plant}")
    if snapshot.standing:
        say(f"Version {snapshot.version}: {headline(snapshot.standing.schedule)}")
    say(f"Version {snapshot.version + 1} would be: {headline(schedule)}", "")
    show_changes(facts["changes"], snapshot.problem.plant.zone)
    show_exceptions(schedule)
    say("")
