"""A schedule, and what changed in it, as a planner reads them."""

from collections.abc import Sequence
from datetime import tzinfo

from integration.audit.wording import named, particulars
from schemas.base import Json
from schemas.schedule import Activity, Schedule, Violation
from schemas.times import hours, local_text, read_time
from worker.cli.terminal import say, table

_MOVES_SHOWN = 20


def headline(schedule: Schedule) -> str:
    objective = schedule.objective
    unit = " h" if objective.name.endswith("_hours") else ""
    name = objective.name.removesuffix("_hours").replace("_", " ")
    blocks = schedule.kpis.get("blocks")
    size = "" if blocks is None else f" in {blocks} block{'s' * (blocks != 1)}"
    bound = "no bound" if objective.bound is None else f"bound {objective.bound:.2f}{unit}"
    status = "proven optimal" if schedule.status == "optimal" else "feasible"
    return f"{name} {objective.value:.2f}{unit}{size}, {status} ({bound})"


def show_schedule(schedule: Schedule, zone: tzinfo, version: int | None = None) -> None:
    name = f", version {version}" if version else ""
    planned = local_text(schedule.start, zone)
    say(f"Plant {schedule.plant}{name}, planned at {planned} by {schedule.strategy}", "")
    header = ("Start", "End", "Hours", "Resource", "Activity", "Lot", "Type", "State", "Note")
    late = {entry.id: f"{entry.hours:g} h late" for entry in schedule.late}
    rows = [_row(activity, zone, late) for activity in schedule.activities]
    shown = [i for i in range(len(header)) if any(row[i] for row in rows)]
    if all(activity.resource == schedule.plant for activity in schedule.activities):
        shown = [i for i in shown if header[i] != "Resource"]
    if rows:
        table([header[i] for i in shown], [[row[i] for i in shown] for row in rows], {"Hours"})
        say("")
    figures = [(name, f"{value:.10g}") for name, value in schedule.kpis.items()]
    table(("KPI", "Value"), figures, {"Value"})
    show_exceptions(schedule)
    say("", f"Result: {headline(schedule)}")


def show_exceptions(schedule: Schedule) -> None:
    for title, lines in (
        ("Left out", [f"[{left.rule}] {left.reason or left.id}" for left in schedule.unscheduled]),
        ("Late", [late.reason for late in schedule.late]),
        ("Deviations", [f"[{found.rule}] {found.message}" for found in schedule.deviations]),
        ("Notes", list(schedule.notes)),
    ):
        if lines:
            say("", f"{title}:", *(f"  {line}" for line in lines))


def show_changes(changes: Json, zone: tzinfo) -> None:
    kinds = [kind for kind in ("added", "removed", "moved", "finished") if changes[kind]]
    say(*(f"{kind.capitalize()}: {named(changes[kind])}" for kind in kinds))
    if not kinds:
        say("No lot is added, removed or moved.")
    rows = []
    for move in changes["moves"][:_MOVES_SHOWN]:
        old, new = read_time(move["from"]["start"]), read_time(move["to"]["start"])
        shift = f"{hours(new - old):+.2f}" if new != old else "new end"
        rows.append((move["lot_id"], local_text(old, zone), local_text(new, zone), shift))
    if rows:
        say("")
        table(("Lot", "Old start", "New start", "Hours"), rows, {"Hours"})


def violation_lines(violations: Sequence[Violation]) -> list[str]:
    return [f"[{violation.rule}] {violation.message}" for violation in violations]


def _row(activity: Activity, zone: tzinfo, late: dict[str, str]) -> list[str]:
    expiry = f"valid until {local_text(activity.expires, zone)}" if activity.expires else ""
    return [
        local_text(activity.start, zone),
        local_text(activity.end, zone),
        f"{hours(activity.end - activity.start):.2f}",
        activity.resource,
        activity.kind,
        activity.subject or "",
        activity.lot_type or "",
        activity.state or "",
        ", ".join(filter(None, (expiry, particulars(activity), late.get(activity.subject or "")))),
    ]
