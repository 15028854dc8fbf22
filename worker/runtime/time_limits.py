"""The nested time limits: solver's own < kill of its process < soft < hard < visibility."""

from schemas import limits

WORKER_GRACE_SECONDS = 4.0
TERMINAL_GRACE_SECONDS = 0.4
# How long after its planned answer a candidate may still reach the gate.
GATE_SECONDS = 10


def kill_after(time_limit: float, grace: float = WORKER_GRACE_SECONDS) -> float:
    return time_limit * 1.1 + grace


def fast_budget(lots: int) -> float:
    """How long a strategy of the `fast` queue may run before it counts as hung."""
    return 3 + lots / 250


SOFT_SECONDS = int(kill_after(limits.TIME_LIMIT_SECONDS)) + 120
HARD_SECONDS = SOFT_SECONDS + 30
VISIBILITY_SECONDS = HARD_SECONDS + 300
