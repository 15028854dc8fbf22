"""Deprecated: the running plant is in `worker.plant_state`."""

from schemas.deprecation import moved

__getattr__ = moved(
    __name__,
    {
        "resume": "worker.situation:resume",
        "deviations": "worker.situation:deviations",
    },
)
