"""Replace tenors, `par` and prices with explicit terms, which mean the same on a later date."""

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Bools, Floats
from ...schemas.term import Term
from ..holdings.preparation import Holdings, prepare
from ..instruments.registry import INSTRUMENTS
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.resolution import resolve

_DECIMALS = 8


def with_explicit_terms(
    rows: pl.DataFrame, market: Market, parameters: Parameters
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows with explicit terms, and the rejections.

    Tenors become dates, `par` becomes a rate, and a price becomes a spread. The dates are fixed
    before the rates, because a schedule from a date at a month's end can roll differently from that
    of the tenor which gave the date.
    """
    for write_out in (_with_dates, _with_rates):
        holdings, rejections = prepare(rows, parameters), list[Rejection]()
        book = resolve(holdings.book, market, rejections) if len(holdings.book) else holdings.book
        if len(rejected := holdings.rejections(rejections)):
            return rows, rejected
        rows = write_out(rows, _in_file_order(holdings, book))
    return rows, holdings.rejected


def _in_file_order(holdings: Holdings, book: Portfolio) -> Portfolio:
    return book.take(np.argsort(holdings.labels["line"].to_numpy()[book.row]))


def _with_dates(rows: pl.DataFrame, book: Portfolio) -> pl.DataFrame:
    """Replace tenors with the dates that they were resolved to."""

    def dated(term: Term, *by_tenor: Term) -> pl.Expr:
        days = pl.Series(np.array(book[term])).cast(pl.Int32).cast(pl.Date)
        is_tenor = pl.any_horizontal(
            source.other.value.is_not_null() for source in (term, *by_tenor)
        )
        return pl.when(is_tenor).then(days).otherwise(term.value).alias(term.name)

    tenors = terms.START_TENOR, terms.MATURITY_TENOR, terms.EXPIRY_TENOR
    return rows.with_columns(
        dated(terms.START, terms.MATURITY),
        dated(terms.MATURITY),
        dated(terms.EXPIRY),
        *(pl.lit(None, pl.String).alias(tenor.name) for tenor in tenors),
    )


def _with_rates(rows: pl.DataFrame, book: Portfolio) -> pl.DataFrame:
    """Replace `par` with the rate that it was resolved to, and a price with its spread."""
    instruments = [INSTRUMENTS[book.types[number]] for number in book.type]
    is_priced = np.isfinite(book[terms.PRICE]) & [not each.is_derivative for each in instruments]

    def written(term: Term[Floats], where: Bools, values: Floats | None = None) -> pl.Expr:
        quoted = (book[term] if values is None else values) / term.to_decimals
        rounded = pl.Series(np.round(quoted, _DECIMALS) + 0.0).fill_nan(None)
        return (
            pl.when(pl.Series(np.array(where))).then(rounded).otherwise(term.value).alias(term.name)
        )

    return rows.with_columns(
        *(
            written(term, book.is_par & [each.par_term is term for each in instruments])
            for term in {each.par_term for each in instruments}
        ),
        written(terms.CONVERSION_FACTOR, book.is_par),
        written(terms.SPREAD, is_priced & ~book.is_par),
        written(terms.PRICE, is_priced, np.full(len(book), np.nan)),
        written(terms.DIRTY_PRICE, is_priced, np.full(len(book), np.nan)),
        pl.lit(False).alias(terms.IS_PAR.name),
    )
