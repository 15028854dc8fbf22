"""Follows the register through the trail, and checks each event's proof against it."""

import json
from collections.abc import Mapping
from hashlib import blake2b

from integration.audit.chain import BrokenTrailError
from integration.audit.verify import Report
from integration.signing.entries import read_signature
from integration.signing.keys import registered
from integration.streams.inbox import START, Arrival
from schemas import audit
from schemas.audit import Record
from schemas.base import Json
from schemas.errors import InputError, quote
from schemas.events import FIELD, SIGNATURE
from schemas.jsontext import canonical
from schemas.models import read_plant
from schemas.plant import Plant
from schemas.senders import Register, Sender
from worker.admin.proofs.content import MismatchError, SignedEvent, check_closing
from worker.intake.decoding import as_it_came, claimed, decode, unkept

_CLOSINGS = (audit.LOT_CLOSED, audit.DEMAND_CLOSED)
_OF_EVENTS = {
    *(*audit.PLANT_CHANGES, *audit.LOT_CHANGES),
    *(audit.LOTS_SUBMITTED, audit.EVENT_UNCHANGED, audit.DEVIATION_RECORDED),
}.difference(_CLOSINGS)


class Proofs:
    """An inspector of the trail. Until a sender or an outside key is known, it has little to do.

    `outside` has the public keys that are kept outside the database, each with its sender's name
    if that is given. From the record `signed_since` on, no unproven event may have been accepted.
    """

    def __init__(
        self, outside: Mapping[str, str | None] | None = None, signed_since: int | None = None
    ) -> None:
        self._outside, self._signed_since, self._register = outside, signed_since, Register()
        self._is_active = bool(outside or signed_since)
        self._configured: dict[str, str | Plant] = {}
        self._states: dict[bytes, bytes] = {}
        self._used: set[bytes] = set()
        self._current: tuple[Json, SignedEvent] | None = None
        self._last_claim: Json = {}

    def see(self, record: Record, report: Report) -> None:
        try:
            if record.action in audit.SENDER_CHANGES:
                self._change_register(Sender.model_validate_json(record.new_value))
            elif self._is_active:
                self._check(record, report)
            elif '"proven_by":' in record.details_value and "proven_by" in record.details:
                raise MismatchError("it names a key, though no sender was registered")
        except MismatchError as error:
            raise BrokenTrailError(
                f"Record {record.sequence} is not proven: {error}.", record.sequence
            ) from None
        except (InputError, KeyError, TypeError, ValueError, AttributeError) as error:
            message = f"Record {record.sequence} is not proven: it or its proof cannot be read."
            raise BrokenTrailError(f"{message} {error}"[:500], record.sequence) from None
        if record.action == audit.PLANT_CONFIGURED:
            self._configured[record.plant or ""] = record.new_value

    def finish(self, report: Report) -> None:
        """A forger could drop the register together with every proof."""
        report.outside_keys = len(self._outside or ())
        for key in map(registered, self._outside or ()):
            if self._register.owner_of(key.id) is None:
                cause = "The trail was rewritten, or this is not a key of its senders."
                raise BrokenTrailError(f"The key {key.id} was never registered. {cause}")

    def _change_register(self, sender: Sender) -> None:
        old = self._register.senders.get(sender.name)
        if any(key.revoked and key not in sender.keys for key in (old.keys if old else ())):
            raise MismatchError("it takes back the revocation of a key")
        self._register = Register([*self._register.senders.values(), sender])
        self._is_active = True

    def _check(self, record: Record, report: Report) -> None:
        current, self._current = self._current, None
        if record.lot_id and record.action in audit.LOT_CHANGES:
            self._follow_lot(record)
        if record.action in _CLOSINGS:
            check_closing(record)
        elif record.action == audit.EVENT_REJECTED:
            if "proven_by" in (details := record.details):
                self._signer(details, as_it_came(details["original"]))
        elif record.action in _OF_EVENTS:
            details = record.details
            origin = {name: details.get(name) for name in ("event", "entry_id", "proven_by")}
            if "signed" in details:
                current = origin, self._opened(record, details, report)
            if current and current[0] == origin:
                current[1].check(record, details)
                self._current = current
            else:
                self._check_claim(record, origin)
                report.claimed, self._last_claim = (
                    report.claimed + (origin != self._last_claim),
                    origin,
                )

    def _opened(self, record: Record, details: Json, report: Report) -> SignedEvent:
        fields = tuple((n.encode(), unkept(details["signed"][n])) for n in (FIELD, SIGNATURE))
        sender = self._signer(details, arrival := Arrival(START, 0, fields))
        signed = SignedEvent(decode(arrival), sender, self._plant, lambda: self._configured)
        if (key := _short(signed.event.key)) in self._used:
            raise MismatchError(f"the event {quote(signed.event.id)} was taken before")
        self._used.add(key)
        report.proven[sender.name] += 1
        return signed

    def _signer(self, details: Json, arrival: Arrival) -> Sender:
        name, key_id = details["event"].get("source"), details["proven_by"]
        sender = self._register.senders.get(name)
        key = next((key for key in sender.valid_keys if key.id == key_id), None) if sender else None
        if not (sender and key):
            raise MismatchError(f"{quote(name)} had no valid key {key_id} then")
        public, (event,) = registered(key.public_key), arrival.values(FIELD)
        if not public.verifies(read_signature(arrival.values(SIGNATURE)[0]), event):
            raise MismatchError(f"its signature is not that of its event by the key {key_id}")
        if self._outside and self._outside.get(key.public_key, "") not in (None, name):
            raise MismatchError(f"the key {public.id} is not among those given for {quote(name)}")
        if claimed(decode(arrival).data, "source") != name:
            raise MismatchError("its event is of another source")
        return sender

    def _check_claim(self, record: Record, origin: Json) -> None:
        if origin["proven_by"] or not origin["event"]:
            raise MismatchError("no signed event stands behind it")
        source = origin["event"].get("source", "")
        if self._register.resembled_by(source):
            raise MismatchError(f"it has no signature, though {quote(source)} was registered")
        if self._signed_since and record.sequence >= self._signed_since:
            raise MismatchError(
                f"it has no signature, which all need from record {self._signed_since}"
            )

    def _follow_lot(self, record: Record) -> None:
        lot, old = _short(canonical([record.plant, record.lot_id])), _short(record.old_value)
        if self._states.get(lot, old) != old:
            raise MismatchError("its old value is not what the lot's last record left")
        self._states[lot] = _short(record.new_value)

    def _plant(self, plant_id: str) -> Plant | None:
        if isinstance(found := self._configured.get(plant_id), str):
            found = self._configured[plant_id] = read_plant(json.loads(found))
        return found


def _short(text: str) -> bytes:
    return blake2b(text.encode(), digest_size=16).digest()
