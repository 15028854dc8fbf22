"""The peer: optional intervals, a circuit on each line and a cumulative, on two workers."""

from itertools import pairwise, permutations
from typing import Any

from ortools.sat.python import cp_model

from benchmarks.quality.peer import Declined, Terms
from schemas.packing import PackingProblem
from schemas.times import HOUR, seconds

WORKERS = 2


class _Stated(cp_model.CpSolverSolutionCallback):
    """Times are seconds from the start. Every demand ships."""

    def __init__(self, problem: PackingProblem, terms: Terms) -> None:
        super().__init__()
        self.problem, self.terms, self.model = problem, terms, cp_model.CpModel()
        plant, model, lots = problem.plant, self.model, problem.lots
        self.horizon = seconds(plant.horizon_hours)
        self.starts = [model.new_int_var(0, self.horizon, "") for _ in lots]
        self.ends = [model.new_int_var(0, self.horizon, "") for _ in lots]
        self.runs = [model.new_bool_var("") for _ in lots]
        self.on = [{line: model.new_bool_var("") for line in plant.hours[x.lot_type]} for x in lots]
        for runs, on in zip(self.runs, self.on, strict=True):
            model.add(sum(on.values()) == runs)
        intervals = [interval for line in plant.lines for interval in self._line(line)]
        peak = model.new_int_var(0, len(plant.lines), "")
        model.add_cumulative(intervals, [1] * len(intervals), peak)
        idle = sum(lot.priority * (1 - runs) for lot, runs in zip(lots, self.runs, strict=True))
        weights = plant.weights
        model.minimize(self._shipments() + weights.workforce * peak + weights.unassigned * idle)

    def _line(self, line: str) -> list[Any]:
        plant, model, lots = self.problem.plant, self.model, self.problem.lots
        able = [n for n, on in enumerate(self.on) if line in on]
        spans = {n: seconds(plant.hours[lots[n].lot_type][line]) for n in able}
        intervals = [
            model.new_optional_interval_var(
                self.starts[n], span, self.ends[n], self.on[n][line], ""
            )
            for n, span in spans.items()
        ]
        model.add_no_overlap(intervals)
        arcs: list[Any] = [(0, 0, model.new_bool_var(""))]
        for n in able:
            arcs += [(0, n + 1, model.new_bool_var("")), (n + 1, 0, model.new_bool_var(""))]
            arcs.append((n + 1, n + 1, ~self.on[n][line]))
        for a, b in permutations(able, 2):
            types = lots[a].lot_type, lots[b].lot_type
            arcs.append((a + 1, b + 1, follows := model.new_bool_var("")))
            wait = plant.changeover.between(*types)
            model.add(self.starts[b] >= self.ends[a] + wait).only_enforce_if(follows)
        model.add_circuit(arcs)
        return intervals

    def _shipments(self) -> Any:
        problem, model, weights = self.problem, self.model, self.problem.plant.weights
        self.times: dict[str, Any] = {}
        stock = dict(problem.plant.stock)
        cost: Any = 0
        for demand in sorted(problem.demands, key=lambda demand: demand.due):
            due = demand.due - problem.start
            self.times[demand.demand_id] = at = model.new_int_var(0, self.horizon, "")
            model.add(at >= due)
            stock[demand.lot_type] = stock.get(demand.lot_type, 0) - demand.quantity
            ended = [model.new_bool_var("") for _ in problem.lots]
            for flag, runs, end in zip(ended, self.runs, self.ends, strict=True):
                model.add_implication(flag, runs)
                model.add(end <= at).only_enforce_if(flag)
                model.add(end > at).only_enforce_if([~flag, runs])
            lots = zip(ended, problem.lots, strict=True)
            own = sum(flag for flag, lot in lots if lot.lot_type == demand.lot_type)
            model.add(own + stock[demand.lot_type] >= 0)
            cost += weights.wip * (sum(ended) + sum(stock.values()))
            cost += weights.lateness * demand.priority / HOUR * (at - due)
        for first, second in pairwise(self.times.values()):
            model.add(first <= second)
        return cost

    def on_solution_callback(self) -> None:
        self.tell(self)

    def tell(self, found: Any) -> None:
        runs = [
            [n, line, found.value(self.starts[n]), found.value(self.ends[n])]
            for n, on in enumerate(self.on)
            for line, flag in on.items()
            if found.value(flag)
        ]
        ships = {name: found.value(at) for name, at in self.times.items()}
        self.terms.report({"runs": runs, "ships": ships}, found.best_objective_bound, "")


def solve(problem: PackingProblem, terms: Terms) -> None:
    if problem.fixed or problem.plant.downtime:
        raise Declined("not modelled: downtime or fixed work")
    stated, solver = _Stated(problem, terms), cp_model.CpSolver()
    solver.parameters.num_workers = WORKERS
    solver.parameters.random_seed = terms.seed
    solver.parameters.max_time_in_seconds = terms.seconds_left
    status = solver.solve(stated.model, stated)
    if status == cp_model.INFEASIBLE:
        raise Declined("not modelled: a demand must be left out")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        stated.tell(solver)
