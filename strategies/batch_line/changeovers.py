"""Changeovers between lot types, which are known here by number."""

from collections.abc import Iterable
from itertools import permutations

from schemas.batch_line import BatchPlant
from schemas.names import ANY_OTHER
from schemas.times import seconds
from strategies.common.changeovers import paired_hours


class Changeovers:
    """The allergen and kosher parts obey the triangle inequality; only listed pairs break it.

    So a batch need only be held against its neighbour and the types that it is paired with.
    """

    def __init__(self, plant: BatchPlant, names: Iterable[str]) -> None:
        self.numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        products = [plant.products.get(name) for name in self.numbers]
        self._allergens = [frozenset(p.allergens) if p else None for p in products]
        self.statuses = [p.kosher if p else "" for p in products]
        self._allergen = plant.changeover.allergen_seconds
        self.kosher = plant.changeover.kosher_seconds
        self.out_of: list[dict[int, int]] = [{} for _ in products]
        self.into: list[list[int]] = [[] for _ in products]
        pairs, listed = plant.changeover.pair_table, dict[tuple[int, int], float]()
        if general := pairs.starred.get((ANY_OTHER, ANY_OTHER)):
            listed = dict.fromkeys(permutations(range(len(products)), 2), general)
        listed |= {(a, b): hours for a, b, hours in paired_hours(pairs, self.numbers)}
        for (first, second), hours in listed.items():
            if hours:
                self.out_of[first][second] = seconds(hours)
                self.into[second].append(first)
        self.longest_pair = [max(row.values(), default=0) for row in self.out_of]
        self.longest = self._allergen + self.kosher + max(self.longest_pair, default=0)

    def general(self, first: int, second: int) -> int:
        """Begun work may be of a type that is no longer a product. The worst is assumed of it."""
        held, kept = self._allergens[first], self._allergens[second]
        cleans = held is None or kept is None or not held <= kept
        differs = self.statuses[first] != self.statuses[second]
        return self._allergen * cleans + self.kosher * differs

    def between(self, first: int, second: int) -> int:
        return self.general(first, second) + self.out_of[first].get(second, 0)
