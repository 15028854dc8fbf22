"""A schedule, and what changed in it, as a planner reads them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo

from integration.audit.wording import named, particulars
from schemas.base import Json
from schemas.schedule import NOT_NEEDED, Activity, Level, Schedule, Violation
from schemas.times import hours, local_text, read_time
from worker.cli.terminal import say, table

_MOVES_SHOWN = 20
_LEVEL_COLUMNS = 2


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
    levels = [level for level in schedule.levels if not any(p.label for p in level.points)]
    levels = levels[:_LEVEL_COLUMNS]
    numeric = [level.name[:1].upper() + level.name[1:] for level in levels]
    by_line = schedule.kpis_by_line or {}
    header = (
        "Start",
        "End",
        "Hours",
        "Line" if by_line else "Resource",
        "Activity",
        "Lot",
        "Type",
        "State",
        *numeric,
        "Note",
    )
    remarks = _remarks(schedule)
    order = {line: place for place, line in enumerate(by_line)}
    work = sorted(schedule.activities, key=lambda activity: order.get(activity.resource, 0))
    rows = [_row(activity, zone, levels, remarks) for activity in work]
    shown = [i for i in range(len(header)) if any(row[i] for row in rows)]
    if all(activity.resource == schedule.plant for activity in schedule.activities):
        shown = [i for i in shown if header[i] != "Resource"]
    if rows:
        table(
            [header[i] for i in shown],
            [[row[i] for i in shown] for row in rows],
            {"Hours", *numeric},
        )
        say("")
    _show_kpis(schedule)
    show_exceptions(schedule)
    say("", f"Result: {headline(schedule)}")


def _show_kpis(schedule: Schedule) -> None:
    """The site's in a column, and then a row for each line: fifty columns would not fit."""
    kpis, by_line = schedule.kpis, schedule.kpis_by_line or {}
    table(("KPI", "Value"), [(name, f"{value:.10g}") for name, value in kpis.items()], {"Value"})
    if len(by_line) > 1:
        used = [name for name in kpis if any(own.get(name) for own in by_line.values())]
        header = [name.removesuffix("_hours").removeprefix("window_") for name in used]
        rows = [[line, *(f"{own[name]:.10g}" for name in used)] for line, own in by_line.items()]
        say("")
        table(("Line", *header), rows, header)


def show_exceptions(schedule: Schedule) -> None:
    failed = [left for left in schedule.unscheduled if left.rule != NOT_NEEDED]
    spare = [left.id for left in schedule.unscheduled if left.rule == NOT_NEEDED]
    for title, lines in (
        ("Left out", [f"[{left.rule}] {left.reason or left.id}" for left in failed]),
        ("Not needed", [named(spare)] if spare else []),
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
    rows, has_transfers = [], "changed_resource" in changes
    for move in sorted(changes["moves"], key=lambda m: "resource" not in m["to"])[:_MOVES_SHOWN]:
        old, new = read_time(move["from"]["start"]), read_time(move["to"]["start"])
        shift = f"{hours(new - old):+.2f}" if new != old else "new end"
        places = [move[side].get("resource", "") for side in ("from", "to") if has_transfers]
        shift = "" if new == old and any(places) else shift
        rows.append((move["lot_id"], local_text(old, zone), local_text(new, zone), shift, *places))
    if rows:
        say("")
        header = ("Lot", "Old start", "New start", "Hours", *("From", "To") * has_transfers)
        table(header, rows, {"Hours"})


def violation_lines(violations: Sequence[Violation]) -> list[str]:
    return [f"[{violation.rule}] {violation.message}" for violation in violations]


def _remarks(schedule: Schedule) -> dict[str, list[str]]:
    """For each lot or demand, how late it is, and the levels that it leaves behind."""
    found = defaultdict(list)
    for entry in schedule.late:
        found[entry.id].append(f"{entry.hours:g} h late")
    for level in schedule.levels:
        for point in level.points:
            if point.label:
                found[point.label].append(f"{level.name}: {point.value:.10g}")
    return found


def _value_at(level: Level, at: int) -> str:
    passed = bisect_right(level.points, at, key=lambda point: point.at)
    return f"{level.points[passed - 1].value if passed else 0:.10g}"


def _row(
    activity: Activity, zone: tzinfo, levels: Sequence[Level], remarks: dict[str, list[str]]
) -> list[str]:
    own = remarks.get(activity.subject or "", ())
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
        *(_value_at(level, activity.start) for level in levels),
        ", ".join(filter(None, (expiry, particulars(activity), *own))),
    ]
