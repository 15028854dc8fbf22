"""Seeded order books for a bakery-like line, with deadlines that a good plan can keep."""

from random import Random

from schemas.batch_line import BatchProblem
from schemas.times import DAY, HOUR, read_time

START = read_time("2027-03-01T00:00:00Z")
_ALLERGENS = ("egg", "milk", "nuts", "sesame")


def book(count: int, seed: int, *, dated: bool = True) -> BatchProblem:
    random = Random(f"{count}-{seed}")
    products = {
        f"T{number}": {
            "allergens": random.sample(_ALLERGENS, random.choice((0, 1, 1, 2))),
            "kosher": random.choice(("dairy", "pareve", "none")),
        }
        for number in range(min(20, 5 + count // 10))
    }
    pairs = [
        {"from": first, "to": second, "hours": random.choice((0.5, 1, 3))}
        for first in products
        for second in products
        if first != second and random.random() < 0.2
    ]
    days = 5 + count
    lots = [
        {
            "lot_id": f"L{number}",
            "lot_type": random.choice(list(products)),
            "hours": random.randint(4, 22) / 4,
            "deadline": START + random.randint(days // 4, days) * DAY + 16 * HOUR
            if dated
            else None,
        }
        for number in range(count)
    ]
    plant = {
        "id": "line",
        "products": products,
        "changeover": {"allergen_hours": 1.5, "kosher_hours": 20, "pairs": pairs},
        "calendar": {"holidays": ["2027-03-26", "2027-03-29"]},
    }
    return BatchProblem.model_validate({"plant": plant, "start": START, "lots": lots})


def generated(seed: int) -> dict[str, BatchProblem]:
    dated = {f"dated-{count}": book(count, seed) for count in (12, 30, 200)}
    return dated | {"undated-60": book(60, seed, dated=False)}
