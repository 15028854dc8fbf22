"""How far a searched plan moves while a floor follows it, and reports every start and end.

python -m benchmarks.steady_plan [--reports 60] [--minutes 10] [--seed 0]
"""

import argparse
from itertools import islice
from random import Random

import structlog

from benchmarks.busy_search import SEARCH_SECONDS, other_models, sites
from benchmarks.quality.filling.books import generated
from schemas.problem import Problem
from tests.support.punctual import Step, followed, opened
from tests.support.site import scratch_site


def steps(problem: Problem, count: int, most_off: int, seed: int) -> list[Step]:
    """Each report is up to `most_off` seconds early or late."""
    draw = Random(seed)
    with scratch_site() as plant:
        opened(plant, problem).search(SEARCH_SECONDS)
        return list(islice(followed(plant, lambda _: draw.randint(-most_off, most_off)), count))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reports", type=int, default=60)
    parser.add_argument("--minutes", type=int, default=10, help="that a report may be off")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    filling = {"dated-60 on one line": generated(given.seed)["dated-60"]} | sites(given.seed)
    books = {f"filling, {name}": book for name, book in filling.items()} | other_models(given.seed)
    print("| Book | On time: reports that move a lot | Off: reports that reorder ", end="")
    print("| Lots reordered |\n|---|--:|--:|--:|")
    for name, problem in books.items():
        exact, off = (steps(problem, given.reports, s, given.seed) for s in (0, 60 * given.minutes))
        moving = sum(bool(step.shifts or step.reordered) for step in exact)
        counts = [len(step.reordered) for step in off]
        cells = f"{moving} of {len(exact)}", f"{sum(map(bool, counts))} of {len(off)}", sum(counts)
        print(f"| {name} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
