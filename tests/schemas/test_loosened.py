"""What a new configuration drops or loosens is told, and nothing else."""

import time
from itertools import product
from random import Random

import pytest

from schemas.loosened import loosened
from schemas.models import read_plant
from tests.support import lines
from tests.support.site import START, at
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.flow_shop import paper as flow_shop
from tests.worker.rules.packing import paper as packing

FILLING, BATCH, PACKING = lines.plant(), batch_line.PLANT, packing.PLANT
CYCLES, FLOW = cycles.PLANT, flow_shop.PLANT
DAYS = {"from": "06:00", "to": "22:00"}


def told(old, new, now=START):
    return loosened(read_plant(old), read_plant(new), now)


def changeover(**fields):
    return {"changeover": fields}


def pair(before, after, hours):
    return {"from": before, "to": after, "hours": hours}


def barred(*entries):
    return changeover(clean_between=[{"from": a, "to": b} for a, b in entries])


def matrix(*rows):
    return changeover(matrix={"types": ["X", "Y"], "hours": list(rows)})


def stop(start, end, **fields):
    return {"start": at(start), "end": at(end), **fields}


def washdown(**fields):
    return {"changeover": BATCH["changeover"] | fields}


def nut(**fields):
    return {"products": BATCH["products"] | {"nut": BATCH["products"]["nut"] | fields}}


def yarn(**fields):
    return {"products": CYCLES["products"] | {"B": CYCLES["products"]["B"] | fields}}


def on_m1(**fields):
    return yarn(machines={"M1": cycles.ON | fields})


# A plant, the stricter and the looser fields, and words of the one sentence.
LIMITS = [
    (
        FILLING,
        {"window_hours": 96},
        {},
        "window_hours is loosened for line line-1: from 96 h to 120 h",
    ),
    (FILLING, {"clean_hold_hours": 0}, {"clean_hold_hours": 2}, "clean_hold_hours|0 h to 2 h"),
    (FILLING, {"dirty_hold_hours": 12}, {}, "dirty_hold_hours is dropped|12 h to no limit"),
    (FILLING, {"max_lots_per_block": 6}, {}, "max_lots_per_block is dropped|6 to no limit"),
    (FILLING, {"min_clean_hours": 24}, {"min_clean_hours": 20}, "min_clean_hours|24 h to 20 h"),
    (FILLING | {"min_clean_hours": 8}, {}, {"clean_hours": 9}, " clean_hours|24 h to 9 h"),
    (FILLING, {"clean_crews": 1}, {"clean_crews": 2}, "clean_crews|the plant: from 1 to 2"),
    (FILLING, {"types": ["X"]}, {"types": ["X", "Y"]}, "types|from X to Y as well"),
    (FILLING, {"types": ["X"]}, {}, "types is dropped|from X to all"),
    (FILLING, {}, {"fill_rate_vph": 1500}, "fill_rate_vph|1,000 to 1,500"),
    (FILLING, {"rates": {"X": 400}}, {}, "rates|X from 400 to 1,000"),
    (FILLING, {}, changeover(same_hours=0), "changeover.same_hours|4 h to 0 h"),
    (FILLING, {}, changeover(different_hours=7.5), "changeover.different_hours|8 h to 7.5 h"),
    (FILLING, changeover(pairs=[pair("X", "Y", 9)]), {}, "changeover.pairs|X to Y from 9 h to 8 h"),
    (FILLING, {}, changeover(pairs=[pair("X", "X", 1)]), "changeover.pairs|X to X from 4 h to 1 h"),
    (FILLING, matrix([4, 9], [8, 4]), matrix([4, 5], [8, 4]), "matrix|X to Y from 9 h to 5 h."),
    (FILLING, matrix([4, None], [8, 4]), matrix([4, 5], [8, 4]), "matrix|X to Y from 8 h to 5 h."),
    (FILLING, matrix([4, 8], [30, 4]), {}, "changeover.matrix|Y to X from 30 h to 8 h"),
    (FILLING, barred(("X", "Y")), {}, "clean_between is dropped|for X to Y"),
    (FILLING, barred(("X", "*")), barred(("X", "Y")), "clean_between|for X to *"),
    (FILLING, {"calendar": {"to": "08:00"}}, {}, "calendar is dropped|120 h a week to always"),
    (FILLING, {"downtime": [stop(5, 9)]}, {}, "downtime is dropped|2027-01-04 11:00 UTC|is gone"),
    (
        FILLING,
        {"downtime": [stop(5, 9)]},
        {"downtime": [stop(5, 8)]},
        "holds from 2027-01-04 14:00",
    ),
    (
        FILLING,
        {"downtime": [stop(5, 9)]},
        {"downtime": [stop(5, 9, breaks_clean=False)]},
        "downtime.breaks_clean|true to false",
    ),
    (FILLING, {"release_lifts_hold": False}, {"release_lifts_hold": True}, "release_lifts_hold"),
    (
        FILLING,
        {"expects_reports": True},
        {"expects_reports": False},
        "expects_reports|true to false",
    ),
    (FILLING, {"date_only": "start"}, {"date_only": "end"}, "date_only"),
    (BATCH, {}, washdown(allergen_hours=0), "allergen_hours|the plant: from 2 h to 0 h"),
    (BATCH, {}, washdown(kosher_hours=12), "kosher_hours|18 h to 12 h"),
    (BATCH, washdown(pairs=[pair("nut", "milk", 3)]), {}, "pairs|nut to milk from 3 h to 0 h"),
    (BATCH, {}, nut(allergens=[]), "allergens is dropped for type nut|no longer has peanut"),
    (BATCH, {}, {"pause_over_breaks": True}, "pause_over_breaks"),
    (BATCH, {}, {"calendar": DAYS}, "40 h a week to 80 h a week|mon 06:00-08:00, mon 16:00-22:00"),
    (BATCH, {"calendar": {"holidays": ["2027-01-06"]}}, {}, "calendar.holidays|2027-01-06"),
    (PACKING, {}, changeover(different_hours=1), "different_hours|2 h to 1 h"),
    (PACKING, {}, {"hours": PACKING["hours"] | {"B": {"L1": 3, "L2": 9}}}, "type B|L1 to L2 as"),
    (PACKING, {}, {"hours": PACKING["hours"] | {"B": {"L1": 2}}}, "type B on L1: from 3 h to 2 h"),
    (PACKING, {"downtime": [stop(5, 9, resource="L2")]}, {}, "downtime is dropped for resource L2"),
    (CYCLES, {}, {"operator_groups": 3}, "operator_groups|2 to 3"),
    (CYCLES, {}, {"operators_per_group": 3}, "operators_per_group|2 to 3"),
    (CYCLES, {}, yarn(runs_per_cycle=5), "runs_per_cycle is loosened for type B: from 2 to 5"),
    (CYCLES, {}, yarn(run_hours=18), "run_hours|20 h to 18 h"),
    (CYCLES, {}, yarn(speed_step_hours=3), "speed_step_hours|2 h to 3 h"),
    (CYCLES, {}, yarn(machines={"M1": cycles.ON, "M3": cycles.ON}), "machines|M1 to M3 as well"),
    (CYCLES, {}, on_m1(setup_hours=0), "setup_hours|type B on M1: from 2 h to 0 h"),
    (CYCLES, {}, on_m1(kg_per_run=12), "kg_per_run|10 to 12"),
    (CYCLES, {}, {"calendar": {"from": "08:00", "to": "17:00"}}, "calendar|mon 16:00-17:00"),
    (FLOW, {}, {"groups": flow_shop.groups(10, 50)}, "storage|group sewing: from 10 to 50"),
    (
        FLOW,
        {},
        {"calendar": {"days": ["mon", "tue", "wed", "thu", "fri", "sat"]}},
        "sat 08:00-16:00",
    ),
]


@pytest.mark.parametrize(("plant", "strict", "loose", "words"), LIMITS, ids=[c[3] for c in LIMITS])
def test_each_limit_is_told_when_it_is_loosened_and_not_when_it_is_tightened(
    plant, strict, loose, words
):
    (sentence,) = told(plant | strict, plant | loose)
    assert all(part in sentence for part in words.split("|")), sentence
    assert told(plant | loose, plant | strict) == told(plant | strict, plant | strict) == []


def test_another_kosher_status_or_time_zone_is_told():
    assert "for type nut: from pareve to none" in told(BATCH, BATCH | nut(kosher="none"))[0]
    assert "from UTC to Asia/Tokyo" in told(BATCH, BATCH | {"timezone": "Asia/Tokyo"})[0]


def test_reports_that_are_expected_once_sent_lie_between_always_and_never():
    always, once_sent, never = (
        read_plant(FILLING).model_copy(update={"expects_reports": value})
        for value in (True, None, False)
    )
    assert "from true to unset" in loosened(always, once_sent)[0]
    assert "from unset to false" in loosened(once_sent, never)[0]
    assert loosened(never, once_sent) == loosened(once_sent, always) == []


def of_lines(*own, **fields):
    return FILLING | {"lines": [{"id": name} | more for name, more in own]} | fields


def test_a_limit_that_is_only_said_elsewhere_or_otherwise_is_not_missed():
    limit, both = {"dirty_hold_hours": 12}, (("a", {}), ("b", {}))
    in_parts = [stop(5, 7), stop(7, 9, resource="a"), stop(6, 9, resource="b")]
    for old, new in [
        (of_lines(*both, **limit), of_lines(("a", limit), ("b", limit))),
        (of_lines(("a", limit), ("b", limit)), of_lines(*both, **limit)),
        (of_lines(*both, downtime=[stop(5, 9)]), of_lines(*both, downtime=in_parts)),
        (of_lines(*both, downtime=[stop(5, 9, resource="b")]), of_lines(("a", {}))),
        (FILLING | barred(("X", "Y")), FILLING | barred(("*", "Y"))),
        (FILLING | changeover(pairs=[pair("X", "Y", 9)]), FILLING | matrix([4, 9], [8, 4])),
        (FILLING, FILLING | {"strategy": "fcfs", "freeze_hours": 0, "time_limit_seconds": 5}),
    ]:
        assert told(old, new) == []
    assert (
        "downtime"
        in told(of_lines(*both, downtime=[stop(5, 9)]), of_lines(*both, downtime=in_parts[:2]))[0]
    )


def test_what_is_past_is_not_missed():
    old = BATCH | {"downtime": [stop(-9, 2)], "calendar": {"holidays": ["2027-01-01"]}}
    assert told(old, BATCH | {"downtime": [stop(0, 2)]}) == []
    assert len(told(old, BATCH, now=0)) == 2


def test_a_new_line_is_held_against_those_that_it_joins_or_replaces():
    strict = {"dirty_hold_hours": 12, "max_lots_per_block": 3}
    old = of_lines(("a", strict), ("b", {"dirty_hold_hours": 24}))
    (joined,) = told(old, old | {"lines": [*old["lines"], {"id": "c"}]})
    assert "dirty_hold_hours is dropped for line c (new, compared with a)" in joined
    (renamed,) = told(
        old, of_lines(("a2", {"dirty_hold_hours": 12}), ("b", {"dirty_hold_hours": 24}))
    )
    assert "max_lots_per_block is dropped for line a2 (new, compared with a)" in renamed
    old = of_lines(("a", {}), ("b", {}), downtime=[stop(5, 9, resource="a")])
    assert "for resource a2" in told(old, of_lines(("a2", {}), ("b", {})))[0]


def test_long_lists_are_summarised():
    old = of_lines(*((f"L{n}", {"window_hours": 50 + n}) for n in range(50)), max_lots_per_block=4)
    *windows, rest, campaign = told(old, of_lines(*((f"L{n}", {}) for n in range(50))))
    assert len(windows) == 5 and "in 45 more cases, for lines L5, L6" in rest
    assert "for lines L0, L1, L2, L3, L4, L5, L6, L7, L8, L9 and 40 more: from 4" in campaign


ENDS = "XYZ*"


def any_changeover(draw):
    def hours():
        return draw.choice([1, 5, 9])

    types = draw.sample("XYZ", draw.randint(2, 3))
    cells = [[draw.choice([None, hours()]) for _ in types] for _ in types]
    routes = draw.sample(list(product(ENDS, repeat=2)), draw.randrange(3))
    return {
        "matrix": draw.choice([None, {"types": types, "hours": cells}]),
        "pairs": [pair(*route, hours()) for route in routes],
    }


def test_every_shorter_changeover_is_found_and_no_other():
    for seed in range(1_000):
        draw = Random(seed)
        given = any_changeover(draw)
        changed = given | dict(draw.sample(list(any_changeover(draw).items()), draw.randint(1, 2)))
        old, new = (read_plant(FILLING | {"changeover": one}) for one in (given, changed))
        text, before, after = " ".join(loosened(old, new)), old.changeover, new.changeover
        routes = product("XYZ", repeat=2)
        shorter = {(a, b) for a, b in routes if after.between(a, b) < before.between(a, b)}
        named = {(a, b) for a, b in product("XYZ", repeat=2) if f"{a} to {b} from" in text}
        # What a matrix asks of a type that it lacks is no stated limit.
        stated = before.matrix.types if before.matrix else "XYZ"
        assert named <= shorter and (text or shorter.isdisjoint(product(stated, stated))), seed


TYPES = [f"T{number}" for number in range(500)]


def full(types, hours):
    rows = [
        [hours + (row + column) % 7 for column in range(len(types))] for row in range(len(types))
    ]
    return {"types": types, "hours": rows}


@pytest.mark.parametrize(
    "configured",
    [
        lambda hours: of_lines(
            *((f"L{n}", changeover(same_hours=n / 10)) for n in range(25)),
            *((f"M{n}", {}) for n in range(25)),
            **changeover(matrix=full(TYPES, hours)),
        ),
        lambda hours: of_lines(
            *((f"L{n}", changeover(matrix=full(TYPES[n : n + 70], hours))) for n in range(50))
        ),
    ],
    ids=["one matrix", "a matrix for each line"],
)
def test_fifty_lines_with_a_quarter_of_a_million_entries_are_compared_quickly(configured):
    strict, loose = read_plant(configured(9)), read_plant(configured(8))
    began = time.process_time()
    assert loosened(loose, strict) == []
    sentences = loosened(strict, loose)
    assert time.process_time() - began < 5
    assert "over 1,000 in all" in sentences[0] and len(sentences) <= 6


def test_the_reply_to_a_configuration_tells_what_it_loosens(site):
    lines.started(site, lines.lot("A"), window_hours=96)
    reply = site.send("plant.configured", lines.plant(strategy="fcfs"))
    assert "window_hours is loosened for line line-1: from 96 h to 120 h" in reply["notes"][0]
