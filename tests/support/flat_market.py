"""Figures of positions on a flat curve, today and after some days."""

from datetime import timedelta

import markets
import numpy as np
import polars as pl
from markets import TODAY
from payments import held
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.positions import position_rows
from zinsrisk.analytics.pricing.ladder import ladder_of
from zinsrisk.analytics.valuation import value_book

VOLATILITIES = {"NORMAL": {"currency": "USD", "quote": "normal"}}


class Flat:
    """Positions on a continuous zero rate that is the same for every tenor and on every day."""

    def __init__(self, rows, rate_pct, today=TODAY, schedules=(), more=(), bp=90.0, **given):
        given = {"volatilities": VOLATILITIES} | given
        days, settings = markets.weekdays(400, today + timedelta(70)), markets.parameters(**given)
        quotes = [markets.quotes("UST", days, rate_pct), *more]
        quotes.append(markets.quotes("NORMAL", days, bp, kind="volatilities"))
        self.history, self.today = MarketHistory(settings, pl.concat(quotes)), to_day(today)
        holdings = held(rows, today, schedules, **given)
        self.valued = value_book(holdings.book, Market.of(self.history, self.today), settings)
        self.reasons = holdings.rejections(self.valued.rejections)["reason"].to_list()
        self.warnings = [str(warning.message) for warning in holdings.warnings]
        self.rows = position_rows(holdings, self.valued).sort("line").to_dicts()
        assert not self.valued.checked.failures

    def value_after(self, days):
        """The book's value so many days later, with what it was paid on the way."""
        later = Market.of(self.history, self.today + days)
        return np.sum(ladder_of(self.valued.parts, later, []).values(later))


def figures(row, rate_pct, today=TODAY, **more):
    """The figures of one position, which must not be rejected."""
    flat = Flat([row], rate_pct, today, **more)
    assert not flat.reasons, flat.reasons
    return flat.rows[0]
