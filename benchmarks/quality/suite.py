"""The command that sets one model's strategies beside its peers, on generated or given problems."""

import argparse
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from benchmarks.quality import table
from benchmarks.quality.processes import run_lotline, run_peer
from benchmarks.quality.rows import Measure, Row, judged
from schemas.models import read_problem
from schemas.problem import Problem
from schemas.schedule import Draft


@dataclass(frozen=True)
class Peer:
    """`solver` is its `module:function`, and `drafted` makes a draft of what that reports."""

    name: str
    solver: str
    drafted: Callable[[Any, Any, float | None], Draft]


@dataclass(frozen=True)
class Suite:
    """The figures are ratios to the first of `strategies`."""

    model: str
    measure: str
    strategies: Sequence[str]
    generated: Callable[[int], Mapping[str, Problem]]
    peers: Sequence[Peer] = ()

    def main(self, arguments: Sequence[str] | None = None) -> None:
        solvers = [*self.strategies, *(peer.name for peer in self.peers)]
        parser = argparse.ArgumentParser(description=f"The {self.model} model's strategies.")
        add = parser.add_argument
        add("--folder", type=Path, metavar="DIR", help="read the inputs instead of generating them")
        add("--only", nargs="+", default=["*"], metavar="GLOB", help="inputs, by name")
        add("--solvers", nargs="+", choices=solvers, default=solvers)
        add("--seconds", type=float, default=8.0, metavar="N", help="for each solver and input (8)")
        add("--seed", type=int, default=0, metavar="N", help="for generator and solvers (0)")
        given = parser.parse_args(arguments)
        if not (given.seconds > 0 and given.seed >= 0):
            parser.error("--seconds must be positive, and --seed at least 0.")
        found = (
            problems_in(given.folder, self.model) if given.folder else self.generated(given.seed)
        )
        names = [name for name in found if any(fnmatch(name, glob) for glob in given.only)]
        if not names:
            parser.error(f"No input to run. Found: {', '.join(found) or 'none'}.")
        print(table.HEADING, flush=True)
        for name in names:
            reference = None
            for solver in sorted(set(given.solvers), key=solvers.index):
                row = self._measured(name, found[name], solver, given.seconds, given.seed)
                reference = row if solver == solvers[0] else reference
                print(table.line(row, reference), flush=True)

    def _measured(self, name: str, problem: Problem, solver: str, limit: float, seed: int) -> Row:
        if peer := next((peer for peer in self.peers if peer.name == solver), None):
            run = run_peer(problem, peer.solver, peer.drafted, limit, seed)
        else:
            run = run_lotline(problem, solver, limit, seed)
        return judged(name, problem, Measure(self.measure), solver, run)


def problems_in(folder: Path, model: str) -> dict[str, Problem]:
    found = {path.stem: json.loads(path.read_bytes()) for path in sorted(folder.rglob("*.json"))}
    return {
        name: read_problem(data)
        for name, data in found.items()
        if isinstance(data, dict) and data.get("plant", {}).get("model") == model
    }
