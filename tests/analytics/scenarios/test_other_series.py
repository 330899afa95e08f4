"""A series that a desk does not hold has no bearing on its figures."""

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from markets import TENORS, ZERO_CURVE, bond, curve_history, measure, quotes, random_walk, weekdays

PAST = {"models": ["filtered", "historical"]}
HELD = {
    "UST": ZERO_CURVE | {"default": True},
    "BAA": {"currency": "USD", "quote": "spread", "base": "UST"},
}
OTHERS = {
    "outright": ZERO_CURVE,
    "spread": HELD["BAA"],
    "foreign": ZERO_CURVE | {"currency": "EUR"},
    "volatility": None,
}
ROWS = [bond("10Y", desk="Plain"), bond("7Y", desk="Credit", curve="BAA", price=97.0)]


def forecasts(market, **more):
    risk = measure(ROWS, market, zp=PAST, var=PAST, **more)["risk"]
    return risk.filter(pl.col("measure").is_in(["zp", "var", "es"]))


@given(
    held_days=st.sampled_from([300, 1200]),
    kind=st.sampled_from(list(OTHERS)),
    days=st.sampled_from([3, 100, 255, 700, 1500]),
    tenors=st.sampled_from([TENORS, ("1M", "15Y"), ("5Y",)]),
    lost_share=st.sampled_from([0, 0.1, 0.6]),
    is_first=st.booleans(),
)
def test_adding_any_series_leaves_filtered_and_historical_exactly(
    held_days, kind, days, tenors, lost_share, is_first
):
    spread = quotes("BAA", weekdays(200), random_walk(200, 1, 0.02, 1, ("10Y",)), ("10Y",))
    market = pl.concat([curve_history(held_days), spread])
    dates = np.delete(weekdays(days), slice(days // 4, days // 4 + int(lost_share * days)))
    values = 2 * np.exp(random_walk(len(dates), 0, 0.01, 2, tenors))
    if kind == "volatility":
        more = {"curves": HELD, "volatilities": {"NEW": {"currency": "USD", "quote": "normal"}}}
        added = [quotes("NEW", dates, 40 * values, tenors, "volatilities")]
    else:
        new = {"NEW": OTHERS[kind]}
        more = {"curves": new | HELD if is_first else HELD | new}
        added = [
            quotes("NEW", dates, values, tenors),
            quotes("USD", dates, values[:, :1], ("1D",), "fx"),
        ]
    assert forecasts(pl.concat([market, *added]), **more).equals(forecasts(market, curves=HELD))
