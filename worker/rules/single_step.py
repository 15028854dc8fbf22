"""Deprecated: a model subclasses `worker.plant_state.model.PlantModel`."""

from schemas.deprecation import moved

__getattr__ = moved(
    __name__,
    {
        "Settled": "worker.plant_state.single_step:Settled",
        "by_resource": "worker.plant_state.single_step:by_resource",
    },
)
