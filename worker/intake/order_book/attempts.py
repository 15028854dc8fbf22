"""A lot's attempts. Each requeue ends one, and a report belongs to that in which its `at` lies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from schemas.book import Actuals, Statement

# For each kind of report, the field of `Actuals` that has its time. A start comes first.
TIME_FIELDS = {"started": "started_at", "aborted": "aborted_at", "completed": "completed_at"}


@dataclass
class AttemptReports:
    """`requeue` is None for the present attempt."""

    requeue: Statement | None
    reports: list[Statement] = field(default_factory=list)

    def of_kind(self, kind: str) -> list[Statement]:
        return [report for report in self.reports if report.kind == kind]

    @property
    def actuals(self) -> Actuals:
        """Reports that name different resources are all believed."""
        reports = self.reports
        times = {TIME_FIELDS[report.kind]: report.at for report in reversed(reports)}
        amounts = [report.amount for report in reports if report.amount is not None]
        named = list(dict.fromkeys(report.resource for report in reports if report.resource))
        return Actuals.model_construct(
            made=amounts[-1] if amounts else None,
            resource=named[0] if named else None,
            also_on=tuple(named[1:]),
            **times,  # type: ignore[arg-type]
        )

    def is_over_before(self, report: Statement, is_said_since: bool) -> bool:
        """`is_said_since`: the report arrived after this attempt's requeue."""
        if (requeue := self.requeue) is None:
            return False
        at, requeued_at = report.at or 0, requeue.at or 0
        if report.kind != "started" or not is_said_since:
            return at > requeued_at
        # A floor may begin again before anyone has entered the requeue.
        ends = [one.at or 0 for one in self.reports if one.kind != "started"]
        ends += [requeue.work.end] if requeue.work else []
        return at >= min([*ends, requeued_at])


def attempts_in(statements: Sequence[Statement]) -> list[AttemptReports]:
    """Oldest first. `statements` are in order of arrival."""
    requeues = [(n, s) for n, s in enumerate(statements) if s.kind == "requeued" and s.at]
    attempts = [*(AttemptReports(requeue) for _, requeue in requeues), AttemptReports(None)]
    place = 0
    for number, report in _in_order(enumerate(statements)):
        while place < len(requeues) and attempts[place].is_over_before(
            report, number > requeues[place][0]
        ):
            place += 1
        attempts[place].reports.append(report)
    return attempts


def attempt_with(statements: Sequence[Statement], report: Statement) -> AttemptReports:
    attempts = attempts_in(statements)
    return next(one for one in attempts if any(other is report for other in one.reports))


def _in_order(numbered: Iterable[tuple[int, Statement]]) -> list[tuple[int, Statement]]:
    reports = (pair for pair in numbered if pair[1].kind in TIME_FIELDS)
    return sorted(reports, key=lambda pair: (pair[1].at, pair[0]))
