"""Every bound rests on a pricer's ceiling, so both pricers are checked against a full listing."""

from collections.abc import Iterator
from itertools import combinations
from math import inf
from random import Random

import numpy as np
import pytest

from strategies.filling.packing import fronts
from strategies.filling.packing.catalogue import Catalogue, Pattern
from strategies.filling.packing.fronts import FrontPricer
from strategies.filling.packing.pricing import Premium, Pricer, Prices
from tests.strategies.filling.packing.books import book, tiny


def cases(premiums: int) -> Iterator[tuple[Catalogue, Prices, bool]]:
    instances = [tiny(seed, 8) for seed in range(120)] + [book(9, s, 2, 50) for s in range(10)]
    for seed, instance in enumerate(each for each in instances if each.fills):
        random, catalogue = Random(seed), Catalogue(instance)
        kinds, capacity = catalogue.type_count, catalogue.capacity
        prices = Prices(
            np.array([max(0.0, random.uniform(-0.5, 2)) for _ in catalogue.lots]),
            np.array([random.uniform(-1, 1) for _ in range(kinds)]),
            tuple(
                Premium(random.randrange(kinds), random.randrange(capacity), random.uniform(-1, 1))
                for _ in range(premiums)
            ),
        )
        yield catalogue, prices, False
        if catalogue.opening_capacity:
            yield catalogue, prices, True


def fits(catalogue: Catalogue, pattern: Pattern) -> bool:
    setups = catalogue.setup * len(catalogue.set_up_types(pattern))
    room = catalogue.opening_capacity if pattern.opening else catalogue.capacity
    return setups + sum(catalogue.pieces(pattern).values()) <= room


def value(catalogue: Catalogue, prices: Prices, pattern: Pattern) -> float:
    pieces = catalogue.pieces(pattern)
    return float(
        prices.lots[list(pattern.slots)].sum()
        - prices.setups[catalogue.set_up_types(pattern)].sum()
        + sum(p.value for p in prices.premiums if pieces.get(p.lot_type, 0) > p.size)
        + (pattern.opening and catalogue.fresh)
    )


def listing(catalogue: Catalogue, prices: Prices, opening: bool) -> dict[Pattern, float]:
    slots = sorted(catalogue.class_of.values())
    patterns = {Pattern(c, opening) for n in range(len(slots)) for c in combinations(slots, n + 1)}
    return {p: value(catalogue, prices, p) for p in patterns if fits(catalogue, p)}


@pytest.mark.parametrize("width", [1, 1000])
def test_the_ceiling_holds_however_narrow_the_search(width: int) -> None:
    for catalogue, prices, opening in cases(premiums=0):
        known = listing(catalogue, prices, opening)
        found, ceiling = Pricer(catalogue, prices, catalogue.demand, inf).best(opening, 0.0, width)
        best = max([0.0, *known.values()])
        assert set(found) <= set(known)
        assert ceiling >= best - 1e-9
        assert width == 1 or ceiling == pytest.approx(best)


def test_every_valuable_pattern_is_listed_once() -> None:
    for catalogue, prices, opening in cases(premiums=0):
        batches = Pricer(catalogue, prices, catalogue.demand, inf).every(opening, 0.5)
        listed = [tuple(row) for batch in batches for row in batch.tolist()]
        known = listing(catalogue, prices, opening)
        assert sorted(listed) == sorted(p.slots for p, worth in known.items() if worth > 0.5)


@pytest.mark.parametrize("points", [4, 1000])
def test_the_ceiling_holds_with_premiums_however_thin_the_fronts(
    points: int, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(fronts, "_MAX_POINTS", points)
    for catalogue, prices, opening in cases(premiums=3):
        found, ceiling = FrontPricer(catalogue, prices, catalogue.demand, inf).best(opening, 1.0, 1)
        assert ceiling >= max([1.0, *listing(catalogue, prices, opening).values()]) - 1e-9
        assert all(fits(catalogue, pattern) for pattern in found)
        values = [value(catalogue, prices, pattern) for pattern in found]
        assert all(1.0 < each <= ceiling + 1e-9 for each in values)
        assert points == 4 or ceiling == pytest.approx(max([1.0, *values]))
