"""Which positions are current on a month end that is no business day."""

from datetime import date

import pytest
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.inputs.inbox.deliveries import Feeds, Slice
from zinsrisk.inputs.settings import parse_settings

SETTINGS = """reporting_currency = "EUR"
calendar_month_ends = true
curves.X = { currency = "EUR", quote = "zero", compounding = "annual" }
sources.weekly.max_age_days = 7
"""


def march(day):
    """In 2024, the 29th was Good Friday and the 31st a Sunday."""
    return to_day(date(2024, 3, day))


@pytest.mark.parametrize(
    ("source", "delivered", "day", "quoted", "stale"),
    [
        ("", {"A": 28}, 31, [], []),
        ("", {"A": 27}, 31, [], ["A"]),
        ("", {"A": 28}, 31, [29], ["A"]),
        ("", {"A": 28}, 31, [31], []),
        ("", {"A": 28}, 30, [], ["A"]),
        ("", {"A": 28, "B": 31}, 31, [], ["A"]),
        ("weekly", {"A": 21}, 31, [], []),
        ("weekly", {"A": 20}, 31, [], ["A"]),
    ],
)
def test_their_age_counts_from_the_last_business_day(source, delivered, day, quoted, stale):
    parts = [Slice(1, source, desk, march(n), 1, 0, False, 1e6) for desk, n in delivered.items()]
    feeds = Feeds(parts, [], parse_settings(SETTINGS), quoted_days=[*map(march, quoted)])
    in_force = feeds.on(march(day))
    assert list(feeds.incompleteness(march(day), in_force)) == stale
    assert len(list(feeds.warnings(march(day), in_force))) == len(stale)
