import pytest
from hypothesis import given
from hypothesis import strategies as st
from zinsrisk.report.amounts import against, short_amount


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-0.004, "0"),
        (0.25, "0.25"),
        (999.4, "999"),
        (999.6, "1.00k"),
        (9_996, "10.0k"),
        (-45_649_000, "-45.6m"),
        (1.234e9, "1.23bn"),
        (5e15, "5,000tn"),
    ],
)
def test_amounts_read_as_people_say_them(value, text):
    assert short_amount(value) == text


@given(st.floats(1, 9e14), st.sampled_from([1, -1]))
def test_an_amount_keeps_three_digits(size, sign):
    text = short_amount(sign * size)
    digits = text.rstrip("kmbnt")
    power = {"": 0, "k": 3, "m": 6, "bn": 9, "tn": 12}[text.removeprefix(digits)]
    assert float(digits) * 10**power == pytest.approx(sign * size, rel=0.0051)
    assert sum(map(str.isdigit, digits)) == 3


@pytest.mark.parametrize(
    ("value", "bound", "text"),
    [
        (190_402_000, 190e6, "190.4m against 190.0m"),
        (-1_000_300, 1e6, "-1.0003m against 1.0000m"),
        (2.31e6, 1.6e6, "2.31m against 1.60m"),
        (5e6, 5e6, "5.00m against 5.00m"),
    ],
)
def test_a_figure_gets_the_digits_that_tell_it_from_its_limit(value, bound, text):
    assert against(value, bound) == text
