"""One small plant of each model, with lots and changes to draw from."""

from dataclasses import dataclass, replace
from typing import Any

from tests.support import calendars, lines
from tests.support.site import at
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.flow_shop import paper as flow_shop
from tests.worker.rules.packing import paper as packing


@dataclass(frozen=True)
class Model:
    """`lot` takes an id, a `Random` and the hour. `half` is half a lot, in the model's unit."""

    plant: dict
    resources: list
    lot: Any
    half: dict
    changes: list


def dates(draw, now):
    return draw.choice([{}, {}, {}, {"deadline": at(now + 90)}, {"not_before": at(now + 9)}])


def _cycles_lot(name, draw, now):
    phase = draw.choice(["setup", "load", "run", "unload"])
    running = {"running": cycles.running(phase, now + 6 + draw.randint(0, 12), 2)}
    fields = draw.choice([dates(draw, now)] * 7 + [running])
    return cycles.lot(name, draw.randint(5, 50), lot_type=draw.choice("AAB"), **fields)


def _flow_lot(name, draw, now):
    sizes = (draw.choice([7, 100, 333, 700]) for _ in range(2))
    lot = flow_shop.lot(name, 5, *sizes, draw.choice([0, 3, 7]), draw.choice(["cut", "saw"]))
    return lot | {"due": at(now + 24 * draw.randrange(5))[:10]}


_PAIRS = [{"from": "X", "to": "Z", "hours": 30}, {"from": "Y", "to": "Z", "hours": 0}]
_NO_WASHDOWN = {"allergen_hours": 0, "kosher_hours": 0}
MODELS = {
    "filling": Model(
        lines.plant(strategy="quick-plan"),
        ["line-1"],
        lambda name, draw, now: lines.lot(
            name, draw.randint(2, 40), draw.choice("XYZ"), **dates(draw, now)
        ),
        {"vials_filled": 1000},
        [
            {"clean_hours": 6, "window_hours": 60},
            {"changeover": {"same_hours": 0, "different_hours": 2, "pairs": _PAIRS}},
            {"fill_rate_vph": 1500, "min_clean_hours": 23},
            {"strategy": "smart-pack"},
        ],
    ),
    "batch-line": Model(
        batch_line.PLANT | {"strategy": "edd"},
        ["line-1"],
        lambda name, draw, now: batch_line.lot(
            name, draw.choice(["plain", "nut", "milk"]), draw.randint(2, 6), **dates(draw, now)
        ),
        {"hours_done": 1},
        [
            {"calendar": {"from": "06:00", "to": "11:00"}},
            {"changeover": _NO_WASHDOWN | {"pairs": [{"from": "nut", "to": "milk", "hours": 40}]}},
            {"products": {"nut": batch_line.PLANT["products"]["nut"]}},
        ],
    ),
    "packing": Model(
        packing.PLANT,
        ["L1", "L2"],
        lambda name, draw, now: packing.lot(name, lot_type=draw.choice("AB")),
        {"units_made": 0},
        [
            {"stock": {"A": 2, "B": 1}},
            {"changeover": {"same_hours": 1, "different_hours": 5}},
            {"hours": {"A": {"L2": 2}, "B": {"L1": 5, "L2": 1}}},
            {"horizon_hours": 6},
        ],
    ),
    "cycles": Model(
        cycles.PLANT | {"strategy": "dispatch"},
        ["M1", "M2"],
        _cycles_lot,
        {"kg_made": 4},
        [
            {"operator_groups": 1},
            {"operators_per_group": 1},
            {"calendar": {"from": "06:00", "to": "12:00"}},
            {"products": {"A": cycles.PLANT["products"]["B"] | {"runs_per_cycle": 3}}},
        ],
    ),
    "flow-shop": Model(
        flow_shop.PLANT | {"strategy": "ddga"},
        ["cut", "sew"],
        _flow_lot,
        {"share_made": 0.5},
        [
            {"groups": flow_shop.groups(3, 3)},
            {"groups": [flow_shop.groups()[0] | {"stages": ["cut"]}, flow_shop.groups()[1]]},
            {"horizon_days": 2},
            {"timezone": "Asia/Tokyo"},
            {"calendar": {"from": "00:00", "to": "24:00"}},
        ],
    ),
}


def _with_calendar(model, calendar, **more):
    usual = MODELS[model]
    changes = [{"calendar": form} for form in calendars.FORMS]
    return replace(usual, plant=usual.plant | {"calendar": calendar} | more, changes=changes)


def _site_lot(name, draw, now):
    pins = [{"line": "b"}, {"start": at(round(now) + 40)}, {"after": f"L{int(name[1:]) - 1}"}]
    more = draw.choice(
        [{}] * 6 + [{"lines": ["a"]}, {"due": at(now + 50)}, {"pin": draw.choice(pins)}]
    )
    return lines.lot(name, draw.randint(2, 20), draw.choice("XYZ"), **dates(draw, now)) | more


_LINES = [{"id": "a"}, {"id": "b", "fill_rate_vph": 2000, "clean_hours": 6, "types": ["X", "Y"]}]
_BARRED = {"same_hours": 1, "different_hours": 3, "clean_between": [{"from": "X", "to": "*"}]}
_SITE = lines.plant(strategy="quick-plan", clean_hours=8, lines=_LINES, changeover=_BARRED)
_STRICT = {"clean_crews": 1, "clean_hold_hours": 10, "dirty_hold_hours": 6, "max_lots_per_block": 2}
_SITE_CHANGES = [
    _STRICT,
    {"lines": [*_LINES, {"id": "line-1", "calendar": calendars.FIVE_DAYS}]},
    {"lines": _LINES[:1]},
    {"lines": None, "changeover": {}},
    {"strategy": "lpt-pack", "dirty_hold_hours": 0},
]
VARIANTS = {
    "site": Model(_SITE, ["a", "b"], _site_lot, {"vials_filled": 1000}, _SITE_CHANGES),
    "strict site": Model(
        _SITE | _STRICT | {"lines": [*_LINES, {"id": "c", "calendar": calendars.FIVE_DAYS}]},
        ["a", "b", "c"],
        _site_lot,
        {"vials_filled": 1000},
        [{"clean_crews": 2}, {"dirty_hold_hours": 30}, {"strategy": "fcfs"}],
    ),
    "batch-line with lunch": _with_calendar("batch-line", calendars.LUNCH, pause_over_breaks=True),
    "cycles by night": _with_calendar("cycles", calendars.NIGHT_SHIFT),
    "flow-shop by night": _with_calendar("flow-shop", calendars.NIGHT_SHIFT),
}
