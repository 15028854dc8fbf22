"""Commands that take events: submit them, or try them out."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from worker.cli import options as o

app = typer.Typer()

Input = Annotated[Path, typer.Argument(metavar="FILE", help="A problem, a lot table or events.")]
To = Annotated[str | None, typer.Option(metavar="PLANT", help="The configured plant of a table.")]
Mode = Annotated[Literal["add", "replace"], typer.Option(help="`replace` withdraws unlisted lots.")]


@app.command()
def submit(
    file: Input,
    plant: o.PlantFile = None,
    to: To = None,
    mode: Mode = "add",
    wait: Annotated[bool, typer.Option("--wait", help="Show the replies and schedule.")] = False,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="For --wait.")] = 60,
    as_json: o.AsJson = False,
    actor: o.Actor = None,
    role: Annotated[str | None, typer.Option(help="The actor's role.")] = None,
    reason: o.Reason = None,
    column: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    demands: o.Demands = None,
) -> None:
    """Put a problem, a table of lots or events on the inbox."""
    from worker.cli import submitting
    from worker.cli.inputs import Source

    services = o.services()
    source = Source(file, plant, None, column, date_order, decimal, encoding, sheet, demands)
    who = {"actor": actor or o.login_name(), "role": role, "reason": reason}
    texts = submitting.texts_of(source, services, to, mode, who)
    raise typer.Exit(submitting.send(services, texts, timeout if wait else None, as_json))


@app.command("what-if")
def what_if(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Events or lots; or one event's JSON itself.")
    ],
    plant: o.PlantFile = None,
    to: To = None,
    mode: Mode = "add",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Also run the long search.")
    ] = None,
    as_json: o.AsJson = False,
    column: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    demands: o.Demands = None,
) -> None:
    """Show what events would change. Nothing is recorded or published."""
    from worker.cli import submitting, trial
    from worker.cli.inputs import Source

    services, texts = o.services(), [file]
    if not file.lstrip().startswith("{"):
        source = Source(
            Path(file), plant, None, column, date_order, decimal, encoding, sheet, demands
        )
        texts = submitting.texts_of(source, services, to, mode, {"actor": o.login_name()})
    raise typer.Exit(trial.run(services, texts, time_limit, as_json))
