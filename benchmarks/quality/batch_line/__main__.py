"""The batch line beside CP-SAT: python -m benchmarks.quality.batch_line"""

from benchmarks.quality.suite import Peer, Suite
from schemas.batch_line import PROCESS, BatchProblem
from schemas.schedule import Activity, Draft
from schemas.times import seconds
from tests.support.books.batch_line import generated

PEER = "cp-sat"


def drafted(problem: BatchProblem, starts: list[int], bound: float | None) -> Draft:
    batches = tuple(
        Activity(PROCESS, problem.plant.id, at, at + seconds(lot.hours), lot.lot_id, lot.lot_type)
        for lot, at in zip(problem.lots, starts, strict=True)
    )
    return Draft(strategy=PEER, activities=batches, bound=bound)


_PEER = Peer(PEER, "benchmarks.quality.batch_line.cp_sat:solve", drafted)
main = Suite("batch-line", "makespan h", ("auto", "milp-opt", "edd"), generated, [_PEER]).main

if __name__ == "__main__":
    main()
