"""A limit on a key rate that moves no liquid quote of an extrapolated curve."""

import markets
import polars as pl
import pytest
from markets import TODAY, ZERO_CURVE
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.limits.empty_key_rates import is_empty_key_rate
from zinsrisk.analytics.market.history import MarketHistory

WILSON = {"method": "smith_wilson", "ufr_pct": 3.3, "last_liquid": "20Y"}
WEIGHTED = WILSON | {"method": "first_smoothing_point", "llfr_weights": {"20Y": 0.5, "30Y": 0.5}}
QUOTES = pl.concat([markets.curve_history(5), markets.curve_history(5, name="FLAT")])


@pytest.mark.parametrize(
    ("rules", "key_rates", "expected"),
    [
        (WILSON, ("10Y", "20Y", "30Y"), ["30Y"]),
        (WILSON, ("10Y", "30Y", "50Y"), ["50Y"]),
        (WILSON, ("10Y", "19Y", "20Y"), ["19Y"]),
        (WEIGHTED, ("10Y", "20Y", "30Y", "50Y"), ["50Y"]),
    ],
)
def test_it_is_one_on_which_no_payment_has_a_dv01(rules, key_rates, expected):
    curves = {"UST": ZERO_CURVE | {"extrapolation": rules, "default": True}, "FLAT": ZERO_CURVE}
    given = {"curves": curves, "key_rates": key_rates}
    history = MarketHistory(markets.parameters(**given), QUOTES)

    def empty(curve):
        return [key for key in key_rates if is_empty_key_rate(history, to_day(TODAY), key, curve)]

    assert (empty("UST"), empty("FLAT"), empty(None)) == (expected, [], [])
    rows = [{"type": "cashflow", "maturity_date": f"{years}Y"} for years in (10, 19, 30, 60)]
    found = markets.measure(rows, QUOTES, **given)["key_rates"].filter(desk="TOTAL")
    assert found.filter(pl.col("dv01").abs() < 1e-9)["tenor"].to_list() == expected
