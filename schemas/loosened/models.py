"""The limits that each plant model has of its own."""

from collections.abc import Iterator
from itertools import islice

from schemas.batch_line import BatchPlant
from schemas.calendar import Calendar
from schemas.changeover import Changeover
from schemas.cycles import CyclesPlant, CyclesProduct, OnMachine
from schemas.filling import FillingPlant
from schemas.filling_line import LineSpec
from schemas.flow_shop import FlowPlant, Group
from schemas.loosened.changeovers import Changeovers, example_of
from schemas.loosened.limit import (
    MOST_COUNTED,
    Loosening,
    amount,
    listed,
    of_each,
    placed,
    raised,
    shortened,
    turned_on,
    widened,
)
from schemas.loosened.working_time import of_calendar
from schemas.packing import PackingPlant
from schemas.plant import Plant
from schemas.times import HOUR


def of_model(old: Plant, new: Plant, now: int) -> Iterator[Loosening]:
    """Of an installed model, only a `calendar` and a `changeover` are known to be limits."""
    if isinstance(old, FillingPlant) and isinstance(new, FillingPlant):
        yield from _of_filling(old, new, now)
        return
    if isinstance(calendar := getattr(old, "calendar", None), Calendar):
        yield from of_calendar(calendar, getattr(new, "calendar", None), (old, new), now)
    before, after = (getattr(plant, "changeover", None) for plant in (old, new))
    if isinstance(before, Changeover) and isinstance(after, Changeover):
        yield from Changeovers().compared(before, after)
    match old, new:
        case BatchPlant(), BatchPlant():
            yield from _of_batch_line(old, new)
        case PackingPlant(), PackingPlant():
            yield from _of_packing(old, new)
        case CyclesPlant(), CyclesPlant():
            yield from _of_cycles(old, new)
        case FlowPlant(), FlowPlant():
            former, groups = ({group.id: group for group in one.groups} for one in (old, new))
            yield from of_each("group", former, groups, _of_group)


def _of_filling(old: FillingPlant, new: FillingPlant, now: int) -> Iterator[Loosening]:
    tables = Changeovers()
    yield from of_each(
        "line",
        old.specs,
        new.specs,
        _of_line,
        _of_clean_between,
        lambda before, after: tables.compared(before.changeover, after.changeover),
        lambda before, after: of_calendar(before.calendar, after.calendar, (old, new), now),
        _of_rates,
    )
    yield from raised("clean_crews", old.clean_crews, new.clean_crews)


def _of_line(old: LineSpec, new: LineSpec) -> Iterator[Loosening]:
    for field, before, after in (
        ("window_hours", old.window, new.window),
        ("clean_hold_hours", old.clean_hold, new.clean_hold),
        ("dirty_hold_hours", old.dirty_hold, new.dirty_hold),
    ):
        yield from raised(field, before and before / HOUR, after and after / HOUR, "h")
    yield from raised("max_lots_per_block", old.max_lots, new.max_lots)
    yield from shortened("clean_hours", old.clean / HOUR, new.clean / HOUR)
    yield from shortened("min_clean_hours", old.min_clean / HOUR, new.min_clean / HOUR)
    yield from widened("types", old.types, new.types)


def _of_clean_between(old: LineSpec, new: LineSpec) -> Iterator[Loosening]:
    """An entry that is gone is not missed if one with `*` covers it."""
    gone = sorted(old.barred - new.barred)
    missed = (f"{a} to {b}" for a, b in gone if not new.needs_clean(*example_of((a, b))))
    if entries := list(islice(missed, MOST_COUNTED + 1)):
        change = f"from a clean to none for {listed(entries, '; ')}"
        yield Loosening("changeover.clean_between", change, is_dropped=True)


def _of_rates(old: LineSpec, new: LineSpec) -> Iterator[Loosening]:
    yield from raised("fill_rate_vph", old.rate, new.rate)
    named = (name for name in old.rates | new.rates if new.is_qualified(name))
    rates = ((n, old.rates.get(n, old.rate), new.rates.get(n, new.rate)) for n in named)
    faster = (f"{n} from {amount(was)} to {amount(now)}" for n, was, now in rates if now > was)
    if entries := list(islice(faster, MOST_COUNTED + 1)):
        yield Loosening("rates", listed(entries, "; "))


def _of_batch_line(old: BatchPlant, new: BatchPlant) -> Iterator[Loosening]:
    before, after = old.changeover, new.changeover
    yield from shortened("changeover.allergen_hours", before.allergen_hours, after.allergen_hours)
    yield from shortened("changeover.kosher_hours", before.kosher_hours, after.kosher_hours)
    # A pair adds to those two, so by itself it is an exception to no time at all.
    pairs = [
        Changeover.model_construct(same_hours=0, different_hours=0, pairs=own.pairs)
        for own in (before, after)
    ]
    yield from Changeovers().compared(*pairs)
    yield from turned_on("pause_over_breaks", old.pause_over_breaks, new.pause_over_breaks)
    for name in (name for name in old.products if name in new.products):
        was, now = old.products[name], new.products[name]
        if gone := sorted(set(was.allergens).difference(now.allergens)):
            change = f"it no longer has {listed(gone)}, and keeps {listed(now.allergens)}"
            yield Loosening("allergens", change, True, "type", name)
        if was.kosher != now.kosher:
            yield Loosening("kosher", f"from {was.kosher} to {now.kosher}", True, "type", name)


def _of_packing(old: PackingPlant, new: PackingPlant) -> Iterator[Loosening]:
    for name in (name for name in old.hours if name in new.hours):
        before, after = old.hours[name], new.hours[name]
        yield from placed("type", name, widened("hours", before, after))
        for line in (line for line in before if line in after):
            faster = shortened("hours", before[line], after[line])
            yield from placed("type", f"{name} on {line}", faster)


def _of_cycles(old: CyclesPlant, new: CyclesPlant) -> Iterator[Loosening]:
    yield from raised("operator_groups", old.operator_groups, new.operator_groups)
    yield from raised("operators_per_group", old.operators_per_group, new.operators_per_group)
    for name in (name for name in old.products if name in new.products):
        before, after = old.products[name], new.products[name]
        yield from placed("type", name, _of_product(before, after))
        for one in of_each("type", before.machines, after.machines, _on_machine):
            yield one._replace(name=f"{name} on {one.name}")


def _of_product(old: CyclesProduct, new: CyclesProduct) -> Iterator[Loosening]:
    yield from widened("machines", old.machines, new.machines)
    yield from raised("runs_per_cycle", old.runs_per_cycle, new.runs_per_cycle)
    yield from shortened("run_hours", old.run_hours, new.run_hours)
    yield from raised("speed_step_hours", old.speed_step_hours, new.speed_step_hours, "h")


def _on_machine(old: OnMachine, new: OnMachine) -> Iterator[Loosening]:
    yield from raised("kg_per_run", old.kg_per_run, new.kg_per_run)
    for field in ("setup_hours", "load_work_hours", "unload_work_hours"):
        yield from shortened(field, getattr(old, field), getattr(new, field))


def _of_group(old: Group, new: Group) -> Iterator[Loosening]:
    yield from raised("storage", old.storage, new.storage)
    yield from widened("stages", old.stages, new.stages)
