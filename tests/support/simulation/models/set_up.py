"""A line that holds the product of its last lot until a changeover is worked to its end."""

from tests.support.simulation.facts import HOUR, Activity, Job, Json

CHANGEOVER = {
    "same_hours": 1,
    "different_hours": 4,
    "pairs": [{"from": "X", "to": "Z", "hours": 9}],
}
OTHER_CHANGEOVER = {"same_hours": 2, "different_hours": 3, "pairs": []}


class SetUp:
    def __init__(self) -> None:
        self.on_line: set[str] = set()  # the last product, and any that a changeover began for
        self._target: str | None = None
        self._worked = self._needed = 0
        self._is_shown = True

    def ran(self, *lot_types: str) -> None:
        self.on_line, self._target, self._worked = set(lot_types), None, 0

    def left(self, lot_type: str, rules: Json) -> int:
        """The seconds of changeover that are still to do. A begun one grows by no new rule."""
        if lot_type == self._target:
            return max(0, min(_longest(rules, self.on_line, lot_type), self._needed) - self._worked)
        return _longest(rules, self.on_line | self._half_set_up_for, lot_type)

    def begin(self, job: Job, rules: Json) -> None:
        lot_type = job.activity.type
        if lot_type != self._target or not self._worked:
            self.give_up()
            self._needed, self._target = self.left(lot_type, rules), lot_type
        self._is_shown = job.is_shown

    def work(self, seconds: int) -> None:
        self._worked += seconds

    def give_up(self) -> None:
        """Nothing of the changeover counts, and the line may be half set up for its product."""
        self.ran(*self.on_line, *self._half_set_up_for)

    @property
    def _half_set_up_for(self) -> set[str]:
        """A crew that went ahead of the schedule puts the line back, as nobody else knows."""
        return {self._target} if self._worked and self._is_shown else set()

    def next_changeover(self, work: Activity, before: list[Activity], rules: Json):
        """The changeover that the schedule shows `before` that work, if the line needs one."""
        shown = (a for a in reversed(before) if a.kind == "CHANGEOVER" and a.type == work.type)
        return next(shown, None) if self.left(work.type, rules) else None


def _longest(rules: Json, on_line: set[str], after: str) -> int:
    hours = {
        before: rules["same_hours" if before == after else "different_hours"] for before in on_line
    }
    hours |= {p["from"]: p["hours"] for p in rules.get("pairs", ()) if p["to"] == after}
    return HOUR * max((hours[before] for before in on_line), default=0)
