"""Why a lot is late or left out, in a planner's words."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from schemas.filling import CLEAN, FillingLot
from schemas.plant import Downtime
from schemas.schedule import Late, Unscheduled
from schemas.times import hours, hours_text
from worker.rules.base import CONFIRMED, label
from worker.rules.filling.view import LineView, Run
from worker.rules.wording import listed, misses_deadline, with_more

NAMED_LOTS = 4


def explain(view: LineView) -> tuple[list[Unscheduled], list[Late]]:
    late = [r for r in view.runs if r.lot.due is not None and r.fill.end > r.lot.due]
    if not late and not view.unscheduled:
        return [], []
    causes = _Causes(view)
    return [causes.left_out(left) for left in view.unscheduled], [causes.late(r) for r in late]


class _Causes:
    def __init__(self, view: LineView) -> None:
        self.view = view
        self.settled = LineView(view.problem, view.problem.fixed)
        self.free_at = self.settled.free_at
        self.movable = [run for run in view.runs if view.is_new(run.fill)]
        self.with_deadlines = [run for run in self.movable if run.lot.deadline is not None]
        self.cleans = [a.start for a in view.activities if a.kind == CLEAN and view.is_new(a)]

    def left_out(self, left: Unscheduled) -> Unscheduled:
        lot = self.view.lots.get(left.id)
        if lot is None:
            return left
        if faults := self.view.plant.lot_faults(lot):
            return Unscheduled(left.id, "window", f"{faults[0].message} {faults[0].remedy}")
        if lot.deadline is None:
            return left
        cause = self._even_if_next(lot, lot.deadline) or self._rivals(lot.deadline)
        return misses_deadline(left.id, self.view.when(lot.deadline), cause)

    def late(self, run: Run) -> Late:
        due = run.lot.due or 0
        late_by = run.fill.end - due
        fact = f"Lot {run.lot.lot_id} ends {hours_text(late_by)} after it is due."
        return Late(run.lot.lot_id, hours(late_by), f"{fact} {self._why_late(run, due)}".strip())

    def _why_late(self, run: Run, due: int) -> str:
        if not self.view.is_new(run.fill):
            state = self.view.state(run.fill)
            settled = f"is {state}" if state in (*CONFIRMED, "frozen") else "is taken as started"
            return f"Its fill {settled}, from {self.view.when(run.fill.start)}, and cannot move."
        soonest = self._even_if_next(run.lot, due)
        if soonest and run is self.movable[0]:
            return soonest
        causes = (soonest, self._queue_before(run))
        return " ".join(filter(None, causes))

    def _even_if_next(self, lot: FillingLot, limit: int) -> str | None:
        """What keeps the lot from meeting `limit` whatever the other open lots do."""
        view, fill = self.view, self.view.durations.fill(lot)
        if limit <= view.problem.start:
            return "That time had already passed when this schedule was made."
        if lot.not_before is not None and lot.not_before + fill > limit:
            begin = view.when(lot.not_before)
            return f"It may not start before {begin}, and its fill takes {hours_text(fill)}."
        end, preparation = self._soonest(lot)
        if end <= limit:
            return None
        needs = [*self._settled_work(), *self._downtime(self.free_at, end), *preparation]
        needs.append(f"its own fill of {hours_text(fill)}")
        return f"Even if it ran next it would end at {view.when(end)}, after {listed(needs)}."

    def _soonest(self, lot: FillingLot) -> tuple[int, list[str]]:
        view, durations, stops = self.view, self.view.durations, self.view.line_stops
        end = view.end_behind_new_clean(lot, self.free_at)
        cleaned_at = self.settled.cleaned_at
        if cleaned_at is not None:
            change = durations.changeover(self.settled.worst_before(lot), lot.lot_type)
            ready = stops.clear_from(max(self.free_at, cleaned_at), change) + change
            fill = durations.fill(lot)
            joined = stops.clear_from(max(ready, lot.not_before or 0), fill) + fill
            still_clean = not view.breaks.first_in(cleaned_at, joined)
            if still_clean and joined <= min(end, cleaned_at + durations.window):
                return joined, [f"a changeover of {hours_text(change)}"] if change else []
        return end, [f"a clean of {hours_text(durations.clean)}"]

    def _settled_work(self) -> list[str]:
        if self.free_at <= self.view.problem.start:
            return []
        if self.free_at > self.settled.end:
            return [f"work that has begun (until {self.view.when(self.free_at)})"]
        last = max(self.settled.activities, key=lambda activity: activity.end)
        return [f"{label(last)} (fixed until {self.view.when(last.end)})"]

    def _downtime(self, start: int, end: int) -> list[str]:
        stop = self.view.line_stops.first_in(start, end)
        return [self._name(stop)] if stop else []

    def _name(self, stop: Downtime) -> str:
        why = f"{stop.reason[:80]}, " if stop.reason else ""
        return f"downtime ({why}until {self.view.when(stop.end)})"

    def _queue_before(self, run: Run) -> str | None:
        since = max(self.view.problem.start, run.lot.not_before or 0)
        first = bisect_right(self.movable, since, key=lambda other: other.fill.end)
        last = bisect_left(self.movable, run.fill.start, key=lambda other: other.fill.start)
        ahead = self._settled_work() if self.free_at > since else []
        ahead += _lots(self.movable, first, last)
        if cleans := bisect_left(self.cleans, run.fill.start) - bisect_left(self.cleans, since):
            ahead.append("a clean" if cleans == 1 else f"{cleans} cleans")
        ahead += self._downtime(since, run.fill.start)
        return f"It waits for {listed(ahead)}." if ahead else None

    def _rivals(self, deadline: int) -> str:
        for runs in (self.with_deadlines, self.movable):
            count = bisect_left(runs, deadline, key=lambda run: run.fill.start)
            if count:
                return f"It competes for the line with {listed(_lots(runs, 0, count))}."
        return "The time until then is taken by cleans, downtime or fixed work."


def _lots(runs: Sequence[Run], first: int, last: int) -> list[str]:
    """The last few lots of a stretch by name, and a count of the others."""
    named = runs[max(first, last - NAMED_LOTS) : last]
    names = [f"{run.lot.lot_id} (priority {run.lot.priority:g})" for run in named]
    return with_more(names, last - first - len(named))
