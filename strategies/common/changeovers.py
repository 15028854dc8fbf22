"""Changeover times by type, as the strategies read them. The rules have a reading of their own."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, product
from typing import NamedTuple

from schemas.changeover import Changeover, LineChangeover
from schemas.names import ANY_OTHER
from schemas.pairs import PairTable
from schemas.times import seconds

# Two types that no plant can name, since a name is never blank.
UNNAMED = "", " "


class Levels(NamedTuple):
    """In seconds: the time within a type, that between types, and every exception to those."""

    same: int
    different: int
    exceptions: dict[tuple[int, int], int]


def changeover_seconds(times: Changeover, befores: Iterable[str], after: str) -> int:
    """From the worst of the types that may be on the resource, and 0 if none is."""
    return seconds(max((_hours(times, before, after) for before in befores), default=0))


def levels_among(times: LineChangeover, numbers: Mapping[str, int]) -> Levels:
    """For these types alone, by their numbers.

    What holds between any two types that the plant does not name becomes the level, so that a
    book of many such types has few exceptions.
    """
    is_general = (ANY_OTHER, ANY_OTHER) in times.pair_table.starred
    is_general = is_general or sum(map(times.lacks, numbers)) > 1
    same = seconds(times.same_hours)
    different = seconds(_hours(times, *UNNAMED) if is_general else times.different_hours)
    listed = {(a, b): hours for a, b, hours in _matrix_hours(times, numbers)}
    listed |= {(a, b): hours for a, b, hours in paired_hours(times.pair_table, numbers)}
    lengths = {hours: seconds(hours) for hours in set(listed.values())}
    exceptions = {
        (a, b): lengths[hours]
        for (a, b), hours in listed.items()
        if lengths[hours] != (same if a == b else different)
    }
    return Levels(same, different, exceptions)


def paired_hours(pairs: PairTable, numbers: Mapping[str, int]) -> Iterator[tuple[int, int, float]]:
    """Among these types, where a pair fits that names one of the two. Some may come twice."""
    routes: Iterable[tuple[str, str]] = product(numbers, numbers)
    for before, after in pairs.exact if len(pairs.exact) <= len(numbers) ** 2 else routes:
        if before in numbers and after in numbers and (before, after) in pairs.exact:
            yield numbers[before], numbers[after], pairs.exact[before, after]
    sources = [name for name in numbers if (name, ANY_OTHER) in pairs.starred]
    targets = [name for name in numbers if (ANY_OTHER, name) in pairs.starred]
    for before, after in chain(product(sources, numbers), product(numbers, targets)):
        if (hours := _pair_hours(pairs, before, after)) is not None:
            yield numbers[before], numbers[after], hours


def _matrix_hours(
    times: LineChangeover, numbers: Mapping[str, int]
) -> Iterator[tuple[int, int, float]]:
    """Each of these types to itself, and from and to those of them that the matrix has."""
    if not (matrix := times.matrix):
        return
    yield from ((n, n, _hours(times, name, name)) for name, n in numbers.items())
    if (ANY_OTHER, ANY_OTHER) in times.pair_table.starred:
        return
    known = [(name, matrix.places[name], n) for name, n in numbers.items() if name in matrix.places]
    lacking = [(name, n) for name, n in numbers.items() if times.lacks(name)]
    for name, row, number in known:
        cells = matrix.hours[row]
        for _, column, other in known:
            if other != number:
                yield number, other, times.different_hours if (h := cells[column]) is None else h
        for unknown, other in lacking:
            yield number, other, times.worst_hours(name, unknown)
            yield other, number, times.worst_hours(unknown, name)


def _hours(times: Changeover, before: str, after: str) -> float:
    hours = _pair_hours(times.pair_table, before, after)
    if hours is None and isinstance(times, LineChangeover) and (matrix := times.matrix):
        if before in matrix.places and after in matrix.places:
            hours = matrix.hours[matrix.places[before]][matrix.places[after]]
        elif matrix.types:
            hours = times.worst_hours(before, after)
    usual = times.same_hours if before == after else times.different_hours
    return usual if hours is None else hours


def _pair_hours(pairs: PairTable, before: str, after: str) -> float | None:
    hours = pairs.exact.get((before, after))
    if hours is None and pairs.starred and before != after:
        for route in product((before, ANY_OTHER), (after, ANY_OTHER)):
            if route in pairs.starred:
                hours = max(hours or 0, pairs.starred[route])
    return hours
