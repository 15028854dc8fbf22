"""The largest and most awkward events that the stated limits allow, for each plant model."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from schemas import limits
from schemas.base import Json
from tests.support.site import at

LOTS, PRODUCTS = limits.OPEN_LOTS, limits.PRODUCTS
MACHINE = {"kg_per_run": 100, "setup_hours": 1, "load_work_hours": 1, "unload_work_hours": 1}


class Step(NamedTuple):
    title: str
    kind: str
    data: Any
    attributes: Json = {}  # noqa: RUF012


def name(prefix: str, number: int, length: int = 60) -> str:
    """Long and alike, as is worst for looking up a near match."""
    return f"{prefix}-{number:05}-".ljust(length, "x")


def filling(prefix: str) -> Json:
    types = [name(prefix, n, 30) for n in range(200)]
    pairs = [{"from": a, "to": b, "hours": 2} for a in types for b in types]
    return {"strategy": "fcfs", "changeover": {"pairs": pairs[: limits.CHANGEOVER_PAIRS]}}


def batch_line(prefix: str) -> Json:
    product = {"allergens": [f"allergen-{n}" for n in range(40)], "kosher": "pareve"}
    return {"products": {name(prefix, n, 200): product for n in range(PRODUCTS)}}


def packing(prefix: str) -> Json:
    lines = [f"line-{n}" for n in range(limits.RESOURCES)]
    hours = {
        name(prefix, n): {lines[(n + k * 50) % len(lines)]: 1 for k in range(40)}
        for n in range(PRODUCTS)
    }
    return {"lines": lines, "hours": hours, "horizon_hours": 2_000}


def cycles(prefix: str) -> Json:
    machines = [f"m-{n}" for n in range(limits.RESOURCES)]
    products = {
        name(prefix, n): {"runs_per_cycle": 2, "run_hours": 5}
        | {"machines": {machines[(n + k * 50) % len(machines)]: MACHINE for k in range(10)}}
        for n in range(PRODUCTS)
    }
    crews = {"operator_groups": 50, "operators_per_group": 10}
    return {"machines": machines, "products": products, **crews}


def flow_shop(prefix: str) -> Json:
    groups = [
        {"id": f"g{g}", "stages": [f"{prefix}-{g}-{n}" for n in range(200)], "storage": 10**6}
        for g in range(6)
    ]
    return {"groups": groups, "horizon_days": 1_100}


def flow_lot(prefix: str, n: int) -> Json:
    route = [{"stage": f"{prefix}-{g}-{n % 200}", "minutes": 30} for g in range(6)]
    return {"due": at(24 * (n % 300))[:10], "route": route}


MODELS: dict[str, tuple[Callable[[str], Json], Callable[[str, int], Json]]] = {
    "filling": (filling, lambda p, n: {"lot_type": name(p, n % 200, 30), "vials": 20_000}),
    "batch-line": (batch_line, lambda p, n: {"lot_type": name(p, n % PRODUCTS, 200), "hours": 1}),
    "packing": (packing, lambda p, n: {"lot_type": name(p, n % PRODUCTS)}),
    "cycles": (cycles, lambda p, n: {"lot_type": name(p, n % PRODUCTS), "kg": 100}),
    "flow-shop": (flow_shop, flow_lot),
}


def story(model: str, plant_id: str, count: int = LOTS) -> Iterator[Step]:
    plant_of, lot_of = MODELS[model]

    def plant(prefix: str, **more: Any) -> Json:
        return {"id": plant_id, "model": model, "time_limit_seconds": 1} | plant_of(prefix) | more

    def lots(prefix: str, first: int = 0) -> list[Json]:
        return [{"lot_id": name("L", first + n)} | lot_of(prefix, n) for n in range(count)]

    first, second = ({"lot_id": name("L", n)} for n in (0, 1))
    stops = [{"start": at(9_000 + n), "end": at(9_000.5 + n)} for n in range(1_990)]
    yield Step("configure", "plant.configured", plant("old"))
    yield Step("submit unknown types", "lots.submitted", {"lots": [*lots("odd")[1:], {}]})
    yield Step("submit", "lots.submitted", {"lots": lots("old")})
    yield Step("start", "lot.started", first | {"at": at(0)}, {"id": f"{plant_id}-start"})
    yield Step(
        "retract", "report.retracted", {"event_source": "erp", "event_id": f"{plant_id}-start"}
    )
    yield Step("complete", "lot.completed", first | {"at": at(0)})
    yield Step("hold", "lot.held", second)
    yield Step("cancel", "lot.cancelled", second)
    yield Step("requeue", "lot.requeued", second)
    yield Step("stop", "downtime.reported", {"start": at(1), "end": at(2)})
    yield Step("replace", "lots.submitted", {"lots": lots("old", count)[9:], "mode": "replace"})
    yield Step("rename the products", "plant.configured", plant("new", downtime=stops))
    yield Step("start after that", "lot.started", {"lot_id": name("L", count + 9), "at": at(0)})
    elsewhere = [stop | {"resource": name("R", n)} for n, stop in enumerate(stops)]
    yield Step("stop unknown resources", "plant.configured", plant("new", downtime=elsewhere))
    yield Step("unknown fields", "lot.released", {f"f{n}": 0 for n in range(390_000)})
    if model == "filling":
        withdrawn = {"lots": [], "mode": "replace"}
        yield Step("withdraw all", "lots.submitted", withdrawn)
        xml = {"datacontenttype": "application/xml"}
        yield Step("B2MML", "lots.submitted", b2mml(count - 20), xml)
        texts = dict.fromkeys(("actor", "role", "reason"), "x" * limits.TEXT_CHARACTERS)
        yield Step("withdraw all, wordily", "lots.submitted", withdrawn, texts)


def b2mml(count: int) -> str:
    padding = "<Description/>" * 20
    requests = "".join(
        f"<OperationsRequest><ID>X{n}</ID><SegmentRequirement>{padding}<MaterialRequirement>"
        "<MaterialDefinitionID>A</MaterialDefinitionID><MaterialUse>Produced</MaterialUse>"
        "<Quantity><QuantityString>20000</QuantityString><UnitOfMeasure>EA</UnitOfMeasure>"
        "</Quantity></MaterialRequirement></SegmentRequirement></OperationsRequest>"
        for n in range(count)
    )
    return f"<OperationsSchedule>{requests}</OperationsSchedule>"
