"""Which strategies answer on the `fast` queue, in the order that they are tried."""

from schemas.base import Shape
from schemas.errors import InputError
from schemas.plant import Plant
from strategies import registry
from strategies.base import Strategy


def is_slow(plant: Plant) -> bool:
    try:
        return registry.find(plant.model, plant.strategy).slow
    except (InputError, ImportError):
        return False  # it is tried, and its failure is recorded


def fast_lineup(plant: Plant) -> list[str]:
    own = [] if is_slow(plant) else [plant.strategy]
    return list(dict.fromkeys([*own, *registry.STAND_INS[plant.model]]))


def with_options(plant: Plant, name: str) -> tuple[Strategy, Shape]:
    """The plant's options are for its own strategy; a stand-in runs on its defaults."""
    if name == plant.strategy:
        return registry.chosen(plant)
    strategy = registry.find(plant.model, name)
    return strategy, strategy.options()
