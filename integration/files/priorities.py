"""Priorities that an ERP gives as ranks, with 1 as the most urgent."""

from collections.abc import Sequence
from typing import Any

from schemas.errors import Fault, InputError

FIELD = "priority"


def rank_faults(item: Any) -> list[Fault]:
    if FIELD not in item.model_fields_set or (rank := item.priority) >= 1:
        return []
    return [Fault(FIELD, rank, f"{rank:g} is not a rank.", "Give 1 or more; 1 is most urgent.")]


def weighted(items: Sequence[Any], place: str = "") -> tuple[list[Any], list[str]]:
    """The lots or demands with the weight 1/n for rank n, and notes."""
    faults = [f.under(f"{place}[{at}]") for at, item in enumerate(items) for f in rank_faults(item)]
    if faults:
        raise InputError(*faults)
    ranks = [item.priority if FIELD in item.model_fields_set else None for item in items]
    if not any(ranks):
        return list(items), []
    last = max(filter(None, ranks))
    pairs = zip(items, ranks, strict=True)
    restated = [item.model_copy(update={FIELD: 1 / (rank or last)}) for item, rank in pairs]
    return restated, [] if all(ranks) else [f"A missing priority is taken as the last, {last:g}."]


def hint_at_ranks(items: Sequence[Any]) -> list[str]:
    given = {item.priority for item in items if FIELD in item.model_fields_set}
    if len(given) < 2 or not all(value >= 1 and float(value).is_integer() for value in given):
        return []
    other = "If 1 is the most urgent, use --priority rank."
    return [f"Priority is read as a weight: higher matters more. {other}"]
