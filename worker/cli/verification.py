"""Telling the user how the trail's verification went."""

from collections.abc import Sequence
from pathlib import Path

from integration.audit.verify import Report
from worker.admin.verification import examined
from worker.cli.terminal import say
from worker.runtime.services import Services


def verified(services: Services, files: Sequence[Path] = ()) -> bool:
    report = examined(services, files)
    show(report, ", with the stored schedules, order books and accounts")
    return report.fault is None


def show(report: Report, beside: str = "") -> None:
    if report.fault:
        say(f"The audit trail is BROKEN. {report.fault}")
    else:
        say(f"Audit trail verified: {report.head.sequence:,} records{beside}.")
        say(f"Head: {report.head.sequence} {report.head.hash}")
        say(*(f"Heads in {where} that agree: {count:,}" for where, count in report.heads.items()))
        if not report.heads:
            say("No head kept elsewhere was checked, so a full rewrite would not show.")
    say(*(f"Note: {note}" for note in report.notes))
