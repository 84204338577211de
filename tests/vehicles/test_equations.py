import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmsdiag.vehicles.equations import BadEquation, parse_equation

DATA = bytes([0x01, 0x02, 0xFF, 0x00, *range(4, 60)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("A*256+b", 258),
        ("(A<8)+B", 258),
        ("(C>>4)&0x3", 3),
        ("10-B-A+B*3/4", 8.5),
        ("-B*-.5", 1),
        ("z+AA+Ba", 25 + 26 + 52),
        ("E*1e2", 400),
        ("{B:1}+{B:0}+Bit(C:7)", 2),
        ("Signed(C)*256+A", -255),
        ("SIGNED16(Int16(C:D))", -256),
        ("abs(A-B)*val{Pack voltage}", 400),
        ("+".join(["A"] * 500), 500),
        ("A/D", None),
        ("A<65", None),
        ("A<(0-1)", None),
        ("A<64<64<64", None),
        ("Signed(C*256)", None),
    ],
)
def test_values(text, value):
    assert parse_equation(text).evaluate(DATA, {"Pack voltage": 400}) == value


@pytest.mark.parametrize(
    "text",
    ["", "A+", "(A", "A)", "A B", "A**B", "A<8+B", "A^2", "AAA", "1e999", "0x", "{A}", "Ａ", "²", "A.real", "-" * 99 + "A", "(" * 99 + "A" + ")" * 99, "A+" * 600 + "A"],
    ids=lambda text: text[:12],
)  # fmt: skip
def test_what_is_not_an_equation_is_refused(text):
    with pytest.raises(BadEquation):
        parse_equation(text)


PIECES = [*"()+-*/<>&|{}:, .AD019eſ٣", "Signed(", "Int16(", "bit(", "val{x}", "val{", "0x", "1e38", "zz"]


@settings(derandomize=True, deadline=None, max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_is_refused_or_gives_a_finite_number_or_none(text):
    try:
        value = parse_equation(text).evaluate(DATA, {"x": 0.5})
    except BadEquation:
        return
    assert value is None or math.isfinite(value)
