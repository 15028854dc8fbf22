"""Changeovers that have become shorter.

A table's own `between` says how long each takes. Fifty lines may share a quarter of a million
entries, so routes of which both tables say the same are grouped once, and one is asked for all.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from itertools import islice, product
from math import inf

from schemas.changeover import Changeover, Matrix
from schemas.loosened.limit import MOST_COUNTED, Loosening, amount, listed, shortened
from schemas.names import ANY_OTHER
from schemas.times import HOUR

Route = tuple[str, str]
Groups = list[list[Route]]


def example_of(route: Route) -> Route:
    """With types that no plant names in the place of `*`."""
    before, after = route
    return (
        "any other type" if before == ANY_OTHER else before,
        "another" if after == ANY_OTHER else after,
    )


class Changeovers:
    """Compares only once what lines share. It knows tables by id, so they must outlive it."""

    def __init__(self) -> None:
        self._pairs: dict[int, dict[Route, float]] = {}
        self._groups: dict[Hashable, Groups] = {}
        self._found: dict[tuple[int, int], list[Loosening]] = {}

    def compared(self, old: Changeover, new: Changeover) -> list[Loosening]:
        if (key := (id(old), id(new))) not in self._found:
            self._found[key] = list(self._compared(old, new))
        return self._found[key]

    def _compared(self, old: Changeover, new: Changeover) -> Iterator[Loosening]:
        yield from shortened("changeover.same_hours", old.same_hours, new.same_hours)
        yield from shortened("changeover.different_hours", old.different_hours, new.different_hours)
        yield from _shorter("changeover.pairs", old, new, self._of_pairs(old, new))
        yield from _shorter("changeover.matrix", old, new, self._of_matrices(old, new))

    def _pairs_of(self, table: Changeover) -> dict[Route, float]:
        if id(table.pairs) not in self._pairs:
            self._pairs[id(table.pairs)] = {(p.from_type, p.to_type): p.hours for p in table.pairs}
        return self._pairs[id(table.pairs)]

    def _of_pairs(self, old: Changeover, new: Changeover) -> Groups:
        before, after = self._pairs_of(old), self._pairs_of(new)
        matrices = _matrix(old), _matrix(new)

        def entries(route: Route) -> Hashable:
            fitting = route, (route[0], ANY_OTHER), (ANY_OTHER, route[1])
            paired = (pairs.get(ends) for pairs in (before, after) for ends in fitting)
            return *paired, *(_cell(matrix, route) for matrix in matrices)

        key = id(before), id(after), *map(id, matrices)
        if key not in self._groups:
            changed = [r for r in before | after if after.get(r, -inf) < before.get(r, inf)]
            types = sorted(old.lot_types | new.lot_types) if changed else []
            routes = dict.fromkeys(one for route in changed for one in _covered(route, types))
            self._groups[key] = _grouped(routes, entries)
        return self._groups[key]

    def _of_matrices(self, old: Changeover, new: Changeover) -> Iterator[Iterable[Route]]:
        """Without the routes that a pair decides in either table."""
        before, after = _matrix(old), _matrix(new)
        key = id(before), id(after)
        if key not in self._groups:
            routes = _changed_cells(before, after)
            self._groups[key] = _grouped(routes, lambda r: (_cell(before, r), _cell(after, r)))
        tables = [pairs for pairs in (self._pairs_of(old), self._pairs_of(new)) if pairs]

        def is_unpaired(route: Route) -> bool:
            starred = ((route[0], ANY_OTHER), (ANY_OTHER, route[1])) if route[0] != route[1] else ()
            return all(pairs.keys().isdisjoint((route, *starred)) for pairs in tables)

        return (filter(is_unpaired, group) for group in self._groups[key])


def _shorter(
    field: str, old: Changeover, new: Changeover, groups: Iterable[Iterable[Route]]
) -> Iterator[Loosening]:
    def of_group(routes: Iterator[Route]) -> Iterator[tuple[int, int, Route]]:
        if first := next(routes, None):
            before, after = old.between(*first), new.between(*first)
            if after < before:
                yield before, after, first
                yield from ((before, after, route) for route in routes)

    every = (one for group in groups for one in of_group(iter(group)))
    found = sorted(islice(every, MOST_COUNTED + 1), key=lambda one: one[1] - one[0])
    texts = [
        f"{start} to {end} from {amount(before / HOUR, 'h')} to {amount(after / HOUR, 'h')}"
        for before, after, (start, end) in found
    ]
    if texts:
        yield Loosening(field, listed(texts, "; "))


def _matrix(table: Changeover) -> Matrix | None:
    return getattr(table, "matrix", None)


def _cell(matrix: Matrix | None, route: Route) -> Hashable:
    """What a matrix says of a route. Where it lacks one type, that may depend on the other."""
    if matrix is None:
        return None
    row, column = matrix.places.get(route[0]), matrix.places.get(route[1])
    return (row, column) if row is None or column is None else matrix.hours[row][column]


def _changed_cells(old: Matrix | None, new: Matrix | None) -> Iterator[Route]:
    """The routes of either matrix, but for those whose cell is as long as it was."""
    if old and new and (old.types, old.hours) == (new.types, new.hours):
        return
    known, types = old.places if old else {}, new.types if new else ()
    added = (r for r in product(types, types) if r[0] not in known or r[1] not in known)
    if old and not new:  # and with it goes what it asks of the types that it lacks
        other, another = example_of((ANY_OTHER, ANY_OTHER))
        yield from (*product([other], (other, another, *known)), *product(known, [other]))
    for route in (*product(known, known), *added):
        before, after = _cell(old, route), _cell(new, route)
        if isinstance(before, float | int) and isinstance(after, float | int):
            if after < before:
                yield route
        elif before != after:
            yield route


def _covered(route: Route, types: Collection[str]) -> Iterable[Route]:
    if ANY_OTHER not in route:
        return [route]
    ends = zip(route, example_of(route), strict=True)
    starts, finishes = ([example, *types] if end == ANY_OTHER else [end] for end, example in ends)
    return (one for one in product(starts, finishes) if one[0] != one[1] and ANY_OTHER not in one)


def _grouped(routes: Iterable[Route], entries: Callable[[Route], Hashable]) -> Groups:
    groups = defaultdict(list)
    for route in routes:
        groups[route[0] == route[1], entries(route)].append(route)
    return list(groups.values())
