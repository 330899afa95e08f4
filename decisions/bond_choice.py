"""Read the bonds that an immunisation may buy, and value them on a flat rate or a stored curve."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ..analytics.conventions.dates import to_date, to_day
from ..analytics.decisions.immunisation.available_bonds import Offer, offer_of, resolve_bonds
from ..analytics.decisions.immunisation.basis import Basis, flat_parameters
from ..analytics.holdings.preparation import prepare
from ..analytics.instruments.registry import INSTRUMENTS, position_table
from ..analytics.market.history import MarketHistory
from ..analytics.portfolio.portfolio import Portfolio
from ..analytics.pricers.rejections import Rejection
from ..inputs.file_contents import Loaded
from ..inputs.readers.immunisation import read_bonds
from ..inputs.readers.trades import refuse_rejected, refuse_rows
from ..inputs.settings import Settings, load_settings
from ..schemas.arrays import NO_DATE
from ..schemas.errors import ZinsriskError
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.results.runs import last_computed
from ..warehouse.store.database import open_history

# Placeholders for a flat rate, which needs no date or currency. The date is the first of a month,
# from which 30/360 counts whole months as exact twelfths.
_ANY_DATE, _ANY_CURRENCY = date(2001, 1, 1), "EUR"
_DATES = ("maturity_date", "start_date", "first_coupon_date")


@dataclass(frozen=True)
class Choice:
    """The bonds to choose from, with their payments and prices.

    `terms` has one row for each `Portfolio.row`. On a flat rate, `as_of` and `currency` may be
    None.
    """

    settings: Settings
    as_of: date | None
    currency: str | None
    terms: pl.DataFrame
    book: Portfolio
    resolved: Portfolio
    offer: Offer
    warnings: list[str]

    def purchases(self, bought: pl.DataFrame) -> pl.DataFrame:
        """Return the rows of a position file for the `position_id` and `notional` in `bought`.

        Tenors are written as dates, and `par` as the coupon that it gave.
        """
        if self.as_of is None or self.currency is None:
            raise ZinsriskError(
                "a position file needs a date and a currency; on a flat rate, give both"
            )
        book = self.resolved
        start = pl.Series(np.where(book.start == NO_DATE, np.nan, book.start)).fill_nan(None)
        return (
            self.terms[book.row]
            .with_columns(
                currency=pl.lit(self.currency),
                maturity_date=pl.Series(book.maturity).cast(pl.Date),
                start_date=start.cast(pl.Int64).cast(pl.Date),
                rate_pct=pl.when("is_par")
                .then(pl.Series(100 * book.fixed.rate).round(10))
                .otherwise("rate_pct"),
            )
            .update(bought.select("position_id", "notional"), on="position_id", how="inner")
            .with_columns(pl.col("notional").round(2))
            .select(*position_table().schema.columns)
        )


def on_flat_rate(path: Path, rate_pct: float, as_of: date | None, currency: str | None) -> Choice:
    """Read a file of bonds, and value them on a flat rate with annual compounding."""
    if currency and not re.fullmatch("[A-Z]{3}", currency):
        raise ZinsriskError(f"the currency '{currency}' must be three capitals, like EUR")
    settings = Settings.model_validate(
        flat_parameters(_ANY_CURRENCY).model_dump(exclude_unset=True)
    )
    loaded = read_bonds(path, settings, as_of or _ANY_DATE)
    if as_of is None:
        reason = "is a date, so give the valuation date too, or write a tenor like 5Y"
        for name in _DATES:
            refuse_rows(path, loaded.rows.filter(pl.col(name).is_not_null()), name, reason)
        reason = "rolls a date, so give the valuation date too"
        refuse_rows(path, loaded.rows.filter(pl.col("roll") != "unadjusted"), "roll", reason)
    currency = currency or _first(loaded, "currency")
    basis = Basis.flat(rate_pct / 100, currency or _ANY_CURRENCY, to_day(as_of or _ANY_DATE))
    return _choice(path, loaded, settings, basis, as_of, currency, [])


def on_stored_curve(
    path: Path, workspace: Path, as_of: date | None, curve: str | None, currency: str | None
) -> Choice:
    """Read a file of bonds, and value them on one of a workspace's curves.

    `as_of` may be any date of the curve's history, and defaults to the latest computed date.
    """
    settings = load_settings(workspace)
    with open_history(workspace) as database:
        history = MarketHistory(settings, market_quotes(database))
        as_of = as_of or last_computed(database)
    if not len(history.days):
        raise ZinsriskError(f"{workspace} has no stored curve; add one to inbox/curves and run")
    as_of = as_of or to_date(history.days[-1])
    loaded = read_bonds(path, settings, as_of)
    wanted = currency or _first(loaded, "currency") or settings.reporting_currency
    curve = curve or _first(loaded, "curve") or settings.default_curve(wanted)
    if curve is None or curve not in settings.curves:
        raise ZinsriskError(f"name one of the curves {', '.join(settings.curves)}")
    basis = Basis.stored(history, curve, to_day(as_of))
    if currency and currency != basis.currency:
        raise ZinsriskError(f"curve {curve} is in {basis.currency}, not {currency}")
    reason = f"must be {curve}; all bonds are valued on one curve"
    refuse_rows(path, loaded.rows.filter(pl.col("curve") != curve), "curve", reason)
    quoted = history.curves[history.factors.curves.index(curve)].series.quoted_on(basis.today)
    is_stale = quoted is not None and quoted != basis.today
    stale = [f"curve {curve} is that of {to_date(quoted or 0)}"] if is_stale else []
    return _choice(path, loaded, settings, basis, as_of, basis.currency, stale)


def _first(loaded: Loaded, column: str) -> str | None:
    """Return the first value in a column that is not empty, or None."""
    return next(iter(loaded.rows[column].drop_nulls()), None)


def _choice(
    path: Path,
    loaded: Loaded,
    settings: Settings,
    basis: Basis,
    as_of: date | None,
    currency: str | None,
    warnings: list[str],
) -> Choice:
    """Check the bonds and work out their payments. Any rejected row is an error."""
    rows, today = loaded.rows, to_date(basis.today)
    fixed = [
        name
        for name, instrument in INSTRUMENTS.items()
        if instrument.is_fixed and name == instrument.name and name not in ("proxy", "cash")
    ]
    has_price = pl.coalesce("price", "dirty_price").is_not_null()
    is_stale = has_price & (pl.col("as_of") != today) & (as_of is not None)
    for column, is_bad, reason in (
        ("type", ~pl.col("type").is_in(fixed), f"must have fixed payments: {', '.join(fixed)}"),
        ("currency", pl.col("currency") != basis.currency, f"must be {basis.currency}"),
        ("position_id", ~pl.col("position_id").is_first_distinct(), "is there twice"),
        ("price", is_stale, f"is not of {today}; mend as_of, or give spread_bp instead"),
    ):
        refuse_rows(path, rows.filter(is_bad), column, reason)
    day_count = pl.lit("ACT/ACT ICMA" if as_of else "30/360 BOND")
    terms = rows.with_columns(
        pl.col("day_count").fill_null(pl.when(pl.col("rate_pct").ne_missing(0)).then(day_count)),
        as_of=today,
        notional=100.0,
        currency=pl.lit(basis.currency),
    )
    valued = terms.with_columns(curve=pl.lit(basis.curve), forward_curve=None)
    holdings = prepare(
        valued, settings if basis.flat_rate is None else flat_parameters(basis.currency)
    )
    refuse_rejected(path, holdings.rejected)
    rejections: list[Rejection] = []
    resolved = resolve_bonds(holdings.book, basis, rejections)
    offer = offer_of(resolved, basis, rejections)
    refuse_rejected(path, holdings.rejections(rejections))
    terms = holdings.labels.select("line").join(
        valued if basis.flat_rate is None else terms, on="line", maintain_order="left"
    )
    matured = terms["position_id"].gather(np.setdiff1d(holdings.book.row, offer.rows))
    if len(matured) == len(terms):
        raise ZinsriskError(f"{path}: every bond has matured by {today}")
    messages = [warning.message for warning in loaded.notes.warnings]
    if len(matured):
        messages.append(f"matured by {today}, and left out: {', '.join(matured)}")
    warnings = [*warnings, *(f"{path}: {message}" for message in messages)]
    return Choice(settings, as_of, currency, terms, holdings.book, resolved, offer, warnings)
