"""The geometry of a level over time, such as stock, workers, or storage against its capacity."""

from dataclasses import dataclass

from integration.review.gantt import LEFT, WIDTH
from schemas.schedule import Level, Schedule

HEIGHT = 64
_TOP, _RIGHT = 6, WIDTH - 8


@dataclass(frozen=True)
class Plot:
    """`outline` is an SVG path, and `limit` the height at which the capacity is drawn."""

    level: Level
    outline: str
    peak: float
    top: float
    limit: float | None
    first: int
    last: int


def plots(schedule: Schedule) -> list[Plot]:
    times = [point.at for level in schedule.levels for point in level.points]
    times += [at for activity in schedule.activities for at in (activity.start, activity.end)]
    first, last = min(times, default=schedule.start), max(times, default=schedule.start)
    return [_plot(level, first, last) for level in schedule.levels if level.points]


def _plot(level: Level, first: int, last: int) -> Plot:
    peak = max(point.value for point in level.points)
    top = max(peak, level.capacity or 0) or 1

    def y(value: float) -> float:
        return round(HEIGHT - (HEIGHT - _TOP) * value / top, 1)

    steps = "".join(
        f"H{LEFT + (_RIGHT - LEFT) * (point.at - first) / (last - first or 1):.1f}V{y(point.value)}"
        for point in level.points
    )
    limit = None if level.capacity is None else y(level.capacity)
    outline = f"M{LEFT} {HEIGHT}{steps}H{_RIGHT}V{HEIGHT}Z"
    return Plot(level, outline, peak, top, limit, first, last)
