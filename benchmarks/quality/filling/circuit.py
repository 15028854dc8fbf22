"""One circuit through all lots for CP-SAT. Each lot carries the time of its block's clean."""

import math
from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import Any

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from benchmarks.quality.filling.dispatch import Step, dispatched
from benchmarks.quality.filling.line import Blocks, Line
from benchmarks.quality.peer import Declined

MOST_ARCS = 300_000
_LARGE = 2_000
_HOME = -1


class Circuit:
    def __init__(self, line: Line) -> None:
        count = len(line.lots)
        if count**2 > MOST_ARCS:
            raise Declined(f"too large: {count**2:,} arcs")
        self._line, self.model, self.large = line, CpModel(), count**2 > _LARGE
        self._lots, steps = range(count), dispatched(line)
        self._known = sorted(steps or [Step(lot, False, 0, 0) for lot in self._lots])
        self._order = [step.lot for step in steps or ()]
        opens, cleaned = [s.opens for s in self._known], [s.cleaned for s in self._known]
        self.start, self.start_cost = _plan(self._order, opens, cleaned) if steps else None, 0
        # Weights are rounded down, which keeps the bound valid.
        self._scale = 1 if all(lot.priority % 1 == 0 for lot in line.lots) else 1000

    def build(self) -> None:
        self._times()
        self._sequence()
        self._downtime()
        if self._line.has_dues:
            self._least_lateness()
        else:
            self._least_makespan()
        if not self.start:
            self.model.clear_hints()

    def plan(self, values: Sequence[int]) -> dict[str, Any]:
        after = dict(pair for pair, arc in self._arcs.items() if values[arc.index])
        order = [after[_HOME]]
        while after[order[-1]] != _HOME:
            order.append(after[order[-1]])
        opens, cleaned = ([values[x.index] for x in xs] for xs in (self._opens, self._cleaned))
        return _plan(order, opens, cleaned)

    def objective(self, cost: float) -> float:
        return self._line.objective(cost / self._scale if self._line.has_dues else cost)

    def _variable(self, low: int, high: int, hint: int) -> IntVar:
        variable = self.model.new_int_var(low, high, "")
        self.model.add_hint(variable, int(hint))
        return variable

    def _times(self) -> None:
        line, model, kinds = self._line, self.model, set(self._line.types)
        pause = max(line.changeover(a, b) for a in {*kinds, line.last_type} for b in kinds)
        settled = max([*line.ready, *(end for _, end in line.stops)])
        self._horizon = top = settled + sum(line.fills) + len(line.lots) * (line.clean + pause)
        self._ends = [self._variable(0, top, step.end) for step in self._known]
        self._opens = [self._variable(0, 1, step.opens) for step in self._known]
        self._cleaned = [self._variable(-line.window, top, step.cleaned) for step in self._known]
        self._starts = [end - fill for end, fill in zip(self._ends, line.fills, strict=True)]
        for lot in self._lots:
            model.add(self._starts[lot] >= line.ready[lot])
            model.add(self._starts[lot] >= self._cleaned[lot])
            model.add(self._ends[lot] <= self._cleaned[lot] + line.window)
            if (deadline := line.lots[lot].deadline) is not None:
                model.add(self._ends[lot] <= deadline - line.origin)
        spans = zip(self._starts, line.fills, strict=True)
        # Implied by the circuit, but it lets the scheduling propagators and neighbourhoods in.
        model.add_no_overlap([model.new_fixed_size_interval_var(*span, "") for span in spans])

    def _sequence(self) -> None:
        line, model, known = self._line, self.model, set(pairwise([_HOME, *self._order, _HOME]))
        pairs = permutations([_HOME, *self._lots], 2)
        self._arcs = {pair: self._variable(0, 1, pair in known) for pair in pairs}
        model.add_circuit([(a + 1, b + 1, arc) for (a, b), arc in self._arcs.items()])
        self._pauses: list[list[LinearExpr]] = [[] for _ in self._lots]
        for (before, lot), arc in self._arcs.items():
            if lot == _HOME:
                continue
            free, cleaned, last = 0, line.room - line.window, line.last_type
            if before != _HOME:
                free, cleaned, last = self._ends[before], self._cleaned[before], line.types[before]
            change, opens = line.changeover(last, line.types[lot]), self._opens[lot]
            pause = min(change, line.clean)
            self._pauses[lot].append(pause * arc)
            model.add(self._starts[lot] >= free + pause).only_enforce_if(arc)
            if pause < change:
                model.add(self._starts[lot] >= free + change).only_enforce_if(arc, ~opens)
            model.add(self._cleaned[lot] == cleaned).only_enforce_if(arc, ~opens)
            model.add(self._cleaned[lot] >= free + line.clean).only_enforce_if(arc, opens)

    def _downtime(self) -> None:
        """A stop breaks the clean, so it comes after a fill or before that fill's clean."""
        for start, end in self._line.stops:
            for lot in self._lots:
                ahead = self._variable(0, 1, self._known[lot].end <= start)
                self.model.add(self._ends[lot] <= start).only_enforce_if(ahead)
                self.model.add(self._cleaned[lot] >= end + self._line.clean).only_enforce_if(~ahead)

    def _least_lateness(self) -> None:
        terms = []
        for lot, end, step in zip(self._line.lots, self._ends, self._known, strict=True):
            if lot.due is not None:
                due, weight = (
                    lot.due - self._line.origin,
                    math.floor(lot.priority * self._scale),
                )
                late = self._variable(0, max(0, self._horizon - due), max(0, step.end - due))
                self.model.add_max_equality(late, [0, end - due])
                terms.append(weight * late)
                self.start_cost += weight * max(0, step.end - due)
        self.model.minimize(LinearExpr.sum(terms))

    def _least_makespan(self) -> None:
        self.start_cost = max(step.end for step in self._known)
        makespan = self._variable(0, self._horizon, self.start_cost)
        self.model.add_max_equality(makespan, self._ends)
        # Implied, but without them the linear relaxation knows nothing of cleans.
        line, model = self._line, self.model
        gaps = [self._variable(0, line.clean, self._known_gap(step)) for step in self._known]
        for gap, opens, pauses in zip(gaps, self._opens, self._pauses, strict=True):
            model.add_max_equality(gap, [line.clean * opens, LinearExpr.sum(pauses)])
        model.add(makespan >= sum(line.fills) + LinearExpr.sum(gaps))
        model.add(line.room + line.window * LinearExpr.sum(self._opens) >= sum(line.fills))
        model.minimize(makespan)

    def _known_gap(self, step: Step) -> int:
        line = self._line
        if step.opens or not self._order:
            return line.clean
        place = self._order.index(step.lot)
        last = line.types[self._order[place - 1]] if place else line.last_type
        return min(line.clean, line.changeover(last, line.types[step.lot]))


def _plan(order: Sequence[int], opens: Sequence[int], cleaned: list[int]) -> dict[str, Any]:
    blocks: Blocks = [[]]
    for lot in order:
        if opens[lot]:
            blocks.append([])
        blocks[-1].append(lot)
    return {"blocks": blocks, "cleaned": cleaned}
