"""Do beforehand what a first search would spend its time limit on."""

import math
from importlib import import_module

from schemas.filling import FillingLot, FillingPlant, FillingProblem
from strategies.base import Search
from strategies.filling.job import Job
from strategies.filling.search.board import Board


def warm_up() -> None:
    """Import the solvers, and compile the annealer or load it from the cache. Solves nothing."""
    from strategies.filling.search import compiled, encoding

    import_module("strategies.filling.search.packed")
    lot = FillingLot(lot_id="A", lot_type="A", vials=1)
    job = Job(FillingProblem(plant=FillingPlant(id="warm-up"), start=0, lots=(lot,)))
    board = Board(job, Search(), job.plan([[], [0]]), "")
    model, _ = encoding.priced(encoding.model_of(board), board)
    compiled.best_kernel(model, encoding.walk_from(job.line, board.best), math.inf)
