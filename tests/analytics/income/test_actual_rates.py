"""The rates that came take an index's fixings where it has any, and otherwise its curve."""

from datetime import date

import polars as pl
import pytest
from banks import floater, loan
from markets import parameters, positions, quotes, weekdays
from pytest import approx
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.income.backtest import Hindsight, calendar_steps
from zinsrisk.analytics.instruments.registry import position_table
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.frames import validate_positions

TODAY, LAST = date(2025, 3, 31), date(2025, 6, 30)
INDICES = {
    "PRIME": {"currency": "USD", "tenor": "1D", "follows": "UST", "spread_bp": 0},
    "CMT": {"currency": "USD", "tenor": "1M", "follows": "UST", "spread_bp": 0},
}


@pytest.mark.parametrize("has_fixings", [True, False])
@pytest.mark.parametrize(
    ("index", "series", "tenor"),
    [
        ("PRIME", "PRIME", "1D"),
        ("CMT", "CMT", "1M"),
        ("term", "UST", "1M"),
        ("overnight", "UST", "1D"),
    ],
)
def test_a_floater_earns_the_fixings_that_came(index, series, tenor, has_fixings):
    """The curve rises from 3% to 4%, and the index is fixed at 5%."""
    days = weekdays(130, LAST)
    before, after = days[days <= TODAY], days[days > TODAY]
    market_data = [quotes("UST", before, 3.0), quotes("UST", after, 4.0)]
    market_data += [quotes(series, after, 5.0, (tenor,), "fixings")] * has_fixings
    given, day = parameters(indices=INDICES), to_day(TODAY)
    market = Market.of(MarketHistory(given, pl.concat(market_data)), day)
    row = floater(date(2027, 3, 14), start_date=date(2025, 3, 14), frequency=12, index=index)
    rows, _ = validate_positions(
        positions(row | {"notional": 3.65e6}, as_of=TODAY), position_table().schema
    )
    steps = calendar_steps(day, 3)
    valued = value_book(prepare(rows, given).parts, market, given, steps=steps)
    found = Hindsight.of(valued.pools, valued.groups, market, given, steps, str)
    june = found.parts.filter(end=to_day(LAST))
    assert june["interest"].sum() == approx(3000 * (5 if has_fixings else 4), 0.02)


@pytest.mark.parametrize("today", [date(2025, 2, 14), date(2025, 3, 28), TODAY])
def test_each_calendar_month_earns_a_twelfth_under_30_360(today):
    given, day = parameters(), to_day(today)
    market = Market.of(MarketHistory(given, quotes("UST", weekdays(130, LAST), 3.0)), day)
    row = loan(date(2030, 1, 15), 4, 1.2e6, start_date=date(2025, 1, 15), day_count="30E/360")
    rows, _ = validate_positions(positions(row, as_of=today), position_table().schema)
    steps = calendar_steps(day, 3)
    valued = value_book(prepare(rows, given).parts, market, given, steps=steps)
    found = Hindsight.of(valued.pools, valued.groups, market, given, steps, str)
    assert found.parts["forecast"].to_list() == approx([4000] * 3)
