"""Runs the simulated plant for many days, and counts what it met and what went wrong.

python -m benchmarks.simulated_plant --days 10000 --jobs 2
python -m benchmarks.simulated_plant --senseless --days 10000
"""

import argparse
import itertools
import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import structlog

from tests.support.simulation.checks import FAULTS, UNSAFE
from tests.support.simulation.facts import DAY, Fault
from tests.support.simulation.models import MODELS
from tests.support.simulation.run import Run
from tests.support.simulation.senseless import SenselessRun

STEPS = 30
HARNESS = "tests/support/site.py"


def use_checkout(folder: Path | None) -> None:
    """Take Lotline and its harness from `folder`. The plant is already imported from here."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    if folder:
        sys.path.insert(0, str(folder))
        spec = spec_from_file_location("tests.support.site", folder / HARNESS)
        spec.loader.exec_module(sys.modules.setdefault(spec.name, module_from_spec(spec)))


def sketches() -> dict[str, object]:
    from tests.worker.plant_state import plants

    return plants.MODELS | plants.VARIANTS


def simulate(model: str, days: float, first_seed: int, senseless: bool, stop: bool) -> Counter[str]:
    """One run after another, each with the next seed. A run ends at its first fault."""
    from tests.support.site_link import SiteLink  # only now is it known which Lotline to import

    tally: Counter[str] = Counter()
    start, plant = (SenselessRun, sketches()[model]) if senseless else (Run, model)
    for seed in itertools.count(first_seed):
        tally["runs"] += 1
        try:
            with SiteLink.scratch() as lotline:
                start(lotline, plant, seed, tally).live(STEPS)
        except Fault as fault:
            tally[fault.kind] += 1
            print(f"--model '{model}' --seed {seed}: {fault}", file=sys.stderr, flush=True)
            if stop:
                raise
        if tally["seconds"] >= days * DAY:
            break
    tally["days"] = tally.pop("seconds", 0) // DAY
    tally["unsafe starts"] = sum(tally[kind] for kind in UNSAFE)
    return tally


def table(tallies: dict[str, Counter[str]]) -> str:
    met = set().union(*tallies.values()) - {"days", "unsafe starts", *FAULTS}
    lines = [f"| | {' | '.join(tallies)} | all |", "|---|" + "--:|" * (len(tallies) + 1)]
    for row in ("days", *sorted(met), "unsafe starts", *FAULTS):
        counts = [tally[row] for tally in tallies.values()]
        cells = " | ".join(f"{count:,}" for count in (*counts, sum(counts)))
        lines.append(f"| {'… ' * (row in UNSAFE)}{row} | {cells} |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=10_000, help="at least, over all models")
    parser.add_argument("--seed", type=int, default=1, help="of each model's first run")
    parser.add_argument("--model", action="append", help="default: all")
    parser.add_argument("--senseless", action="store_true", help="events that no floor could send")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--checkout", type=Path, help="another Lotline to run against")
    parser.add_argument("--stop", action="store_true", help="at the first fault")
    given = parser.parse_args()
    if given.checkout and (given.senseless or not (given.checkout / HARNESS).is_file()):
        parser.error("--checkout needs a checkout of Lotline, and does not go with --senseless")
    known = [*(sketches() if given.senseless else MODELS)]
    models = given.model or known
    if unknown := sorted({*models} - {*known}):
        parser.error(f"there is no model {unknown[0]!r}; choose from {', '.join(known)}")
    run = partial(
        simulate,
        days=given.days / len(models),
        first_seed=given.seed,
        senseless=given.senseless,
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
