"""Stretches of time [start, end) in which a resource cannot work."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from schemas.plant import Plant

NEVER = 2**60
Span = tuple[int, int]


class Stops:
    """Spans [start, end), merged and in order."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.starts: list[int] = []
        self.ends: list[int] = []
        for start, end in sorted(spans):
            if self.ends and start <= self.ends[-1]:
                self.ends[-1] = max(self.ends[-1], end)
            else:
                self.starts.append(start)
                self.ends.append(end)

    def __iter__(self) -> Iterator[Span]:
        return zip(self.starts, self.ends, strict=True)

    def earliest(self, start: int, length: int) -> int:
        """The end of the first free stretch of `length` that begins at or after `start`."""
        if length and self.ends:
            place = bisect_right(self.ends, start)
            while place < len(self.ends) and self.starts[place] < start + length:
                start = self.ends[place]
                place += 1
        return start + length

    def latest(self, end: int, length: int) -> int:
        """The end of the last free stretch of `length` that is over by `end`."""
        place = bisect_left(self.starts, end) - 1
        while place >= 0 and self.ends[place] > end - length:
            end = self.starts[place]
            place -= 1
        return end

    def free_within(self, since: int, until: int) -> Iterator[Span]:
        while since < until:
            if (start := self.next_start(since)) > since:
                yield since, min(start, until)
            since = self.next_end(since)

    def next_start(self, time: int) -> int:
        """The start of the first stop that is not over at `time`."""
        place = bisect_right(self.ends, time)
        return self.starts[place] if place < len(self.ends) else NEVER

    def next_end(self, time: int) -> int:
        place = bisect_right(self.ends, time)
        return self.ends[place] if place < len(self.ends) else NEVER

    def last_end(self, time: int) -> int:
        """The end of the last stop that begins before `time`."""
        place = bisect_left(self.starts, time)
        return self.ends[place - 1] if place else -NEVER


def downtime_on(plant: Plant, resource: str) -> Stops:
    """The resource's own stops, and those of the whole plant."""
    return Stops((d.start, d.end) for d in plant.downtime if d.resource in (None, resource))
