"""The command tree, and the exit status of each kind of failure."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from integration.processes import collect_garbage_seldom
from schemas.errors import InputError, LotlineError
from schemas.version import __version__
from worker.cli import (
    accounts,
    audit,
    contract,
    master_data,
    operations,
    planning,
    recovering,
    running,
    senders,
    sending,
)
from worker.cli.options import DatabaseUrl, DataDir, Exit, RedisUrl, global_flags
from worker.cli.terminal import tell

app = typer.Typer(
    help="Lotline keeps a production line's schedule current, checked and audited.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (running, sending, planning, master_data, operations, recovering, contract):
    app.add_typer(commands.app)
app.add_typer(audit.app, name="audit")
app.add_typer(accounts.app, name="account", callback=recovering.after_a_change)
app.add_typer(senders.app, name="sender", callback=recovering.after_a_change)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"lotline {__version__}")
        raise typer.Exit


@app.callback()
def _settings(
    config: Annotated[Path | None, typer.Option(help="A TOML file of settings.")] = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    database_url: DatabaseUrl = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    global_flags.update(
        config=config, data_dir=data_dir, redis_url=redis_url, database_url=database_url
    )


def run() -> None:
    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="lotline")
    except LotlineError as error:
        tell(*str(error).split("\n"))
        sys.exit(Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(Exit.FAILED)


if __name__ == "__main__":
    run()
