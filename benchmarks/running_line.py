"""Lateness, cleans and stability over 90 simulated days: python -m benchmarks.running_line"""

import argparse
from statistics import mean

import structlog

from tests.support.simulation.facts import Habits
from tests.support.simulation.season import Figures, Season
from tests.support.site_link import SiteLink

STRATEGIES = ("fcfs", "smart-pack", "auto")


def simulate(strategy: str, seed: int, days: int, search: float) -> Figures:
    with SiteLink.scratch() as lotline:
        season = Season(lotline, seed, strategy, Habits(), search if strategy == "auto" else 0)
        return season.live(days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--days", type=int, default=90)
    parser.add_argument("--search", type=float, default=0.2, help="seconds for each long search")
    given = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    print("| Strategy | Weighted lateness, h | Against fcfs | Cleans | Lots filled ", end="")
    print("| Lots moved a version | Of those, out of order |\n|" + "---|" * 7)
    peer = 0.0
    for strategy in STRATEGIES:
        runs = [simulate(strategy, seed, given.days, given.search) for seed in range(given.seeds)]
        lateness = mean(run.lateness for run in runs)
        peer = peer or lateness
        cells = (
            *(strategy, f"{lateness:,.0f}", f"{lateness / (peer or 1):.2f}"),
            f"{mean(run.cleans for run in runs):.1f}",
            f"{mean(run.filled for run in runs):.1f}",
            f"{mean(moved for run in runs for moved in run.moves):.2f}",
            f"{mean(moved for run in runs for moved in run.reorders):.2f}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
