"""Changeover times by type, as the strategies read them. The rules have a reading of their own."""

from collections.abc import Iterable, Iterator, Mapping

from schemas.changeover import Changeover, LineChangeover
from schemas.times import seconds


def changeover_seconds(times: Changeover, befores: Iterable[str], after: str) -> int:
    """From the worst of the types that may be on the resource, and 0 if none is."""
    return seconds(max((_hours(times, before, after) for before in befores), default=0))


def _hours(times: Changeover, before: str, after: str) -> float:
    hours, matrix = times.pair_hours.get((before, after)), getattr(times, "matrix", None)
    if hours is None and matrix and before in matrix.places and after in matrix.places:
        hours = matrix.hours[matrix.places[before]][matrix.places[after]]
    usual = times.same_hours if before == after else times.different_hours
    return usual if hours is None else hours


def listed_hours(
    times: LineChangeover, numbers: Mapping[str, int]
) -> Iterator[tuple[int, int, float]]:
    """The matrix's cells and then the pairs, among these types alone, by their numbers."""
    if matrix := times.matrix:
        places = [(matrix.places[name], n) for name, n in numbers.items() if name in matrix.places]
        for row, before in places:
            cells = matrix.hours[row]
            yield from ((before, n, h) for place, n in places if (h := cells[place]) is not None)
    pairs = times.pair_hours
    keys = pairs if len(pairs) <= len(numbers) ** 2 else ((a, b) for a in numbers for b in numbers)
    for first, second in keys:
        if first in numbers and second in numbers and (first, second) in pairs:
            yield numbers[first], numbers[second], pairs[first, second]
