from typing import Literal

from schemas.base import Count, Name, StrictModel
from schemas.models import ModelTypes
from schemas.plant import DatedLot
from schemas.problem import Problem
from schemas.single_stage import SingleStagePlant


class Pan(StrictModel):
    kg_per_hour: Count
    contained: bool = False


class CoatingLot(DatedLot):
    amount_field = "kg"
    kg: Count
    potent: bool = False


class CoatingPlant(SingleStagePlant):
    model: Literal["coating"]
    strategy: Name = "edd"
    pans: dict[Name, Pan]

    @property
    def resources(self) -> tuple[str, ...]:
        return tuple(self.pans)

    def run_hours(self, lot: CoatingLot, resource: str) -> float | None:
        pan = self.pans.get(resource)
        return lot.kg / pan.kg_per_hour if pan and (pan.contained or not lot.potent) else None


class CoatingProblem(Problem):
    plant: CoatingPlant
    lots: tuple[CoatingLot, ...]


TYPES = ModelTypes(CoatingPlant, CoatingLot, CoatingProblem)
