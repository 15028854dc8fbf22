"""The `lotline audit` commands."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from worker.cli import options as o

if TYPE_CHECKING:
    from integration.audit.search import Filter

app = typer.Typer(help="Verify, list, export and replay the audit trail.", no_args_is_help=True)

Plant = Annotated[str | None, typer.Option("--plant", metavar="ID")]
Lot = Annotated[str | None, typer.Option("--lot", metavar="ID")]
Who = Annotated[str | None, typer.Option("--actor", help="Any part of the name.")]
What = Annotated[list[str] | None, typer.Option("--action", help="As in lot.held; repeatable.")]
Why = Annotated[str | None, typer.Option("--reason", help="Any part of the reason.")]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="UTC, unless it has an offset.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Up to, but not including.")]
Exceptions = Annotated[bool, typer.Option("--exceptions", help="Only what QA must look at.")]


@app.command()
def verify(
    checkpoint: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Check its heads too.")
    ] = None,
) -> None:
    """Check the hash chain, the stored books and schedules, and the heads kept elsewhere."""
    from worker.cli.verification import verified

    if not verified(o.services(), checkpoint or ()):
        raise typer.Exit(o.Exit.FAILED)


@app.command("list")
def list_records(
    as_json: Annotated[bool, typer.Option("--json", help="One whole record a line.")] = False,
    plant: Plant = None,
    lot: Lot = None,
    actor: Who = None,
    action: What = None,
    reason: Why = None,
    since: Since = None,
    until: Until = None,
    exceptions: Exceptions = False,
) -> None:
    """List the trail, oldest first."""
    from integration.audit.wording import statements
    from integration.store import trail
    from worker.cli.terminal import say

    wanted = _filter(plant, lot, actor, action, reason, since, until, exceptions)
    with o.services().database.read() as connection:
        for record in trail.records(connection, *wanted.conditions):
            if as_json:
                sys.stdout.write(record.as_line() + "\n")
                continue
            subject = " ".join(filter(None, (record.action, record.plant, record.lot_id)))
            who = record.actor + (f" ({record.role})" if record.role else "")
            why = [f"reason: {record.reason}"] if record.reason else []
            say(f"{record.sequence:>6}  {record.at[:19]}Z  {subject}  by {who}")
            say(*(f"{'':8}{line}" for line in (*why, *statements(record))))


@app.command()
def checkpoint(file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Add the trail's head to a file. Keep it where the database's owner cannot write."""
    from integration.audit import checkpoints
    from integration.store import trail
    from schemas.errors import refuse
    from worker.cli.terminal import say

    with o.services().database.read() as connection:
        head = trail.head(connection)
    if file.exists():
        next(checkpoints.read(file), None)  # never append to a file of another kind
    try:
        checkpoints.append(file, head)
    except OSError as error:
        raise refuse(str(file), None, f"{error.strerror}.", "Give another path.") from None
    say(f"{file} holds the head: {head.sequence} {head.hash}")


def _filter(
    plant: str | None,
    lot: str | None,
    actor: str | None,
    actions: list[str] | None,
    reason: str | None,
    since: str | None,
    until: str | None,
    exceptions: bool,
) -> "Filter":
    from integration.audit.search import Filter
    from integration.audit.wording import TITLES
    from schemas.errors import quote, refuse, suggest
    from schemas.times import read_time

    for name in actions or ():
        if name not in TITLES:
            remedy = suggest(name, TITLES) or f"Known: {', '.join(TITLES)}."
            raise refuse("--action", name, f"Unknown action {quote(name)}.", remedy)
    first, last = (None if text is None else read_time(text) for text in (since, until))
    return Filter(plant, lot, actor, actions or (), reason, first, last, exceptions)
