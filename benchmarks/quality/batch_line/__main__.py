"""The batch line beside CP-SAT: python -m benchmarks.quality.batch_line"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from benchmarks.quality import table
from benchmarks.quality.batch_line.books import generated
from benchmarks.quality.processes import run_lotline, run_peer
from benchmarks.quality.rows import Measure, Row, judged
from schemas.batch_line import PROCESS, BatchProblem
from schemas.schedule import Activity, Draft
from schemas.times import seconds

PEER = "cp-sat"
SOLVERS = ("auto", "milp-opt", "edd", PEER)


def _drafted(problem: BatchProblem, starts: list[int], bound: float | None) -> Draft:
    batches = tuple(
        Activity(PROCESS, problem.plant.id, at, at + seconds(lot.hours), lot.lot_id, lot.lot_type)
        for lot, at in zip(problem.lots, starts, strict=True)
    )
    return Draft(strategy=PEER, activities=batches, bound=bound)


def _measured(name: str, problem: BatchProblem, solver: str, limit: float, seed: int) -> Row:
    if solver == PEER:
        run = run_peer(problem, "benchmarks.quality.batch_line.cp_sat:solve", _drafted, limit, seed)
    else:
        run = run_lotline(problem, solver, limit, seed)
    return judged(name, problem, Measure("makespan h"), solver, run)


def _read(folder: Path) -> dict[str, BatchProblem]:
    found = {path.stem: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))}
    return {
        name: BatchProblem.model_validate(data)
        for name, data in found.items()
        if isinstance(data, dict) and data.get("plant", {}).get("model") == "batch-line"
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    add = parser.add_argument
    add("--folder", type=Path, metavar="DIR", help="read the inputs instead of generating them")
    add("--seconds", type=float, default=8.0, metavar="N", help="for each solver and input (8)")
    add("--seed", type=int, default=0, metavar="N", help="for the generator and the solvers (0)")
    given = parser.parse_args(arguments)
    if not (given.seconds > 0 and given.seed >= 0):
        parser.error("--seconds must be positive, and --seed at least 0.")
    inputs = _read(given.folder) if given.folder else generated(given.seed)
    if not inputs:
        parser.error(f"There is no batch-line problem in {given.folder}.")
    print(table.HEADING, flush=True)
    for name, problem in inputs.items():
        reference = None
        for solver in SOLVERS:
            row = _measured(name, problem, solver, given.seconds, given.seed)
            reference = reference or row
            print(table.line(row, reference), flush=True)


if __name__ == "__main__":
    main()
