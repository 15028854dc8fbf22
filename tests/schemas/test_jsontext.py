import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas import limits
from schemas.errors import InputError
from schemas.jsontext import canonical, read_json, sha256
from tests.support.properties import examples

TEXTS = st.text('ab"\\[]{},:ü\n😀', max_size=4)
NUMBERS = st.floats(0, 1) | st.integers(-9, 10**12)
VALUES = st.recursive(
    st.none() | st.booleans() | TEXTS | NUMBERS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)
DAMAGE = st.sampled_from(["", '"', "\\", "{", "]", ",", "NaN", "e999", '"":0,"":0,'])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "line 1, column 1: Broken JSON"),
        ('{\n "a": 1,\n}', "Broken JSON"),
        ('{"a": "open', "line 1, column 7: Broken JSON"),
        ("]]", "line 1, column 1"),
        ('{"NaN": "NaN",\n "b": NaN}', "line 2, column 7: 'NaN' is not a finite number"),
        ("[1, -Infinity]", "line 1, column 5"),
        ("[1e999]", "not a finite number"),
        (f"[0, {'9' * 41}]", "line 1, column 5: The number"),
        ('{"a": {"a": 1},\n "\\u0061": 2}', "given twice in one object, at line 2, column 2"),
    ],
)
def test_refusals_say_where(text: str, words: str) -> None:
    with pytest.raises(InputError, match=words):
        read_json(text)


def test_nesting_limit() -> None:
    deepest = "[" * limits.NESTING + "]" * limits.NESTING
    assert read_json(deepest)
    with pytest.raises(InputError, match="nested more than"):
        read_json(f"[{deepest}]")


def test_value_limit() -> None:
    assert len(read_json(json.dumps([0] * 100), 100)) == 100
    for text in (json.dumps([0] * 101), '""' * 300):
        with pytest.raises(InputError, match="more than 100 values"):
            read_json(text, 100)


def test_text_does_not_count_towards_the_limits() -> None:
    text = '\\"' + "[{," * 500
    assert read_json(json.dumps([text]), 10) == [text]


def test_canonical_form_is_fixed() -> None:
    assert canonical({"b": [1, 2.5, None], "a": "ü"}) == '{"a":"\\u00fc","b":[1,2.5,null]}'
    assert sha256("abc") == sha256(b"abc") and sha256("abc").startswith("ba7816bf8f01cfea")


@examples(200)
@given(VALUES)
def test_any_value_comes_back(value) -> None:
    assert read_json(canonical(value)) == value
    assert read_json(json.dumps(value, ensure_ascii=False, indent=1)) == value


@examples(200)
@given(VALUES, DAMAGE, st.integers(0, 1))
def test_damaged_text_is_refused_or_read_as_the_standard_parser_does(sound, damage, cut) -> None:
    whole = canonical([sound])
    for text in (whole[:at] + damage + whole[at + cut :] for at in range(len(whole))):
        try:
            value = read_json(text)
        except InputError as error:
            assert "column" in str(error)
        else:
            assert value == json.loads(text)
