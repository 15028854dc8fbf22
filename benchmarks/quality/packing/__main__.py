"""Packing lines beside a plain CP-SAT model: python -m benchmarks.quality.packing"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.quality import table
from benchmarks.quality.packing.books import generated
from benchmarks.quality.processes import run_lotline, run_peer
from benchmarks.quality.rows import Measure, judged
from schemas.models import read_problem
from schemas.packing import PROCESS, SHIP, PackingProblem
from schemas.schedule import Activity, Draft, Unscheduled

PEER = "cp-sat"
SOLVERS = ("auto", "milp-opt", "edd", PEER)


def drafted(problem: PackingProblem, plan: Any, bound: float | None) -> Draft:
    zero, activities = problem.start, []
    for number, line, start, end in plan["runs"]:
        lot = problem.lots[number]
        activities.append(
            Activity(PROCESS, line, zero + start, zero + end, lot.lot_id, lot.lot_type)
        )
    types = {demand.demand_id: demand.lot_type for demand in problem.demands}
    activities += [
        Activity(SHIP, problem.plant.id, zero + at, zero + at, lot_type=types[name], demand_id=name)
        for name, at in plan["ships"].items()
    ]
    run = {activity.lot_id for activity in activities}
    left = [Unscheduled(lot.lot_id, "not-needed") for lot in problem.lots if lot.lot_id not in run]
    return Draft(strategy=PEER, activities=tuple(activities), unscheduled=tuple(left), bound=bound)


def _read(folder: Path) -> dict[str, PackingProblem]:
    paths = sorted(folder.glob("packing*.json"))
    read = {path.stem: read_problem(json.loads(path.read_text())) for path in paths}
    return {name: problem for name, problem in read.items() if isinstance(problem, PackingProblem)}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.quality.packing", description=__doc__)
    add = parser.add_argument
    add("--folder", type=Path, metavar="DIR", help="read packing*.json instead of generating")
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    add("--seconds", type=float, default=8.0, metavar="N", help="for each solver and input (8)")
    add("--seed", type=int, default=0, metavar="N", help="for the generator and the solvers (0)")
    given = parser.parse_args(arguments)
    if not (given.seconds > 0 and given.seed >= 0):
        parser.error("--seconds must be positive, and --seed at least 0.")
    inputs = _read(given.folder) if given.folder else generated(given.seed)
    if not inputs:
        parser.error(f"There is no packing*.json in {given.folder}.")
    print(table.HEADING, flush=True)
    for name, problem in inputs.items():
        reference = None
        for solver in sorted(set(given.solvers), key=SOLVERS.index):
            if solver == PEER:
                peer = "benchmarks.quality.packing.cp_sat:solve"
                run = run_peer(problem, peer, drafted, given.seconds, given.seed)
            else:
                run = run_lotline(problem, solver, given.seconds, given.seed)
            row = judged(name, problem, Measure("cost"), solver, run)
            reference = row if solver == SOLVERS[0] else reference
            print(table.line(row, reference), flush=True)


if __name__ == "__main__":
    main()
