"""Which of several rows for one figure applies, and which are warned of."""

from datetime import date

import pytest
from zinsrisk.analytics.limits.measures import DIMENSIONS
from zinsrisk.analytics.limits.precedence import Precedence

JANUARY, MARCH, MAY = (date(2025, month, 1) for month in (1, 3, 5))
PLAIN = dict.fromkeys((*DIMENSIONS, "valid_from", "valid_to", "lower_limit", "unknown_columns"))


def rows(*given):
    """Each has its line as its limit, unless it says otherwise."""
    usual = PLAIN | {"desk": "A", "measure": "dv01", "file_id": 1}
    return [usual | {"line": n, "limit": n} | row for n, row in enumerate(given, 1)]


def unknown(*names, **terms):
    return {"unknown_columns": "\n".join(names), **terms}


@pytest.mark.parametrize(
    ("given", "applied", "warning"),
    [
        ([{}, {}], [2], "line 2, replaces a, line 1"),
        ([{}, {"limit": 1}], [2], None),
        ([{}, {"limit": 1, "lower_limit": -5}], [2], "is -5 to 1 instead of 1"),
        ([{}, {"tenor": "10Y"}], [1, 2], None),
        ([{}, {"valid_from": JANUARY}], [2], None),
        ([{}, {"valid_from": JANUARY, "file_id": 2}], [2], None),
        ([{}, {"valid_from": MAY}], [1], None),
        ([{"valid_from": JANUARY}, {"file_id": 2}], [1], "a, line 1, has a later valid_from"),
        ([{}, unknown("product")], [1], "unknown column 'product'"),
        ([{}, unknown("product", file_id=2, valid_from=JANUARY)], [1], "b, line 2, is not applied"),
        ([unknown("product"), {}], [2], "line 2, replaces a, line 1"),
        ([unknown("Note"), unknown("note", "product")], [1], "unknown column 'product'"),
        ([unknown("region"), unknown("product")], [1], "unknown column 'product'"),
        ([unknown("note"), unknown("note", valid_from=JANUARY)], [2], None),
        ([{"valid_to": JANUARY}, unknown("note")], [2], None),
    ],
)
def test_the_row_that_applies_in_march(given, applied, warning):
    precedence = Precedence(rows(*given))
    overridden = precedence.overridden_rows([MARCH])["line"].to_list()
    valid = [
        row["line"]
        for row in rows(*given)
        if (row["valid_from"] or MARCH) <= MARCH <= (row["valid_to"] or MARCH)
    ]
    assert [line for line in valid if line not in overridden] == applied
    messages = [found.message for found in precedence.warnings(MARCH, {1: "a", 2: "b"})]
    assert [warning in message for message in messages] == [True] * bool(warning)


def test_a_temporary_limit_overrides_from_its_first_day_to_its_last():
    precedence = Precedence(rows({}, {"valid_from": MARCH, "valid_to": MAY}))
    days = [date(2025, 2, 28), MARCH, MAY, date(2025, 5, 2)]
    assert precedence.overridden_rows(days).rows() == [(MARCH, 1, 1), (MAY, 1, 1)]
