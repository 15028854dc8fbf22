"""Each plant model's part in plant state."""

from worker.plant_state.model import PlantModel
from worker.plant_state.models.batch_line import BatchLine
from worker.plant_state.models.cycles import Machines
from worker.plant_state.models.filling import FillingLine
from worker.plant_state.models.flow_shop import FlowShop
from worker.plant_state.models.packing import PackingLines

PLANT_MODELS: dict[str, type[PlantModel]] = {
    "batch-line": BatchLine,
    "cycles": Machines,
    "filling": FillingLine,
    "flow-shop": FlowShop,
    "packing": PackingLines,
}
