"""Each plant model's part in plant state."""

from schemas.models import MODELS
from schemas.plant import Plant
from schemas.single_stage import SingleStagePlant
from worker.plant_state.model import PlantModel
from worker.plant_state.models.batch_line import BatchLine
from worker.plant_state.models.cycles import Machines
from worker.plant_state.models.filling import FillingLine
from worker.plant_state.models.flow_shop import FlowShop
from worker.plant_state.models.packing import PackingLines
from worker.plant_state.models.single_stage import SingleStage

PLANT_MODELS: dict[str, type[PlantModel]] = {
    "batch-line": BatchLine,
    "cycles": Machines,
    "filling": FillingLine,
    "flow-shop": FlowShop,
    "packing": PackingLines,
}


def model_for(plant: Plant) -> type[PlantModel]:
    """A model that is not listed is taken as the one whose plant it extends."""
    if plant.model in PLANT_MODELS:
        return PLANT_MODELS[plant.model]
    if isinstance(plant, SingleStagePlant):
        return SingleStage
    bases = (kind for name, kind in PLANT_MODELS.items() if isinstance(plant, MODELS[name].plant))
    return next(bases, PlantModel)
