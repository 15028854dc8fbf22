"""The paper's Table 3, with auto added: python -m benchmarks.quality.flow_shop"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from random import Random

from benchmarks.quality.flow_shop import tables
from benchmarks.quality.flow_shop.runs import STRATEGIES, measured
from benchmarks.quality.suite import problems_in
from schemas.problem import Problem
from tests.support.books import flow_shop


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="The flow-shop model's strategies.")
    add, source = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    source("--folder", type=Path, metavar="DIR", help="read the inputs instead of generating them")
    source("--case-study", action="store_true", help="92 orders, 141 days and five groups")
    add("--instances", type=int, default=1, metavar="N", help="books for each scenario (1)")
    add("--solvers", nargs="+", choices=STRATEGIES, default=STRATEGIES)
    add("--seconds", type=float, default=5.0, metavar="N", help="for each solver and book (5)")
    add("--seed", type=int, default=0, metavar="N", help="for generator and solvers (0)")
    given = parser.parse_args(arguments)
    if not (given.seconds > 0 and given.instances > 0 and given.seed >= 0):
        parser.error("--seconds and --instances must be positive, and --seed at least 0.")
    if not (inputs := _inputs(given)):
        parser.error(f"There is no flow-shop problem in {given.folder}.")
    solvers, groups = [name for name in STRATEGIES if name in given.solvers], {}
    for name, problems in inputs.items():
        print(f"Solving {name}", file=sys.stderr, flush=True)
        groups[name] = [measured(book, solvers, given.seconds, given.seed) for book in problems]
    if given.case_study:
        print(*tables.details(groups), tables.CASE_NOTES, sep="\n")
    elif given.folder:
        print(*tables.details(groups), *tables.gaps(groups, solvers, paper=False), sep="\n")
    else:
        print(*tables.gaps(groups, solvers, paper=True), tables.GAP_NOTES, sep="\n")
        print(*tables.seconds(groups, solvers), sep="\n")
    print(tables.TIME_NOTE)


def _inputs(given: argparse.Namespace) -> dict[str, list[Problem]]:
    if given.folder:
        return {name: [book] for name, book in problems_in(given.folder, "flow-shop").items()}
    seeds = range(given.seed, given.seed + given.instances)
    if given.case_study:
        return {f"windows-{seed}": [flow_shop.case_study(Random(seed))] for seed in seeds}
    return {
        name: [flow_shop.book(Random(f"{name} {seed}"), name) for seed in seeds]
        for name in flow_shop.SCENARIOS
    }


if __name__ == "__main__":
    main()
