"""A draft states the order of day and month, so that the next day's file loads too."""

from datetime import date

import pytest
from zinsrisk.inputs.inbox.suggestions import suggestion
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings

SETTINGS = """reporting_currency = "USD"
[curves.X]
currency = "USD"
quote = "zero"
compounding = "continuous"
"""
CURVE = "date,1Y,5Y\n{},2.1,2.5\n"
BOOK = "as_of,position_id,desk,type,currency,notional,maturity_date\n{},A,D,cashflow,USD,5,1Y\n"


@pytest.fixture
def draft(tmp_path):
    def draft(text, kind="curves", settings=""):
        (tmp_path / "zinsrisk.toml").write_text(SETTINGS + settings)
        (tmp_path / "file.csv").write_text(text)
        return suggestion(tmp_path / "file.csv", tmp_path, kind, "X")

    return draft


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("curves", CURVE),
        ("curves", "date,1Y,5Y\n{},0.021,0.025\n"),
        ("fixings", CURVE),
        ("positions", BOOK),
    ],
)
@pytest.mark.parametrize(
    ("first", "second"), [("30/06/2025", "01/07/2025"), ("06-30-2025", "07-01-2025")]
)
def test_the_next_days_file_loads_with_the_draft(draft, tmp_path, kind, text, first, second):
    settings = parse_settings(SETTINGS + draft(text.format(first), kind))
    (tmp_path / "next.csv").write_text(text.format(second))
    rows = read_file(tmp_path / "next.csv", kind, "X", settings).rows
    assert set(rows["as_of" if kind == "positions" else "date"]) == {date(2025, 7, 1)}


def test_a_refused_file_gets_the_order_too(draft):
    assert '\ndate_order = "day_first"' in draft("DT,Z003,Z012\n30/06/2025,2.1,2.5\n")


def test_an_order_that_the_file_does_not_show_is_not_guessed(draft):
    drafted = draft(CURVE.format("01/07/2025"))
    assert '\n# date_order = "month_first"' in drafted
    assert "\ndate_order" not in drafted


@pytest.mark.parametrize(
    ("day", "settings"),
    [("2025-06-30", ""), ("30.06.2025", ""), ("30/06/2025", '[files]\ndate_order = "day_first"')],
)
def test_no_order_is_drafted_where_none_is_needed(draft, day, settings):
    assert "needs no settings" in draft(CURVE.format(day), settings=settings)
