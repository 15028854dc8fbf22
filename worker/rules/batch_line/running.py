"""Where a running batch line stands, and what is still on it from the batches before."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from schemas.batch_line import CHANGEOVER, PROCESS, BatchLot, BatchPlant, BatchProblem
from schemas.schedule import Activity, Deviation, Violation
from schemas.times import DAY, seconds
from worker.rules.base import in_order
from worker.rules.batch_line import checks
from worker.rules.batch_line.changeovers import Changeovers, Residues
from worker.rules.batch_line.view import BatchView
from worker.rules.carry import Carried, Situation
from worker.rules.single_step import Settled


def resume(situation: Situation) -> Carried:
    line, changeovers = _settled(situation), Changeovers(cast(BatchPlant, situation.plant))
    # A finished batch stays for a day at least, so that the MES sees its report in a schedule.
    since = situation.now - max(changeovers.longest, DAY)
    gone = {a.lot_id for a in line.work if a.lot_id and a.end <= since}
    work = in_order([*line.work, *_changeovers(line, changeovers)])
    past = tuple(a for a in work if (a.lot_id or a.for_lot) in gone)
    fixed = [a for a in work if (a.lot_id or a.for_lot) not in gone]
    order = tuple(line.former_order().values())
    problem = cast(BatchProblem, situation.problem(fixed, gone, former_sequence=order))
    traces = {name: end for name, end in _traces(situation, line).items() if end > since}
    if not traces:
        return Carried(problem, past, line.memory())
    return Carried(_behind(traces, problem, changeovers), past, line.memory() | {"traces": traces})


def deviations(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    return _settled(situation).deviations(lot_id)


def _settled(situation: Situation) -> Settled:
    return Settled(
        situation, PROCESS, lambda lot, _: seconds(lot.hours), partial(_breaches, situation)
    )


def _breaches(situation: Situation, work: Sequence[Activity]) -> Iterator[Violation]:
    view = BatchView(cast(BatchProblem, situation.problem(work, set())), work)
    for rule in checks.OF_WORK:
        yield from rule.check(view)


def _changeovers(line: Settled, changeovers: Changeovers) -> Iterator[Activity]:
    """The published ones. One that a late batch has run into is shown behind that batch."""
    situation, kept = line.situation, {a.for_lot: a for a in line.changeovers()}
    published = {a.for_lot: a for a in situation.former if a.kind == CHANGEOVER}
    residues, free_at = Residues(changeovers), 0
    for batch in line.work:
        change, lot_type = published.get(batch.lot_id), batch.lot_type or ""
        if batch.lot_id in kept:
            yield kept[batch.lot_id]
        elif change and free_at < batch.start and (wait := residues.wait(lot_type, free_at)):
            end = min(wait.until, batch.start)
            yield situation.presumed(replace(change, start=free_at, end=end, lot_type=lot_type))
        residues.add(batch)
        free_at = max(free_at, batch.end)


def _traces(situation: Situation, line: Settled) -> dict[str, int]:
    """For each type, when a batch was last on the line that has since been held or cancelled.

    The lot leaves the schedule, but its allergens have not left the line.
    """
    traces = dict(situation.memory.get("traces", {}))
    for lot_id, batch in line.planned.items():
        if lot_id not in situation.lots and batch.lot_type and batch.start < situation.now:
            end = min(batch.end, situation.now)
            traces[batch.lot_type] = max(end, traces.get(batch.lot_type, end))
    return traces


def _behind(
    traces: dict[str, int], problem: BatchProblem, changeovers: Changeovers
) -> BatchProblem:
    """The traces' changeovers, put as `not_before`, which every strategy and the rules know."""
    settled = {activity.lot_id for activity in problem.fixed}

    def delayed(lot: BatchLot) -> BatchLot:
        clear = max(end + changeovers.between(name, lot.lot_type) for name, end in traces.items())
        if lot.lot_id in settled or clear <= max(problem.start, lot.not_before or 0):
            return lot
        return lot.model_copy(update={"not_before": clear})

    return problem.model_copy(update={"lots": tuple(map(delayed, problem.lots))})
