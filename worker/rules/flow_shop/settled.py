"""Deprecated: the running plant is in `worker.plant_state`."""

from schemas.deprecation import moved

__getattr__ = moved(
    __name__, {"seconds_by_stage": "worker.plant_state.models.flow_problem:seconds_by_stage"}
)
