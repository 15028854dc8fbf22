"""The base of a simple plant model: each lot runs once, on one of several machines."""

from typing import Any

from schemas.changeover import Changeover
from schemas.errors import Fault
from schemas.plant import Plant

PROCESS, CHANGEOVER = "PROCESS", "CHANGEOVER"


class SingleStagePlant(Plant):
    """A subclass gives `resources` and `run_hours`. Its lots are `DatedLot`s."""

    changeover: Changeover = Changeover()

    def run_hours(self, lot: Any, resource: str) -> float | None:
        """None if the lot cannot run there."""
        raise NotImplementedError

    @property
    def lot_types(self) -> frozenset[str]:
        return self.changeover.lot_types

    def lot_faults(self, lot: Any) -> list[Fault]:
        if any(self.run_hours(lot, name) is not None for name in self.resources):
            return []
        message = f"No resource of plant {self.id} can run lot {lot.lot_id}."
        return [Fault("lot_id", lot.lot_id, message, "Correct the lot, or the plant.")]
