"""Electronic signatures. Each is an audit record, bound to the hash of what was reviewed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, func, select

from integration.audit.chain import BrokenTrailError
from integration.audit.stored_state import check_version
from integration.store import trail
from integration.store.tables import audit as audit_table
from integration.store.tables import versions as version_table
from schemas import audit
from schemas.accounts import Account
from schemas.audit import Entry, Record

# Looking at the record and signing for it change nothing in it.
_NOT_CHANGES = (audit.SIGNED_IN, audit.SIGNED_OUT, audit.SIGN_IN_FAILED, audit.REVIEW_SIGNED)


@dataclass(frozen=True)
class Subject:
    """Records `first` to `last`. A version is the one record that published it."""

    first: int
    last: Record
    is_version: bool

    @property
    def name(self) -> str:
        if self.is_version:
            return f"Version {self.last.new['version']} of plant {self.last.plant}"
        return f"Audit records {self.first} to {self.last.sequence}"


def obstacle(connection: Connection, account: Account, subject: Subject) -> str | None:
    """Why this person may not sign for it, or why nobody may."""
    if account.role != "reviewer":
        return "Only a reviewer can sign."
    link = None
    for record in trail.records(connection, _span(subject.first, subject.last.sequence)):
        try:
            if record.hash != record.true_hash() or link not in (None, record.previous_hash):
                raise BrokenTrailError(f"Record {record.sequence} does not fit the chain.")
            if record.action in audit.VERSIONS:
                check_version(connection, record)
        except BrokenTrailError as error:
            return f"{error} Verify the trail; nothing in it can be signed for as it is."
        link = record.hash
        if any(map(account.is_actor, _behind(record))):
            fact = f"You caused record {record.sequence}, and nobody signs for their own changes."
            return f"{fact} Ask another reviewer."
    return None


def sign(
    connection: Connection, account: Account, subject: Subject, meaning: str, comment: str
) -> Record:
    """The caller has checked the password and found no `obstacle`."""
    last = subject.last
    signature = {
        "subject": subject.name,
        "printed_name": account.printed_name,
        "meaning": meaning,
        "comment": comment,
        "first": subject.first,
        "last": last.sequence,
        "signed_hash": last.hash,
    }
    if subject.is_version:
        signature |= {name: last.new[name] for name in ("version", "schedule_sha256")}
    plant = last.plant if subject.is_version else None
    who = (account.name, account.role, comment or None)
    return trail.append(connection, Entry(audit.REVIEW_SIGNED, plant, None, *who, new=signature))


class Signed:
    """Every signature so far. Ranges that touch count as one stretch."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        signed = audit_table.c.action == audit.REVIEW_SIGNED
        self.all = [(record, record.new) for record in trail.records(connection, signed)]
        self._stretches = _merged((new["first"], new["last"]) for _, new in self.all)

    def covering(self, sequence: int) -> list[Record]:
        return [record for record, new in self.all if new["first"] <= sequence <= new["last"]]

    def versions_awaiting(self, plant: str) -> list[int]:
        columns = version_table.c
        query = select(columns.version, columns.sequence).where(columns.plant == plant)
        stretches, waiting = iter(self._stretches), []
        first = last = 0
        for version, sequence in self._connection.execute(query.order_by(columns.version)):
            while last < sequence:
                first, last = next(stretches, (2**63, 2**63))
            if sequence < first:
                waiting.append(version)
        return waiting

    @property
    def first_unreviewed(self) -> int:
        """The first record after those that range signatures cover without a gap."""
        ranges = _merged((new["first"], new["last"]) for _, new in self.all if "version" not in new)
        return ranges[0][1] + 1 if ranges and ranges[0][0] == 1 else 1

    def exceptions_awaiting(self) -> dict[str | None, int]:
        columns = audit_table.c
        query = select(columns.plant, func.count()).where(columns.action.in_(audit.EXCEPTIONS))
        query = query.where(columns.sequence >= self.first_unreviewed).group_by(columns.plant)
        return {row[0]: row[1] for row in self._connection.execute(query)}


def _span(first: int, last: int) -> ColumnElement[bool]:
    return audit_table.c.sequence.between(first, last)


def _behind(record: Record) -> Iterator[str | None]:
    """Who caused the record."""
    if record.action in audit.VERSIONS:
        yield from (cause["actor"] for cause in record.new["caused_by"])
    elif record.action == audit.ACCOUNT_CHANGED and record.actor == record.new["name"]:
        same = record.old | {"credential": None} == record.new | {"credential": None}
        yield None if same else record.actor  # one's own new password bars no range
    elif record.action not in _NOT_CHANGES:
        details = record.details
        if (
            "refused" not in details or "proven_by" in details
        ):  # a forgery bars nobody whom it names
            yield record.actor
            yield details.get("event", {}).get("resentby")


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for first, last in sorted(spans):
        if merged and first <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(last, merged[-1][1])
        else:
            merged.append((first, last))
    return merged
