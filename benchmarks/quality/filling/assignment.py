"""Bin packing with class setups for CP-SAT: a block runs type by type, so needs no order."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from benchmarks.quality.filling.line import Line
from benchmarks.quality.peer import Declined

MOST_VARIABLES = 1_000_000
_LARGE = 20_000


class Assignment:
    def __init__(self, line: Line) -> None:
        self._line, self.model = line, CpModel()
        self._refuse_above(sum(line.fills) // line.window)
        self._known = line.first_fit()
        self._cleans = line.most_cleans(self._known)
        self._refuse_above(self._cleans)
        self._same, self._different = line.changeover("a", "a"), line.changeover("a", "b")
        self._holds: list[dict[int, IntVar]] = []
        self.start, self.start_cost = {"blocks": self._known}, 0
        self.large = len(line.lots) * self._cleans > _LARGE

    def build(self) -> None:
        line, order = self._line, self._line.longest_first()
        costs, before = [], None
        for block in range(self._cleans + 1):
            # Against symmetry, blocks are numbered by their longest lot, and the unused come last.
            lots = [x for x in order[max(0, block - 1) :] if line.fills[x] <= line.room_in(block)]
            used, cost = self._block(block, lots)
            if block > 1:
                self.model.add_implication(used, before)
            costs.append(cost)
            before = used
        for lot in order:
            self.model.add_exactly_one(holds[lot] for holds in self._holds if lot in holds)
        self.model.minimize(LinearExpr.sum(costs))

    def plan(self, values: Sequence[int]) -> dict[str, Any]:
        line = self._line

        def run(lot: int) -> tuple[bool, str]:
            return line.types[lot] != line.last_type, line.types[lot]

        chosen = ([lot for lot, x in holds.items() if values[x.index]] for holds in self._holds)
        return {"blocks": [sorted(lots, key=run) for lots in chosen]}

    def objective(self, cost: float) -> float:
        return self._line.objective(sum(self._line.fills) + cost)

    def _refuse_above(self, blocks: int) -> None:
        if (count := len(self._line.lots) * blocks) > MOST_VARIABLES:
            raise Declined(f"too large: {count:,} pairs of lot and block")

    def _flag(self, hint: bool) -> IntVar:
        flag = self.model.new_bool_var("")
        self.model.add_hint(flag, hint)
        return flag

    def _block(self, block: int, lots: list[int]) -> tuple[IntVar, LinearExpr]:
        line, model, last = self._line, self.model, self._line.type_before(block)
        known = set(self._known[block]) if block < len(self._known) else set()
        known_types = {line.types[lot] for lot in known}
        used, holds = self._flag(bool(known)), {lot: self._flag(lot in known) for lot in lots}
        self._holds.append(holds)
        setups = []
        for kind in sorted({line.types[lot] for lot in lots} - {last}):
            setups.append(self._flag(kind in known_types))
            absent = [~x for lot, x in holds.items() if line.types[lot] == kind]
            model.add_bool_and(absent).only_enforce_if(~setups[-1])
        flags = list(holds.values())
        model.add_bool_or(flags).only_enforce_if(used)
        model.add_bool_and([~x for x in flags]).only_enforce_if(~used)
        extra, spared = self._different - self._same, 0 if last else self._different
        changing = self._same * LinearExpr.sum(flags) + extra * LinearExpr.sum(setups)
        filling = LinearExpr.weighted_sum(flags, [line.fills[lot] for lot in lots])
        model.add(filling + changing <= (line.room_in(block) + spared) * used)
        opening = (line.clean if block else 0) - spared
        if known:
            self.start_cost += opening + self._same * len(known) + extra * len(known_types - {last})
        return used, changing + opening * used
