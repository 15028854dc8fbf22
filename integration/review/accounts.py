"""Named accounts. They are never deleted, so a name always means the same person."""

import json
import threading
import time
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy import Connection, delete, insert, select, update

from integration.store import trail
from integration.store.tables import accounts, sessions
from integration.store.tables import audit as audit_table
from schemas import audit
from schemas.accounts import Account, audited_form
from schemas.audit import Entry
from schemas.errors import quote, refuse, suggest
from schemas.jsontext import canonical
from schemas.times import DAY, read_time

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 256

_HASHER = PasswordHasher()
_HASHING = threading.Semaphore(2)  # each hash takes 64 MB


def find(connection: Connection, name: str) -> tuple[Account, str] | None:
    """The account with its password's hash."""
    row = connection.execute(select(accounts).where(accounts.c.name == name.casefold())).first()
    return (Account.model_validate_json(row.profile), row.password_hash) if row else None


def named(connection: Connection, name: str) -> Account:
    if found := find(connection, name):
        return found[0]
    remedy = suggest(name, (account.name for account in listed(connection))) or "Add it first."
    raise refuse("name", name, f"There is no account {quote(name)}.", remedy)


def listed(connection: Connection) -> list[Account]:
    profiles = connection.scalars(select(accounts.c.profile).order_by(accounts.c.name))
    return [Account.model_validate_json(profile) for profile in profiles]


def password_due(connection: Connection, account: Account, days: int | None) -> str | None:
    """Why the password must be replaced, if it must. Its age is read from the trail."""
    if account.must_change_password:
        return "Your password was set by someone else. Choose one of your own."
    if days and _password_set_at(connection, account.name) + days * DAY <= time.time():
        return f"Your password is more than {days} days old. Choose a new one."
    return None


def _password_set_at(connection: Connection, name: str) -> int:
    actions = audit_table.c.action.in_((audit.ACCOUNT_CREATED, audit.ACCOUNT_CHANGED))
    own = audit_table.c.new_value.contains(f'"name":{canonical(name)}', autoescape=True)
    changes = (r for r in trail.records(connection, actions, own) if r.new["name"] == name)
    renewals = (r for r in changes if r.new["credential"] != (r.old or {}).get("credential"))
    return max((read_time(record.at) for record in renewals), default=0)


def hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        remedy = f"Give one of {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters."
        raise refuse("password", None, f"It has {len(password)} characters.", remedy)
    with _HASHING:
        return _HASHER.hash(password.encode(errors="replace"))


def matches(password_hash: str | None, password: str) -> bool:
    """Takes as long for an unknown account, so that the time gives no name away."""
    known = password_hash or _decoy()
    try:
        with _HASHING:
            return _HASHER.verify(known, password.encode(errors="replace")) and bool(password_hash)
    except (VerificationError, InvalidHashError):
        return False


def add(connection: Connection, account: Account, password_hash: str, by: Entry) -> None:
    """`by` gives the record's actor, role and reason."""
    if find(connection, account.name):
        remedy = "Change it with `lotline account change`; a name is never given out again."
        raise refuse("name", account.name, f"The account {account.name} exists.", remedy)
    row = {"profile": canonical(account.as_json()), "password_hash": password_hash}
    connection.execute(insert(accounts), row | {"name": account.name})
    _record(connection, audit.ACCOUNT_CREATED, by, None, row)


def change(connection: Connection, account: Account, password_hash: str | None, by: Entry) -> None:
    """Any change signs the account out everywhere."""
    own = accounts.c.name == account.name
    old = connection.execute(select(accounts).where(own)).one()._asdict()
    row = {"profile": canonical(account.as_json())}
    row["password_hash"] = password_hash or old["password_hash"]
    connection.execute(update(accounts).where(own), row)
    connection.execute(delete(sessions).where(sessions.c.account == account.name))
    _record(connection, audit.ACCOUNT_CHANGED, by, old, row)


def _record(
    connection: Connection, action: str, by: Entry, old: dict[str, str] | None, new: dict[str, str]
) -> None:
    before, after = (
        audited_form(json.loads(row["profile"]), row["password_hash"]) if row else None
        for row in (old, new)
    )
    trail.append(connection, Entry(action, None, None, by.actor, by.role, by.reason, before, after))


@cache
def _decoy() -> str:
    return hashed("no account has this password")
