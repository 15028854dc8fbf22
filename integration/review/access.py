"""Signing in and out: throttled password checks, and sessions that expire."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, replace

from sqlalchemy import Connection, delete, insert, select, update

from integration.review import accounts
from integration.store import trail
from integration.store.database import Database
from integration.store.tables import sessions, tries
from schemas import audit, limits
from schemas.accounts import Account
from schemas.audit import Entry
from schemas.base import printable
from schemas.errors import LotlineError, ServiceError
from schemas.jsontext import sha256

SESSION_SECONDS, IDLE_SECONDS = 8 * 3600, 30 * 60
LOCK_SECONDS = 15 * 60
TRIES_A_NAME, TRIES_AN_ADDRESS = 5, 30
_TOUCH_SECONDS = 60


class DeniedError(LotlineError):
    def __init__(self, message: str, status: int = 403) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Session:
    account: Account
    token_hash: str
    form_token: str
    password_due: str | None = None  # why a new password must come before all else


def authenticate(
    database: Database, name: str, password: str, address: str, purpose: str
) -> Account:
    name = printable(name.strip()[: limits.NAME_CHARACTERS]).casefold()
    of_name, of_address = sha256(f"name {name}"), sha256(f"address {address}")
    with database.write() as connection:
        # Counted ahead of the check, so that guesses sent side by side gain nothing.
        _count_try(connection, {of_name: TRIES_A_NAME, of_address: TRIES_AN_ADDRESS})
        account, password_hash = accounts.find(connection, name) or (None, None)
    right = accounts.matches(password_hash, password)
    with database.write() as connection:
        if account and right and not account.disabled:
            connection.execute(delete(tries).where(tries.c.key == of_name))
            forgiven = update(tries).values(failures=tries.c.failures - 1)
            connection.execute(forgiven.where(tries.c.key == of_address))
            return account
        # An unknown name stays out of the trail: it may be a password in the wrong field.
        cause = (
            "the account is disabled" if right else "wrong password" if account else "no account"
        )
        actor, role = (account.name, account.role) if account else ("unknown", None)
        entry = Entry(audit.SIGN_IN_FAILED, None, None, actor, role, f"{purpose}: {cause}.")
        trail.append(connection, _from(entry, address))
    raise DeniedError("The name or the password is wrong.", 401)


def sign_in(database: Database, account: Account, address: str) -> str:
    """Returns the cookie's value. Only its hash is stored."""
    token, now = secrets.token_urlsafe(32), time.time()
    row = {"token_hash": sha256(token), "account": account.name, "opened": now, "last_used": now}
    with database.write() as connection:
        connection.execute(delete(sessions).where(sessions.c.opened < now - SESSION_SECONDS))
        connection.execute(insert(sessions), row | {"form_token": secrets.token_urlsafe(32)})
        entry = Entry(audit.SIGNED_IN, actor=account.name, role=account.role)
        trail.append(connection, _from(entry, address))
    return token


def session_of(
    database: Database, token: str, password_days: int | None = None, *, by_script: bool = False
) -> Session | None:
    """A page that renews itself keeps only a viewer signed in, as a wall screen needs."""
    own, now = sessions.c.token_hash == sha256(token.encode(errors="replace")), time.time()
    with database.read() as connection:
        row = connection.execute(select(sessions).where(own)).first()
        found = accounts.find(connection, row.account) if row else None
        due = accounts.password_due(connection, found[0], password_days) if found else None
    if not row or not found or found[0].disabled:
        return None
    if now - row.opened > SESSION_SECONDS or now - row.last_used > IDLE_SECONDS:
        return None
    if now - row.last_used > _TOUCH_SECONDS and (not by_script or found[0].role == "viewer"):
        with suppress(ServiceError), database.write() as connection:
            connection.execute(update(sessions).where(own).values(last_used=now))
    return Session(found[0], row.token_hash, row.form_token, due)


def sign_out(database: Database, session: Session) -> None:
    account = session.account
    with database.write() as connection:
        connection.execute(delete(sessions).where(sessions.c.token_hash == session.token_hash))
        trail.append(connection, Entry(audit.SIGNED_OUT, actor=account.name, role=account.role))


def unlock(connection: Connection, name: str) -> None:
    connection.execute(delete(tries).where(tries.c.key == sha256(f"name {name}")))


def _count_try(connection: Connection, most_by_key: dict[str, int]) -> None:
    now = time.time()
    connection.execute(delete(tries).where(tries.c.last < now - LOCK_SECONDS))
    for key, most in most_by_key.items():
        row = connection.execute(select(tries).where(tries.c.key == key)).first()
        if row and row.failures >= most:
            minutes = int((row.last + LOCK_SECONDS - now) // 60) + 1
            raise DeniedError(f"Too many wrong passwords. Try again in {minutes} minutes.", 429)
        connection.execute(delete(tries).where(tries.c.key == key))
        failures = row.failures + 1 if row else 1
        connection.execute(insert(tries), {"key": key, "failures": failures, "last": now})


def _from(entry: Entry, address: str) -> Entry:
    return replace(entry, new={"address": printable(address)})
