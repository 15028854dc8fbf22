"""The geometry of a Gantt chart, from activities alone.

A long schedule is cut into strips of one scale, like lines of text. On a single filling line, each
strip is a block; else the strips are equal spans, with a lane for each resource.
"""

import math
import re
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo
from statistics import median

from integration.audit.wording import particulars
from schemas.calendar import Calendar
from schemas.plant import Downtime
from schemas.schedule import Activity, Schedule
from schemas.shifts import Shifts
from schemas.times import DAY, HOUR, as_datetime, hours_text, local_text

WIDTH, LEFT, AXIS, ROW = 1120, 124, 17, 26
COLOURS = 12
_PLOT = WIDTH - LEFT - 8
_CHARACTER = 6.4
_USUAL_BAR = 36
_FIXED = "Done, under way or frozen"
_CREW = "Operator group"
_MOST_LANES = 1200
_MOST_SHADED_DAYS = 200  # in one strip: beyond it, a night is narrower than a pixel or two
_ROOMY_LANES, _TIGHT_ROW = 20, 17
_HANDLING = ("LOAD", "UNLOAD")
_TICK_DAYS = (1, 2, 7, 14, 28, 91, 364)


@dataclass
class Bar:
    x: float
    y: float
    width: float
    style: str
    label: str
    title: str
    lot_id: str | None
    state: str | None


@dataclass
class Strip:
    """`lanes` are (name, y, height), `spans` (style, x, width, title), `marks` (style, x).

    Spans cover every lane. `shades` are (style, x, width, title, y, height), behind one lane.
    """

    name: str
    height: float = AXIS
    lanes: list[tuple[str, float, float]] = field(default_factory=list)
    ticks: list[tuple[float, str]] = field(default_factory=list)
    spans: list[tuple[str, float, float, str]] = field(default_factory=list)
    marks: list[tuple[str, float]] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    shades: list[tuple[str, float, float, str, float, float]] = field(default_factory=list)

    @property
    def grid(self) -> str:
        return "".join(f"M{x} 3V{self.height + 2}" for x, _ in self.ticks)


class Chart:
    """`lines` are a filling plant's, each with its calendar. They have a lane even when idle."""

    def __init__(
        self,
        schedule: Schedule,
        downtime: Sequence[Downtime],
        zone: tzinfo,
        lines: Mapping[str, Calendar | None] | None = None,
    ) -> None:
        self._schedule, self._downtime, self._zone = schedule, downtime, zone
        self._lines = lines = lines or {}
        self._shifts = {name: Shifts(hours, zone) for name, hours in lines.items() if hours}
        self.has_closed_time = bool(self._shifts)
        # Attended work shows twice: on its machine, and on its operators' lane at the top.
        manned = (a for a in schedule.activities if _is_manned(a))
        crews = [replace(a, resource=f"{_CREW} {a.operator_group}") for a in manned]
        self._work = work = sorted([*schedule.activities, *crews], key=lambda a: a.start)
        self._late = {late.id: late.hours for late in schedule.late}
        others = {activity.resource for activity in work} - lines.keys()
        self._resources = [*lines, *sorted(others, key=_natural)]
        self.row = ROW if len(self._resources) <= _ROOMY_LANES else _TIGHT_ROW
        self._fixed_until = max((a.end for a in work if a.state), default=0)
        self._fixed_on = {a.resource: a.end for a in work if a.state} if len(lines) > 1 else {}
        self.types = {
            name: f"type{index % COLOURS}"
            for index, name in enumerate(sorted({a.lot_type for a in work if a.lot_type}))
        }
        self.kinds = sorted({a.kind for a in work if _is_preparation(a)})
        self.by_block = len(self._resources) == 1 and any(a.expires for a in work)
        windows = (self._blocks() if self.by_block else self._equal_spans()) if work else []
        self._span = max((reach - start for start, _, reach in windows), default=1) or 1
        starts, shares = [window[0] for window in windows], [[] for _ in windows]  # type: ignore[var-annotated]
        for activity in work:
            first = bisect_right(starts, activity.start) - 1
            for index in range(first, max(first + 1, bisect_left(starts, activity.end))):
                shares[index].append(activity)
        self.strips = [
            self._strip(number, start, end, share)
            for number, ((start, end, _), share) in enumerate(zip(windows, shares, strict=True), 1)
            if share
        ]

    def _blocks(self) -> list[tuple[int, int, int]]:
        """Each strip's start, the next one's, and how far its content reaches."""
        windows: list[list[int]] = []
        for activity in self._work:
            if activity.expires or not windows:
                windows.append([activity.start, activity.end])
            windows[-1][1] = max(windows[-1][1], activity.end, activity.expires or 0)
        ends = [*(start for start, _ in windows[1:]), 2**62]
        return [(start, end, reach) for (start, reach), end in zip(windows, ends, strict=True)]

    def _equal_spans(self) -> list[tuple[int, int, int]]:
        first, last = min(a.start for a in self._work), max(a.end for a in self._work)
        # Attended steps are slivers beside the runs, and would ask for a strip every few days.
        lengths = [a.end - a.start for a in self._work if a.end > a.start and not _is_manned(a)]
        wanted = (last - first) * _USUAL_BAR / (_PLOT * median(lengths or [1]))
        count = max(1, min(round(wanted), _MOST_LANES // (len(self._resources) + 1) // 3))
        span = math.ceil((last - first + 1) / count)
        if count > 1 and span > DAY / 2:  # whole days, so that shifts line up from strip to strip
            span = math.ceil(span / DAY) * DAY
        return [(t, t + span, t + span) for t in range(first, last + 1, span)]

    def _strip(self, number: int, start: int, end: int, work: list[Activity]) -> Strip:
        def x(instant: int) -> float:
            return round(LEFT + _PLOT * min(max(instant - start, 0), self._span) / self._span, 1)

        end = min(end, start + self._span)
        strip = Strip(local_text(start, self._zone)[:10])
        strip.ticks = [(x(at), text) for at, text in ticks(start, start + self._span, self._zone)]
        if start < self._fixed_until and not self._fixed_on:
            reach = x(min(end, self._fixed_until))
            strip.spans.append(("fixed", LEFT, reach - LEFT, _FIXED))
        for stop in self._downtime:
            if stop.start < end and start < stop.end and (self.by_block or not stop.resource):
                left, right = x(stop.start), x(min(stop.end, end))
                strip.spans.append(("down", left, max(right - left, 1), self._about(stop)))
        if start < self._schedule.start <= end:
            strip.marks.append(("now", x(self._schedule.start)))
        strip.marks += [("expiry", x(a.expires)) for a in work if a.expires and self.by_block]
        by_resource: dict[str, list[Activity]] = {name: [] for name in self._lines}
        for activity in work:
            by_resource.setdefault(activity.resource, []).append(activity)
        for resource in filter(by_resource.__contains__, self._resources):
            top = strip.height
            strip.height += self.row
            for row, activity in _stacked(by_resource[resource]):
                y = top + row * self.row
                strip.bars.append(self._bar(activity, x(activity.start), x(activity.end), y))
                strip.height = max(strip.height, y + self.row)
            for stop in () if self.by_block else self._downtime:
                if stop.resource == resource and stop.start < end and start < stop.end:
                    left, width = x(stop.start), max(x(min(stop.end, end)) - x(stop.start), 1)
                    strip.bars.append(
                        Bar(left, top, width, "down", "", self._about(stop), None, None)
                    )
            for style, since, until, title in self._behind(resource, start, end):
                place = x(since), x(until) - x(since)
                strip.shades.append((style, *place, title, top, strip.height - top))
            name = f"Block {number}" if self.by_block else _cut(resource, LEFT - 8)
            strip.lanes.append((name, top, strip.height - top))
        return strip

    def _behind(self, resource: str, start: int, end: int) -> Iterator[tuple[str, int, int, str]]:
        """One line's fixed and closed time."""
        if start < (fixed := self._fixed_on.get(resource, 0)):
            yield "fixed", start, min(end, fixed), _FIXED
        if (shifts := self._shifts.get(resource)) and end - start <= _MOST_SHADED_DAYS * DAY:
            for since, until in shifts.closed(start, end):
                span = " to ".join(local_text(at, self._zone) for at in (since, until))
                yield "closed", since, until, f"Closed, {span}"

    def _bar(self, activity: Activity, left: float, right: float, y: float) -> Bar:
        lot_id, width = activity.subject, round(max(right - left, 1.5), 1)
        late = self._late.get(lot_id or "")
        own = f"type{zlib.crc32((lot_id or '').encode()) % COLOURS}"
        style = self.types.get(activity.lot_type or "", own)
        if _is_preparation(activity):
            style = kind_style(activity.kind)
        if _is_manned(activity):
            style += " manned"
        if activity.start == activity.end:
            left, width, style = left - 3, 6, f"{style} instant"
        name = " ".join(filter(None, (activity.kind.capitalize(), lot_id or activity.for_lot)))
        span = f"{local_text(activity.start, self._zone)} to {local_text(activity.end, self._zone)}"
        facts = (
            name,
            activity.lot_type,
            particulars(activity),
            span,
            hours_text(activity.end - activity.start),
            activity.expires and f"valid until {local_text(activity.expires, self._zone)}",
        )
        title = ", ".join(
            str(fact)
            for fact in (*facts, activity.state, f"{late:g} h late" if late else "")
            if fact
        )
        label = _cut(lot_id, width - 4) if lot_id else activity.kind.capitalize()
        label = label if lot_id or len(label) * _CHARACTER < width - 4 else ""
        style += " late" * (late is not None)
        return Bar(left, y, width, style, label, title, lot_id, activity.state)

    def _about(self, stop: Downtime) -> str:
        until = local_text(stop.end, self._zone) if stop.has_end else "no reported end"
        span = f"{local_text(stop.start, self._zone)} to {until}"
        return ", ".join(filter(None, ("Downtime", stop.reason, span)))


def ticks(start: int, end: int, zone: tzinfo) -> Iterator[tuple[int, str]]:
    span = end - start
    steps = [HOUR // 60, HOUR // 6, HOUR, 3 * HOUR, 6 * HOUR, *(d * DAY for d in _TICK_DAYS)]
    step = next((step for step in steps if span / step <= 12), span // 8 // DAY * DAY)
    local = as_datetime(start, zone)
    moment = datetime(local.year, local.month, local.day, tzinfo=zone)
    while (at := int(moment.timestamp())) < end - span / 16:
        if at >= start:
            midnight = (moment.hour, moment.minute) == (0, 0)
            yield at, moment.strftime("%a %d %b" if midnight else "%H:%M")
        moment += timedelta(seconds=step)


def kind_style(kind: str) -> str:
    return kind.lower() if kind in ("CLEAN", *_HANDLING) else "setup"


def _stacked(work: list[Activity]) -> Iterator[tuple[int, Activity]]:
    """Activities that share a resource at one time go on rows of their own."""
    free_at: list[int] = []
    for activity in work:
        row = next((i for i, free in enumerate(free_at) if free <= activity.start), len(free_at))
        free_at[row : row + 1] = [max(activity.end, activity.start + 1)]
        yield row, activity


def _cut(text: str, room: float) -> str:
    """Ids differ at their end, so that is the part to keep."""
    fits = int(room / _CHARACTER)
    return text if len(text) <= fits else f"…{text[1 - fits :]}" if fits >= 4 else ""


def _natural(name: str) -> tuple[bool, list[str]]:
    return not name.startswith(_CREW), [
        part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)
    ]


def _is_preparation(activity: Activity) -> bool:
    return activity.subject is None or activity.kind in ("SETUP", *_HANDLING)


def _is_manned(activity: Activity) -> bool:
    return activity.operator_group is not None
