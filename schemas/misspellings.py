"""Names that may be typing errors for one another, such as Cytotoxik and Cytotoxic.

Digits, and words of one or two letters, tell products apart: Saline-10R is no misspelling of
Saline-20R, nor VialE of VialH. Case, accents, spaces and hyphens tell nothing apart.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from schemas.names import folded

_JOINTS = re.compile(r"[\s_.,/\u2010-\u2015-]")
_WORD_OR_SIGN = re.compile(r"[^\W\d_]+|\W")
_CAPITAL_WITHIN = re.compile("(?<=[a-z])(?=[A-Z])")
_LONGEST_CODE = 2
# A name of so many letters may have one slip, and two: a wrong, missing, extra or swapped letter.
_SLIPS_FROM = 4, 8


class _Spelling(NamedTuple):
    numbers: tuple[str, ...]
    codes: str
    text: str


def _spelling(name: str) -> _Spelling:
    parts = unicodedata.normalize("NFKD", folded(_CAPITAL_WITHIN.sub(" ", name)))
    plain = "".join(sign for sign in parts if not unicodedata.combining(sign))
    codes = "".join(word for word in _WORD_OR_SIGN.findall(plain) if len(word) <= _LONGEST_CODE)
    numbers = tuple(re.findall(r"\d+", plain))
    return _Spelling(numbers, _JOINTS.sub("", codes), _JOINTS.sub("", plain))


def _is_slip(one: _Spelling, other: _Spelling) -> bool:
    if one.text == other.text or one.codes != other.codes:
        return one.text == other.text
    from rapidfuzz.distance import OSA

    if (slips := OSA.distance(one.text, other.text, score_cutoff=2)) > len(_SLIPS_FROM):
        return False
    letters = max(sum(map(str.isalpha, text)) for text in (one.text, other.text))
    return letters >= _SLIPS_FROM[slips - 1]


class Misspellings:
    """Finds those of `names` that another name may be a misspelling of."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_numbers: dict[tuple[str, ...], list[tuple[str, _Spelling]]] = defaultdict(list)
        for name in sorted(names):
            spelling = _spelling(name)
            self._by_numbers[spelling.numbers].append((name, spelling))

    def meant_by(self, given: str) -> list[str]:
        spelling = _spelling(given)
        alike = self._by_numbers.get(spelling.numbers, ())
        return [name for name, known in alike if name != given and _is_slip(spelling, known)]
