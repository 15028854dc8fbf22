"""Phrases that the explanations of several models share."""

from collections.abc import Sequence

from schemas.errors import Fault
from schemas.schedule import Unscheduled

NAMED_LOTS = 6


def listed(parts: Sequence[str], more_lots: int = 0) -> str:
    """As in 'A, B and 3 more lots'."""
    parts = with_more(parts, more_lots)
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def with_more(names: Sequence[str], more_lots: int) -> list[str]:
    return [*names, f"{more_lots} more lot{'s' * (more_lots > 1)}"] if more_lots > 0 else [*names]


def impossible(lot_id: str, faults: Sequence[Fault]) -> Unscheduled:
    return Unscheduled(lot_id, "impossible", f"{faults[0].message} {faults[0].remedy}")


def misses_deadline(lot_id: str, deadline: str, cause: str) -> Unscheduled:
    reason = f"Lot {lot_id} cannot end by its deadline, {deadline}. {cause}"
    remedy = "Amend a deadline or a priority, or cancel the lot."
    return Unscheduled(lot_id, "deadline", f"{reason} {remedy}")
