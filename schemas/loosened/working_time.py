"""Time in which a resource could not work, and now can."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

from schemas.calendar import WEEKDAYS, Calendar, clock_text
from schemas.filling import FillingPlant
from schemas.loosened.limit import Loosening, amount, counterparts, listed, placed
from schemas.plant import Downtime, Plant
from schemas.shifts import Span
from schemas.times import HOUR, as_datetime, local_text


def of_calendar(
    old: Calendar | None, new: Calendar | None, plants: tuple[Plant, Plant], now: int
) -> Iterator[Loosening]:
    if old is None:
        return
    if new is None:
        yield Loosening("calendar", f"from {_a_week(old)} to always open", is_dropped=True)
    elif opened := list(_opened(old, new)):
        change = f"from {_a_week(old)} to {_a_week(new)}, newly open on {listed(opened)}"
        yield Loosening("calendar", change)
    before, after = (plant.timezone for plant in plants)
    if new and before != after and (old.holidays or not old.never_closes):
        yield Loosening("calendar", f"its times move with the timezone, from {before} to {after}")
    today = as_datetime(now, plants[0].zone).date()
    dropped = set(old.holidays).difference(new.holidays if new else ())
    if days := sorted(str(day) for day in dropped if day >= today):
        yield Loosening("calendar.holidays", f"from closed to open on {listed(days)}", True)


def _a_week(calendar: Calendar) -> str:
    return amount(sum(closes - opens for opens, closes in calendar.stretches) / HOUR, "h a week")


def _opened(old: Calendar, new: Calendar) -> Iterator[str]:
    for day, before, after in zip(WEEKDAYS, old.by_weekday, new.by_weekday, strict=True):
        for opens, closes in (part for span in after for part in _uncovered(span, before)):
            yield f"{day} {clock_text(opens)}-{clock_text(closes)}"


def _uncovered(span: Span, others: Iterable[Span]) -> Iterator[Span]:
    """The parts of the span that none of the others covers. Those are in order of start."""
    start, end = span
    for since, until in others:
        if since >= end or start >= end:
            break
        if since > start:
            yield start, since
        start = max(start, until)
    if start < end:
        yield start, end


def of_downtime(old: Plant, new: Plant, now: int) -> Iterator[Loosening]:
    """A stop may be told otherwise: in parts, or for each resource instead of the plant."""
    kept = set(new.downtime)
    changed = [stop for stop in old.downtime if stop.end > now and stop not in kept]
    stops: dict[str | None, list[Downtime]] = defaultdict(list)
    for stop in new.downtime:
        stops[stop.resource].append(stop)
    formers = counterparts(dict.fromkeys(old.resources), dict.fromkeys(new.resources))
    successors = {names[0]: name for name, names in formers.items() if len(names) == 1}
    successors |= {name: name for name in old.resources if name in formers}

    @cache
    def spans(resource: str | None, *, breaking: bool) -> list[Span]:
        own = (*stops[None], *stops[resource])
        return sorted({(s.start, s.end) for s in own if s.breaks_clean or not breaking})

    def compared(stop: Downtime, resources: list[str | None]) -> Iterator[Loosening]:
        rest, during = (max(stop.start, now), stop.end), _during((stop.start, stop.end), old)
        freed = (
            part for name in resources for part in _uncovered(rest, spans(name, breaking=False))
        )
        if part := next(freed, None):
            left = "is gone" if part == rest else f"no longer holds {_during(part, old)}"
            yield Loosening("downtime", f"the stop {during} {left}", is_dropped=part == rest)
            return
        unbroken = ([*_uncovered(rest, spans(name, breaking=True))] == [rest] for name in resources)
        if stop.breaks_clean and isinstance(old, FillingPlant) and any(unbroken):
            yield Loosening("downtime.breaks_clean", f"from true to false, for the stop {during}")

    # Resources with no stop of their own share the plant's, so one stands for all of them.
    everywhere = list(dict.fromkeys(name if name in stops else None for name in new.resources))
    for stop in changed:
        if stop.resource is None:
            yield from compared(stop, everywhere)
        elif name := successors.get(stop.resource):
            yield from placed("resource", name, compared(stop, [name]))


def _during(span: Span, plant: Plant) -> str:
    return "from {} to {}".format(*(local_text(instant, plant.zone) for instant in span))
