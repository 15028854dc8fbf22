"""Packing lines beside a plain CP-SAT model: python -m benchmarks.quality.packing"""

from typing import Any

from benchmarks.quality.suite import Peer, Suite
from schemas.packing import PROCESS, SHIP, PackingProblem
from schemas.schedule import Activity, Draft, Unscheduled
from tests.support.books.packing import generated

PEER = "cp-sat"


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


_PEER = Peer(PEER, "benchmarks.quality.packing.cp_sat:solve", drafted)
main = Suite("packing", "cost", ("auto", "milp-opt", "edd"), generated, [_PEER]).main

if __name__ == "__main__":
    main()
