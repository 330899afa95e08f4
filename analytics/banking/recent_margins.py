"""Find the margins of recent business, at which the EU's rules renew a balance sheet."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats, Ints
from ..conventions.dates import add_months
from ..conventions.units import BASIS_POINT
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..measures.durations import position_figures
from ..numerics.ratios import ratio
from ..numerics.sums import sum_by
from ..parameters.parameters import Parameters
from ..portfolio.groups import BANKING
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.chunks import expand
from ..pricing.resolution import resolve
from .income_sources import Legs, PricedLegs
from .position_data import legs_of

RECENT_MONTHS = 12


def with_recent_margins(
    parts: list[Portfolio], market: Market, parameters: Parameters
) -> list[Portfolio]:
    """Return the parts with each position's `renewal_margin` set, if the EU's rules apply.

    That is the margin which its product states, or else the balance-weighted mean margin of its
    peers that began in the last twelve months.
    """
    if parameters.irrbb.rules != "eu" or not any(map(len, parts)):
        return parts
    kinds = np.unique(np.concatenate([np.unique(book.peers) for book in parts]))
    sums = np.sum([_margin_sums(book, kinds, market, parameters) for book in parts], axis=0)
    means = ratio(*sums)
    by_product = [product.margin_bp for product in parameters.products.values()]
    by_product = np.array([*by_product, None], dtype=float) * BASIS_POINT

    def renewal_margins(book: Portfolio) -> Floats:
        stated = by_product[book.product]
        return np.where(np.isnan(stated), means[np.searchsorted(kinds, book.peers)], stated)

    return [replace(book, renewal_margin=renewal_margins(book)) for book in parts]


def _margin_sums(book: Portfolio, kinds: Ints, market: Market, parameters: Parameters) -> Floats:
    """Return the recent contracts' sums [(balance x margin, balance), kind of peers]."""
    is_contract = has_trait(book, lambda kind: not (kind.is_derivative or kind.has_profile))
    since = add_months(np.asarray(market.today), -RECENT_MONTHS)
    is_recent = (book.start > since) & (book.start <= market.today) & (book.maturity != NO_DATE)
    is_recent &= (book.segment == BANKING) & is_contract
    is_recent &= np.isnan(book[terms.PRICE]) | (book.index >= 0)
    # A rejected contract has no margin. The valuation that follows rejects it again and reports it.
    skipped: list[Rejection] = []
    found: list[Legs] = []
    if len(recent := book.take(is_recent)) and len(recent := resolve(recent, market, skipped)):
        for chunk in expand(recent, market, skipped):
            figures = position_figures(chunk)
            found += [legs_of(chunk, flows, figures) for flows in chunk.flows]
    if not found:
        return np.zeros((2, len(kinds)))
    legs = Legs(*map(np.concatenate, zip(*found, strict=True)))
    margin = PricedLegs.of(recent, legs, market, parameters).margins
    kind = np.searchsorted(kinds, recent.peers[legs.rows])
    weight = np.abs(legs.balance) * np.isfinite(margin)
    amounts = weight * np.nan_to_num(margin), weight
    return np.array([sum_by(kind, amount, len(kinds)) for amount in amounts])
