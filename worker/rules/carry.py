"""Deprecated: what a plant carries over is in `worker.plant_state`."""

from schemas.deprecation import moved

__getattr__ = moved(
    __name__,
    {
        "Situation": "worker.plant_state.situation:Situation",
        "Carried": "worker.plant_state.situation:Carried",
        "to_remember": "worker.plant_state.situation:to_remember",
        "LIVE": "worker.plant_state.situation:LIVE",
        "REMEMBERED_SECONDS": "worker.plant_state.situation:REMEMBERED_SECONDS",
        "timing_deviations": "worker.plant_state.deviations:timing_deviations",
    },
)
