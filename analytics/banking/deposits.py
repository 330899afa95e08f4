"""Compute the repricing maturity of non-maturity deposits, for disclosure and for the EU's cap."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.tenors import tenor_years
from ..instruments.registry import has_trait
from ..numerics.ratios import ratio
from ..numerics.sums import sum_by
from ..parameters.parameters import Parameters
from ..parameters.products import OVERNIGHT
from ..portfolio.groups import BANKING
from ..portfolio.portfolio import Portfolio

EU_CAP_YEARS = 5
"""The cap on the average repricing maturity of a currency's deposits, core and other together."""


class Maturities(NamedTuple):
    """Each currency's deposits and their repricing maturity, which is NaN where it has none."""

    balance: Floats
    """The balance, in the deposits' own currency."""
    mean_years: Floats
    longest_years: Floats


class Deposits:
    """The banking book's liabilities with no maturity, and how their products let them reprice."""

    def __init__(self, parts: Sequence[Portfolio], parameters: Parameters) -> None:
        groups, self._products = parts[0].groups, parameters.products
        self._currencies, self._desks = parameters.currencies, groups.desks.names
        self._product, group, self._balance = map(
            np.concatenate, zip(*map(_liabilities, parts), strict=True)
        )
        self._currency, self._desk = groups.currency[group], groups.desk[group]
        products = self._products.values()
        self.disclosed = self._maturities([p.profile() if p.is_disclosed else {} for p in products])
        """The deposits of retail and non-financial customers, as table EU IRRBBA asks."""
        self.core = self._maturities([p.core_profile() if p.is_disclosed else {} for p in products])
        """The core part of the disclosed deposits."""
        self._capped_profiles = [p.profile() if p.is_capped else {} for p in products]
        self.capped = self._maturities(self._capped_profiles)
        """The deposits that count towards the EU's cap."""

    @property
    def is_beyond_cap(self) -> Bools:
        """For each currency, whether the deposits that count are beyond the EU's cap."""
        return self.capped.mean_years > EU_CAP_YEARS + 1e-9

    def warnings(self) -> Iterator[DataWarning]:
        """Name the desks whose deposits reprice later than the EU's rules are known to allow."""
        is_long = self._by_row([*map(_weighted_years, self._capped_profiles)]) > EU_CAP_YEARS
        for number in np.flatnonzero(self.is_beyond_cap):
            message = Message(
                "deposits_beyond_eu_cap",
                currency=self._currencies[number],
                years=self.capped.mean_years[number],
            )
            yield from self._on_desks(message, is_long & (self._currency == number))
        for number, (name, product) in enumerate(self._products.items()):
            is_unstated = product.deposit_category == "financial" and product.five_year_cap is None
            if is_unstated and product.profile().keys() - {OVERNIGHT}:
                message = Message("financial_deposits_not_overnight", product=name)
                yield from self._on_desks(message, self._product == number)

    def _on_desks(self, message: str, rows: Bools) -> Iterator[DataWarning]:
        for desk in self._desks[np.unique(self._desk[rows])]:
            yield DataWarning("deposit_cap", message, desk)

    def _by_row(self, by_product: Sequence[float]) -> Floats:
        return np.array([*by_product, 0.0])[self._product]

    def _maturities(self, profiles: Sequence[Mapping[str, float]]) -> Maturities:
        """Return the maturities by currency, given each product's shares by tenor.

        The mean is weighted by balance.
        """
        count, currency = len(self._currencies), self._currency
        share = self._by_row([sum(profile.values()) for profile in profiles])
        years = self._by_row([*map(_weighted_years, profiles)])
        last = self._by_row([max(map(tenor_years, profile), default=0) for profile in profiles])
        balance, longest = sum_by(currency, self._balance * share, count), np.full(count, np.nan)
        np.fmax.at(longest, currency[share > 0], last[share > 0])
        mean = ratio(sum_by(currency, self._balance * years, count), balance)
        return Maturities(balance, mean, longest)


def _weighted_years(profile: Mapping[str, float]) -> float:
    return sum(tenor_years(tenor) * share for tenor, share in profile.items())


def _liabilities(book: Portfolio) -> tuple[Ints, Ints, Floats]:
    """Return the product, group and balance of the banking book's liabilities with no maturity."""
    has_profile = has_trait(book, lambda instrument: instrument.has_profile)
    rows = has_profile & (book.notional < 0) & (book.segment == BANKING)
    return book.product[rows], book.group[rows], -book.notional[rows]
