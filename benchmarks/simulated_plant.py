"""Runs the simulated plant for many days, and counts what it met and what went wrong.

python -m benchmarks.simulated_plant --days 10000 --jobs 2
python -m benchmarks.simulated_plant --checkout ../lotline-0.1 --first-release
"""

import argparse
import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import structlog
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support.simulation.checks import FAULTS, UNSAFE
from tests.support.simulation.machine import MODELS, PlantMachine

WORK = (
    "days",
    "lots made",
    "starts judged",
    "starts in doubt",
    "starts excused",
    "lots passed over",
    "cleans kept waiting",
    "dirty holds passed",
)
DISTURBANCES = (
    *("late starts", "overruns", "early ends", "stops", "stops called off", "aborts"),
    *("holds", "cancellations", "orders sent again"),
    *("reports late", "reports lost", "reports doubled", "reports reordered"),
    *("reports wrong time", "reports wrong lot"),
)
BATCH = settings(
    max_examples=10,  # later examples are mostly near copies of earlier ones
    stateful_step_count=40,
    phases=[Phase.generate],
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    report_multiple_bugs=False,
)


def use_checkout(folder: Path | None) -> None:
    """Take Lotline and its harness from `folder`. The plant is already imported from here."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    if folder:
        sys.path.insert(0, str(folder))
        spec = spec_from_file_location("tests.support.site", _harness_in(folder))
        spec.loader.exec_module(sys.modules.setdefault(spec.name, module_from_spec(spec)))


def _harness_in(folder: Path) -> Path | None:
    """The first release kept it among the benchmarks."""
    places = (folder / "tests/support/site.py", folder / "benchmarks/site.py")
    return next(filter(Path.is_file, places), None)


def simulate(
    model: str, days: float, first_seed: int, first_release: bool, stop: bool
) -> Counter[str]:
    from tests.support.site_link import SiteLink  # only now is it known which Lotline to import

    tally: Counter[str] = Counter()
    while (days_left := days - tally["days"]) > 0:

        @seed(f"{model} {first_seed} {days_left}")
        def new_plant() -> PlantMachine:
            return PlantMachine(model, SiteLink, tally, not stop, first_release)

        run_state_machine_as_test(new_plant, settings=BATCH)
    tally["unsafe starts"] = sum(tally[kind] for kind in UNSAFE)
    return tally


def table(tallies: dict[str, Counter[str]]) -> str:
    lines = [f"| | {' | '.join(tallies)} | all |", "|---|" + "--:|" * (len(tallies) + 1)]
    for row in (*WORK, *DISTURBANCES, "unsafe starts", *FAULTS):
        counts = [tally[row] for tally in tallies.values()]
        cells = " | ".join(f"{count:,.0f}" for count in (*counts, sum(counts)))
        lines.append(f"| {'… ' * (row in UNSAFE)}{row} | {cells} |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=10_000, help="at least, over all models")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", choices=MODELS, action="append", help="default: all")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--checkout", type=Path, help="another Lotline to run against")
    parser.add_argument(
        "--first-release", action="store_true", help="send only what Lotline 0.1 knows"
    )
    parser.add_argument("--stop", action="store_true", help="at the first fault, with its steps")
    given = parser.parse_args()
    if given.checkout and not _harness_in(given.checkout):
        parser.error(f"{given.checkout} is not a checkout of Lotline")
    models = given.model or [m for m in MODELS if m != "filling site" or not given.first_release]
    run = partial(
        simulate,
        days=given.days / len(models),
        first_seed=given.seed,
        first_release=given.first_release,
        stop=given.stop,
    )
    with ProcessPoolExecutor(
        given.jobs, initializer=use_checkout, initargs=[given.checkout]
    ) as pool:
        tallies = dict(zip(models, pool.map(run, models), strict=True))
    print(table(tallies))
    return int(any(tally[kind] for tally in tallies.values() for kind in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
