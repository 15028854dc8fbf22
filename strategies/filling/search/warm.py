"""Do beforehand what a first search would spend its time limit on."""

import math
from importlib import import_module

from schemas.filling import FillingLot, FillingPlant, FillingProblem
from strategies.base import Search
from strategies.filling.search.stages import started


def warm_up() -> None:
    """Import the solvers, and compile the annealer or load it from the cache. Solves nothing."""
    from strategies.filling.search import cooling, encoding

    import_module("strategies.filling.search.bin_packing_stage")
    lot = FillingLot(lot_id="A", lot_type="A", vials=1)
    problem = FillingProblem(plant=FillingPlant(id="warm-up"), start=0, lots=(lot,))
    incumbent = started(problem, Search())
    model, _ = encoding.priced(encoding.model_of(incumbent), incumbent)
    cooling.best_kernel(model, encoding.walk_from(incumbent.line, incumbent.best), math.inf)
