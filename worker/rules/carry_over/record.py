"""The raw record of a plant, and the times that its configuration gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from schemas.base import Json
from schemas.batch_line import BatchPlant
from schemas.book import LotState
from schemas.changeover import LineChangeover
from schemas.cycles import CyclesPlant
from schemas.filling import FillingPlant
from schemas.flow_shop import FlowPlant
from schemas.models import MODELS
from schemas.names import ANY_OTHER, TypeNames
from schemas.packing import PackingPlant
from schemas.pairs import PairTable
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
        if isinstance(plant, BatchPlant):
            need = seconds(_paired_hours(plant.changeover.pair_table, before, after) or 0)
            allergen = kosher = before != after
            if (old := plant.products.get(before)) and (new := plant.products.get(after)):
                allergen = bool({*old.allergens} - {*new.allergens})
                kosher = old.kosher != new.kosher
            need += plant.changeover.allergen_seconds * allergen
            return need + plant.changeover.kosher_seconds * kosher
        times = (
            plant.spec_of(resource).changeover
            if isinstance(plant, FillingPlant)
            else plant.changeover
        )
        hours = _paired_hours(times.pair_table, before, after)
        if hours is None and isinstance(times, LineChangeover):
            hours = _matrix_hours(times, before, after)
        usual = times.same_hours if before == after else times.different_hours
        return seconds(usual if hours is None else hours)

    def spelt(self, lot_type: str) -> str:
        return self._names.spelling(lot_type)

    @cached_property
    def _names(self) -> TypeNames:
        return TypeNames(self.plant)


def _paired_hours(pairs: PairTable, before: str, after: str) -> float | None:
    if (before, after) in pairs.exact or before == after:
        return pairs.exact.get((before, after))
    starred = map(pairs.starred.get, product((before, ANY_OTHER), (after, ANY_OTHER)))
    return max((hours for hours in starred if hours is not None), default=None)


def _matrix_hours(times: LineChangeover, before: str, after: str) -> float | None:
    if not (matrix := times.matrix) or not matrix.types:
        return None
    if {before, after} <= matrix.places.keys():
        return matrix.hours[matrix.places[before]][matrix.places[after]]
    return times.worst_hours(before, after)
