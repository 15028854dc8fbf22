"""The geometry of a level over time, such as stock, workers, or storage against its capacity."""

from dataclasses import dataclass
from datetime import tzinfo

from integration.review.gantt import LEFT, WIDTH, ticks
from schemas.schedule import Level, Point, Schedule

HEIGHT = 64
_TOP, _RIGHT = 6, WIDTH - 8


@dataclass(frozen=True)
class Plot:
    """`outline` is an SVG path, and `limit` the height at which the capacity is drawn.

    A labelled point is a reading at one moment, such as a shipment, and is drawn as a mark.
    """

    level: Level
    outline: str
    peak: float
    top: float
    limit: float | None
    ticks: tuple[tuple[float, str], ...]
    marks: tuple[tuple[float, float, Point], ...]


def plots(schedule: Schedule, zone: tzinfo) -> list[Plot]:
    times = [point.at for level in schedule.levels for point in level.points]
    times += [at for activity in schedule.activities for at in (activity.start, activity.end)]
    first, last = min(times, default=schedule.start), max(times, default=schedule.start)
    return [_plot(level, first, last, zone) for level in schedule.levels if level.points]


def _plot(level: Level, first: int, last: int, zone: tzinfo) -> Plot:
    peak = max(point.value for point in level.points)
    top = max(peak, level.capacity or 0) or 1

    def y(value: float) -> float:
        return round(HEIGHT - (HEIGHT - _TOP) * value / top, 1)

    def x(at: int) -> float:
        return round(LEFT + (_RIGHT - LEFT) * (at - first) / (last - first or 1), 1)

    marks = tuple((x(point.at), y(point.value), point) for point in level.points if point.label)
    steps = "".join(f"H{x(p.at)}V{y(p.value)}" for p in level.points if not p.label)
    limit = None if level.capacity is None else y(level.capacity)
    outline = f"M{LEFT} {HEIGHT}{steps}H{_RIGHT}V{HEIGHT}Z"
    times = tuple((x(at), text) for at, text in ticks(first, last, zone))
    return Plot(level, outline, peak, top, limit, times, marks)
