"""What a lot keeps of cycles that were broken off, for as long as it is open."""

from collections import Counter
from typing import cast

from schemas.base import Json
from schemas.cycles import RUN, CyclesLot, CyclesPlant
from worker.rules.carry import Situation
from worker.rules.cycles.view import Cycle


class Credit:
    """Finished runs are kept here and not in `past`, where an unfinished lot would be closed."""

    def __init__(self, situation: Situation, lots: dict[str, CyclesLot]) -> None:
        self._plant, self._lots, memory = cast(CyclesPlant, situation.plant), lots, situation.memory
        self._runs = {
            name: Counter(entry["runs"])
            for name, entry in memory.get("credit", {}).items()
            if name in lots and entry["lot_type"] == lots[name].lot_type
        }
        self._told = {name: lot.running.as_json() for name, lot in lots.items() if lot.running}
        former = memory.get("running", {})
        # A lot whose `running` is new has been described afresh, and its plan no longer holds.
        self.retold = {name for name in lots if self._told.get(name) != former.get(name)}
        self._spent = (set(memory.get("spent", ())) & lots.keys()) - self.retold

    def break_off(self, cycle: Cycle, at: int) -> None:
        name = cycle.lot.lot_id
        if cycle.was_running and name not in self.retold:
            self._spent.add(name)
        done = cycle.runs - sum(step.kind == RUN and step.end > at for step in cycle.steps)
        if done and cycle.first.lot_type in (None, cycle.lot.lot_type):
            self._runs.setdefault(name, Counter())[cycle.machine] += done

    def has_any(self, name: str) -> bool:
        return name in self._runs

    def rest_of(self, name: str) -> CyclesLot:
        """The lot as it is still to be planned. Its kg may be 0 or less."""
        lot, kg = self._lots[name], 0.0
        if name in self._runs and (product := self._plant.products.get(lot.lot_type)):
            rates = {machine: on.kg_per_run for machine, on in product.machines.items()}
            kg = sum(n * rates.get(m, min(rates.values())) for m, n in self._runs[name].items())
        running = None if name in self._spent else lot.running
        return lot.model_copy(update={"kg": round(lot.kg - kg, 6), "running": running})

    def memory(self) -> Json:
        credit = {
            name: {"lot_type": self._lots[name].lot_type, "runs": dict(runs)}
            for name, runs in self._runs.items()
        }
        return {"credit": credit, "running": self._told, "spent": sorted(self._spent)}
