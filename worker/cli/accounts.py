"""The `lotline account` commands."""

import sys
from typing import Annotated, Literal

import typer

from worker.cli import options as o

app = typer.Typer(help="Manage the review site's accounts.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME")]
Role = Literal["viewer", "reviewer", "planner"]
Aliases = Annotated[
    list[str] | None, typer.Option("--alias", help="A name of theirs in events; repeatable.")
]
FromStdin = Annotated[bool, typer.Option("--password-stdin", help="Read the password from there.")]
LiftsHolds = Annotated[
    bool | None, typer.Option("--lift-holds/--no-lift-holds", help="A planner's further right.")
]
MustChange = Annotated[
    bool | None,
    typer.Option(
        "--must-change/--no-must-change",
        help="Whether they must replace the password first. Default: if it is typed here.",
    ),
]


@app.command()
def add(
    name: Name,
    printed_name: Annotated[str, typer.Option(help="The full name that signatures show.")],
    role: Annotated[Role, typer.Option(help="A reviewer signs, and a planner acts.")] = "viewer",
    alias: Aliases = None,
    password_stdin: FromStdin = False,
    reason: o.Reason = None,
    lift_holds: LiftsHolds = None,
    must_change: MustChange = None,
) -> None:
    """Add an account. It asks for the password."""
    from integration.review import accounts
    from schemas.accounts import Account
    from schemas.validation import validate
    from worker.cli.terminal import say
    from worker.runtime.services import Services

    given = {
        "name": name,
        "printed_name": printed_name,
        "role": role,
        "aliases": alias or [],
        "lifts_holds": bool(lift_holds),
        "must_change_password": _is_typed(password_stdin) if must_change is None else must_change,
    }
    account, password_hash = validate(Account, given), accounts.hashed(_password(password_stdin))
    database = Services(o.settings(), create=True).database
    with database.write() as connection:
        accounts.add(connection, account, password_hash, o.administrator(reason))
    say(f"Added the {account.role} {account.name} to {database.name}.")


@app.command()
def change(
    name: Name,
    printed_name: Annotated[str | None, typer.Option()] = None,
    role: Annotated[Role | None, typer.Option()] = None,
    alias: Aliases = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable")] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new one.")] = False,
    password_stdin: FromStdin = False,
    reason: o.Reason = None,
    lift_holds: LiftsHolds = None,
    must_change: MustChange = None,
) -> None:
    """Change an account. This also signs it out, and lifts a lock after wrong passwords."""
    from integration.review import access, accounts
    from schemas.accounts import Account
    from schemas.validation import validate
    from worker.cli.terminal import say

    renewed = accounts.hashed(_password(password_stdin)) if password or password_stdin else None
    given = {"printed_name": printed_name, "role": role, "aliases": alias, "disabled": disabled}
    if renewed and must_change is None:
        must_change = _is_typed(password_stdin)
    given |= {"lifts_holds": lift_holds, "must_change_password": must_change}
    with o.services().database.write() as connection:
        known = accounts.named(connection, name).as_json()
        account = validate(Account, known | {k: v for k, v in given.items() if v is not None})
        accounts.change(connection, account, renewed, o.administrator(reason))
        access.unlock(connection, account.name)
    say(f"Changed the account {account.name}.")


@app.command("list")
def list_accounts() -> None:
    """List the accounts."""
    from integration.review import accounts
    from worker.cli.terminal import table

    with o.services().database.read() as connection:
        found = accounts.listed(connection)
    rows = [
        (
            *(a.name, a.printed_name, a.role + ", lifts holds" * a.lifts_holds),
            "disabled" if a.disabled else "must change the password" * a.must_change_password,
            ", ".join(a.aliases),
        )
        for a in found
    ]
    table(("Name", "Printed name", "Role", "State", "Aliases"), rows)


def _is_typed(from_stdin: bool) -> bool:
    """An account that a script makes is often a script's, which could change no password."""
    return not from_stdin and sys.stdin.isatty()


def _password(from_stdin: bool) -> str:
    if not _is_typed(from_stdin):
        return sys.stdin.readline(4096).rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
