import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.formats import arrow
from streamoracle.formats.text.rows import Fields

DECIMALS = st.from_regex(
    r"[+-]?([0-9]{1,25}\.?[0-9]{0,25}|\.[0-9]{1,25})([eE][+-]?[0-9]{1,3})?", fullmatch=True
)


def numbers(texts):
    return Fields.of(arrow.from_bytes([text.encode() for text in texts])).numbers().tolist()


@given(st.lists(DECIMALS | st.floats(allow_nan=False, allow_infinity=False).map(repr)))
def test_decimals_are_rounded_as_python_rounds_them(texts):
    assert numbers(texts) == [float(text) for text in texts]


def test_numbers_at_the_edge_of_exactness():
    texts = [str(2**53 + step) for step in range(-1, 4)] + ["1e22", "1e23", "0e" + "9" * 30]
    assert numbers(texts) == [float(text) for text in texts]


def test_anything_else_is_not_a_number():
    texts = ["", "-", "5", ".", "e5", "1e", "1e+", "1.2.3", "0x10", "1_000", "1 2", "--1"]
    assert [text for text, x in zip(texts, numbers(texts), strict=True) if not math.isnan(x)] == [
        "5"
    ]


@pytest.mark.parametrize(
    ("delimiter", "written", "meant"),
    [
        (";", ["1,234", "7"], [1.234, 7]),
        (";", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1.234,5", "1.000.000"], [1234.5, 1e6]),
        (";", ["1.234", "2.5"], [1.234, 2.5]),
        (";", ["1\xa0234,5", "1,5E+03"], [1234.5, 1500]),
        ("\t", ["1,234", "2.5"], [1234, 2.5]),
        ("\t", ["1,234", "0,125"], [1.234, 0.125]),
        (",", ["1,234.5", "1,000", "1'000"], [1234.5, 1000, 1000]),
        (",", ["1.234", "7"], [1.234, 7]),
    ],
)
def test_the_other_weights_show_which_sign_is_the_decimal_mark(read, delimiter, written, meant):
    content = "".join(f'a{delimiter}b{delimiter}"{weight}"\n' for weight in written)
    assert [weight for _, _, weight in read(content).edges] == meant


def test_minus_zero_is_zero(read):
    assert math.copysign(1, read("a,b,-0.0\n").edges[0][2]) == 1
