"""Changeover times by type, as the strategies read them. The rules have a reading of their own."""

from collections.abc import Iterable

from schemas.changeover import Changeover
from schemas.times import seconds


def changeover_seconds(times: Changeover, befores: Iterable[str], after: str) -> int:
    """From the worst of the types that may be on the resource, and 0 if none is."""
    usual = {True: times.same_hours, False: times.different_hours}
    hours = (times.pair_hours.get((before, after), usual[before == after]) for before in befores)
    return seconds(max(hours, default=0))
