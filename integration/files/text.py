"""From a path to bytes, and from bytes to text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from schemas import limits
from schemas.errors import Fault, InputError, quote, refuse

SAVE_AS = "Save it as XLSX or CSV."
NAME_ENCODING = "Name its encoding, as in --encoding cp1252, or save it as UTF-8."

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", SAVE_AS),
    b"%PDF-": ("a PDF", "Export the table itself, as XLSX or CSV."),
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
}
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
# Other code pages, read as Windows-1252, give runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(
    "[À-ÿ]{4}|[¡-¿×÷][À-ÿ]|[ƒ†‡ˆ‰˜¤¦¨¬¯¸]|[£¥¹³¼½¾][A-Za-z]{2}|[a-z][£¥¹³¼½¾¿Ÿ][a-z]"
)


@dataclass(frozen=True)
class Decoded:
    """`guess` is set when the code page was assumed; it points at a word to check that by."""

    text: str
    guess: Fault | None = None

    def certain(self) -> str:
        if self.guess:
            raise InputError(self.guess)
        return self.text

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.guess:
            return ()
        gives = f"which gives {quote(self.guess.value)} on {self.guess.field}"
        return (f"Read as Windows-1252, {gives}. If that is wrong, use --encoding.",)


def load(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise refuse("", str(path), "This is a folder.", "Name a file in it.")
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise refuse("", str(path), "There is no such file.", "Check the path.") from None
    except OSError as error:
        message = f"The file cannot be read: {error.strerror}."
        raise refuse("", str(path), message, "Check the path and its permissions.") from None
    if len(raw) > limits.FILE_BYTES:
        message = f"The file is larger than the limit of {limits.FILE_BYTES >> 20} MiB."
        raise refuse("", str(path), message, "Split it, or remove what is not about lots.")
    for magic, (what, remedy) in _OTHER_FORMATS.items():
        if raw.startswith(magic):
            raise refuse("", str(path), f"The file is {what}.", remedy)
    return raw


def decode(raw: bytes, encoding: str | None = None) -> Decoded:
    """Text with plain newlines. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(raw)
    if not known and b"\x00" in raw.rstrip(b"\x00"):
        raise _binary()
    try:
        return Decoded(_tidy(raw.decode(known or "utf-8")))
    except UnicodeDecodeError as error:
        if known:
            raise InputError(_undecodable(raw, error, known)) from None
        return _as_western(raw, _undecodable(raw, error, "UTF-8"))
    except (LookupError, ValueError):
        remedy = "Give --encoding a name such as utf-8, utf-16, cp1252 or cp1250."
        raise refuse("", known, f"Unknown encoding {quote(known)}.", remedy) from None


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) / 4 and min(even, odd) * 10 <= max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_western(raw: bytes, doubt: Fault) -> Decoded:
    text = _tidy(raw.decode("cp1252", "replace"))
    partly_utf8 = not raw.decode("utf-8", "ignore").isascii()
    if "\ufffd" in text or _NOT_WESTERN.search(text) or partly_utf8:
        raise InputError(doubt)
    return Decoded(text, doubt)


def _undecodable(raw: bytes, error: UnicodeDecodeError, encoding: str) -> Fault:
    line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
    near = raw[max(0, error.start - 15) : error.start + 15].decode("cp1252", "replace")
    offset = min(15, error.start)
    word = re.split("[\r\n,;\t]", near[:offset])[-1] + re.split("[\r\n,;\t]", near[offset:])[0]
    return Fault(f"line {line}", word, f"The text {quote(word)} is not {encoding}.", NAME_ENCODING)


def _tidy(text: str) -> str:
    # Joined exports carry a mark each, and old tools pad the end or close it with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x00\x1a")
    if _BINARY.search(text):
        raise _binary()
    if not text or text.isspace():
        raise refuse("", None, "The file is empty.", "Check that it was saved or exported in full.")
    return text


def _binary() -> InputError:
    return refuse("", None, "The file is binary, not text.", "Give CSV, TSV, XLSX, JSON or TOML.")
