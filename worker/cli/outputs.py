"""Handing a schedule to the user: on the terminal, as JSON, or as a file."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from integration.b2mml.writing import operations_schedule
from integration.files.schedule_table import as_csv
from schemas.errors import quote, refuse
from schemas.plant import Plant
from schemas.schedule import NOT_NEEDED, Schedule
from worker.cli.display import show_schedule
from worker.cli.options import Exit
from worker.cli.terminal import say_json, tell

if TYPE_CHECKING:
    from integration.reports.rendering import Sheet

ENDINGS = (".json", ".html", ".csv", ".xlsx", ".xml")
_READ_AS_NUMBER = re.compile(r"0\d+|\d{12,}|\d+[Ee]\d+")


def check_target(out: Path | None, *sources: Path | None) -> None:
    """Ahead of a long search, so that its result is not lost to a typing error."""
    if out is None:
        return
    if out.suffix.lower() not in ENDINGS:
        message = f"The ending {quote(out.suffix)} names no format."
        raise refuse("--out", str(out), message, f"Use one of {', '.join(ENDINGS)}.")
    if not out.parent.is_dir() or out.is_dir():
        raise refuse("--out", str(out), f"{out} cannot be made.", "Name a file in a folder.")
    if out.exists() and any(s and s.exists() and out.samefile(s) for s in sources):
        raise refuse("--out", str(out), f"{out} is an input.", "Give another name.")


def write(out: Path, sheet: "Sheet") -> None:
    save(out, _content(sheet, out.suffix.lower()))


def _content(sheet: "Sheet", ending: str) -> bytes:
    schedule, plant = sheet.schedule, sheet.plant
    version = sheet.record.new["version"] if sheet.record else None
    if ending == ".html":
        from integration.reports.rendering import report

        return report(sheet)
    if ending == ".xlsx":
        from integration.files.xlsx_out import as_xlsx

        return as_xlsx(schedule, plant.zone, version)
    if ending == ".xml":
        return operations_schedule(schedule, plant, version)
    if ending == ".csv":
        ids = [a.lot_id or "" for a in schedule.activities] + [u.id for u in schedule.unscheduled]
        # CSV cannot mark a cell as text, short of a formula or a character that is not the id's.
        if altered := next(filter(_READ_AS_NUMBER.fullmatch, ids), None):
            tell(f"Excel opens the id {altered} in a CSV file as a number. An .xlsx file keeps it.")
        return as_csv(schedule, plant.zone)
    return json.dumps(schedule.as_json(), indent=2).encode() + b"\n"


def save(out: Path, content: bytes) -> None:
    try:
        out.write_bytes(content)
    except OSError as error:
        raise refuse("--out", str(out), f"{out}: {error.strerror}.", "Give another path.") from None
    tell(f"Wrote {out}.")


def present(schedule: Schedule, plant: Plant, as_json: bool, version: int | None = None) -> None:
    if as_json:
        say_json(schedule.as_json())
    else:
        show_schedule(schedule, plant.zone, version)


def status_of(schedule: Schedule) -> Exit:
    missing = any(left.rule != NOT_NEEDED for left in schedule.unscheduled)
    return Exit.LEFT_OUT if missing else Exit.DONE
