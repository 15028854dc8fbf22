"""The people who may use the review site, and what a signature means."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from schemas.base import Json, Name, StrictModel
from schemas.jsontext import sha256

Role = Literal["viewer", "reviewer"]
MEANINGS = ("Reviewed", "Approved", "Reviewed, with objections")


class Account(StrictModel):
    """`aliases` are the other names under which this person appears as an event's `actor`."""

    name: Annotated[Name, AfterValidator(str.casefold)]
    printed_name: Name
    role: Role
    aliases: tuple[Name, ...] = ()
    disabled: bool = False

    def is_actor(self, actor: str | None) -> bool:
        own = (self.name, self.printed_name, *self.aliases)
        return (actor or "").strip().casefold() in map(str.casefold, own)


def audited_form(profile: Json, password_hash: str) -> Json:
    """An account in the trail. Without the salt, `credential` is no help in guessing a password."""
    return profile | {"credential": sha256(password_hash)[:16]}
