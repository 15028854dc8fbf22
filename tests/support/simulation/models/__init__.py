"""What is physically true of each plant model."""

from tests.support.simulation.models.batch_line import BatchLine
from tests.support.simulation.models.cycles import Cycles
from tests.support.simulation.models.filling import Filling, FillingSite
from tests.support.simulation.models.flow_shop import FlowShop
from tests.support.simulation.models.packing import Packing

MODELS = {
    "filling": Filling,
    "filling site": FillingSite,
    "batch-line": BatchLine,
    "packing": Packing,
    "cycles": Cycles,
    "flow-shop": FlowShop,
}
