"""The base of every input type, and the field types that they share."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from schemas import limits
from schemas.errors import quote, refuse

Json = dict[str, Any]

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class StrictModel(BaseModel):
    """Immutable, and strict about unknown fields: a misspelt one is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def as_json(self) -> Json:
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)


class Table(StrictModel):
    """A model that keeps look-ups in cached properties. A changed copy works them out anew."""

    # The fields that no look-up reads.
    unread: ClassVar[frozenset[str]] = frozenset()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        if not self.unread.issuperset(update or ()):
            for name in vars(copy).keys() - type(self).model_fields.keys():
                del vars(copy)[name]
        return copy


def unwritten_at(default: Any) -> Any:
    """A field that is left out at its default, so that data without it keeps its hash."""
    return Field(default=default, exclude_if=lambda value: value == default)


def complain(field: str, value: Any, message: str, remedy: str) -> ValueError:
    """An error for a validator to raise, which `schemas.validation` unwraps."""
    return ValueError(refuse(field, value, message, remedy))


def printable(text: str) -> str:
    """Text with its control characters spelt out, safe for a terminal or a database column."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _name(text: str) -> str:
    name = text.strip()
    if not name:
        raise complain("", text, "The value is blank.", "Give it a name.")
    if _UNPRINTABLE.search(name):
        raise complain("", text, f"{quote(text)} holds a control character.", "Remove it.")
    return name


def _text(text: str) -> str:
    if _UNSTORABLE.search(text):
        raise complain("", text, f"{quote(text)} holds a NUL or half a character.", "Remove it.")
    return text.strip()


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Name = Annotated[str, Field(strict=True, max_length=limits.NAME_CHARACTERS), AfterValidator(_name)]
Text = Annotated[str, Field(strict=True, max_length=limits.TEXT_CHARACTERS), AfterValidator(_text)]
Count = Annotated[int, Field(strict=True, gt=0, le=limits.COUNT), BeforeValidator(_whole)]
CountOrZero = Annotated[int, Field(strict=True, ge=0, le=limits.COUNT), BeforeValidator(_whole)]
Hours = Annotated[float, Field(strict=True, ge=0, le=limits.HOURS)]
PositiveHours = Annotated[float, Field(strict=True, ge=1 / 3600, le=limits.HOURS)]
Weight = Annotated[float, Field(strict=True, ge=0, le=limits.PRIORITY)]
