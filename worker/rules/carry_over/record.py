"""The raw record of a plant, and the times that its configuration gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from schemas.base import Json
from schemas.batch_line import BatchPlant
from schemas.book import LotState
from schemas.cycles import CyclesPlant
from schemas.filling import FillingPlant
from schemas.flow_shop import FlowPlant
from schemas.models import MODELS
from schemas.names import TypeNames
from schemas.packing import PackingPlant
from schemas.plant import Downtime, Plant
from schemas.schedule import Activity
from schemas.single_stage import SingleStagePlant
from schemas.times import HOUR, seconds

_WithChangeovers = FillingPlant | BatchPlant | PackingPlant | SingleStagePlant


@dataclass(frozen=True)
class RawRecord:
    """`causes` are the events since the `standing` version, each with its `type` and `lot_id`.

    `unshown` is what `history.to_keep` returned when that version was published.
    """

    plant: Plant
    lots: Mapping[str, LotState]
    cleans: Sequence[tuple[str, int]]  # each with its line
    downtime: Sequence[Downtime]
    standing: Sequence[Activity]
    unshown: Sequence[Json]
    causes: Sequence[Json]
    now: int
    lines_changed: bool = False

    @property
    def has_changeovers(self) -> bool:
        """On these plants a lot is one activity, and leaves its type on the resource."""
        return isinstance(self.plant, _WithChangeovers)

    @property
    def is_known_model(self) -> bool:
        """Of another model it is not known what its work does to a resource."""
        return self.has_changeovers or isinstance(self.plant, CyclesPlant | FlowPlant)

    @property
    def only_resource(self) -> str | None:
        """The one on which all work has run, if the plant never had another."""
        first, *others = self.plant.resources
        return None if others or self.lines_changed else first

    def stops(self, resource: str) -> list[Downtime]:
        own = (stop for stop in self.downtime if stop.resource in (None, resource))
        return sorted(own, key=lambda stop: stop.start)

    def least_duration(self, lot: LotState, resource: str) -> int:
        plant, data = self.plant, lot.data
        if isinstance(plant, FillingPlant):
            if (line := plant.specs.get(resource)) is None:
                return 1
            rate = line.rates.get(self.spelt(data["lot_type"]), line.rate)
            return int((lot.to_make or data["vials"]) * HOUR / rate)
        if isinstance(plant, PackingPlant):
            return seconds(plant.hours.get(self.spelt(data["lot_type"]), {}).get(resource, 0))
        if isinstance(plant, SingleStagePlant):
            whole = self._names.respelt(MODELS[plant.model].lot.model_validate(data))
            rest = whole.with_amount(lot.to_make or whole.amount)
            return seconds(plant.run_hours(rest, resource) or 0)
        return seconds(lot.to_make or data["hours"])

    def changeover(self, resource: str, before: str, after: str) -> int:
        plant, before, after = self.plant, self.spelt(before), self.spelt(after)
        assert isinstance(plant, _WithChangeovers)
        if not isinstance(plant, BatchPlant):
            times = (
                plant.spec_of(resource).changeover
                if isinstance(plant, FillingPlant)
                else plant.changeover
            )
            usual = times.same_hours if before == after else times.different_hours
            matrix = getattr(times, "matrix", None)
            if matrix and {before, after} <= matrix.places.keys():
                cell = matrix.hours[matrix.places[before]][matrix.places[after]]
                usual = usual if cell is None else cell
            return seconds(times.pair_hours.get((before, after), usual))
        need = seconds(self._pairs.get((before, after), 0))
        if (old := plant.products.get(before)) and (new := plant.products.get(after)):
            need += seconds(plant.changeover.allergen_hours) * bool(
                {*old.allergens} - {*new.allergens}
            )
            need += seconds(plant.changeover.kosher_hours) * (old.kosher != new.kosher)
        return need

    def spelt(self, lot_type: str) -> str:
        return self._names.spelling(lot_type)

    @cached_property
    def _names(self) -> TypeNames:
        return TypeNames(self.plant)

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], float]:
        assert isinstance(self.plant, _WithChangeovers)
        return {(pair.from_type, pair.to_type): pair.hours for pair in self.plant.changeover.pairs}
