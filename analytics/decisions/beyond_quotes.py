"""Warn of a proposal that relies on rates beyond a curve's last quote or last liquid point."""

import numpy as np

from ...schemas.arrays import Bools, Floats
from ...schemas.tenors import tenor_years
from ..conventions.dates import to_date
from ..market.snapshot import Market
from ..pricers.claims import Claims
from ..pricing.revaluation import Revaluation


def beyond_quotes_warning(market: Market, curve: int, subjects: str) -> str:
    """Return the warning that some things, such as "the liabilities", lie beyond the quotes."""
    block = market.history.curves[curve]
    pillars = block.pillars(market.today)
    assert pillars
    return (
        f"the proposal relies on rates beyond the last quote of {block.name}, {pillars[0][-1]}, "
        f"for {subjects}. The last zero rate is held there. If you value on a curve that runs to "
        "an ultimate forward rate, the proposal can be far off, even in its direction: "
        f"set [curves.{(block.base or block).name}.extrapolation]"
    )


def trades_beyond_quotes(revaluation: Revaluation, notionals: Floats) -> list[str]:
    """Return a warning for each curve on which the book or the trades pay beyond its quotes.

    Column 0 of the revaluation is the book, and the others are the instruments.
    """
    market, warnings = revaluation.market, []
    for curve, last in enumerate(market.quoted_days.tolist()):
        if subjects := _paying_beyond(revaluation, notionals, curve, last):
            warnings.append(beyond_quotes_warning(market, curve, " and ".join(subjects)))
    return warnings


def missing_key_rates(revaluation: Revaluation, notionals: Floats) -> list[str]:
    """Return a warning for each extrapolated curve whose last slope the key rates do not show.

    A payment beyond the last liquid point has large and opposite DV01s to the quotes that give that
    slope. A key rate that spans both shows only their sum, so a hedge can look complete.
    """
    market, warnings = revaluation.market, []
    key_years = {*map(tenor_years, market.factors.key_rates)}
    for curve, zero in market.extrapolated.items():
        block = market.history.curves[curve]
        base, pillars = block.base or block, block.pillars(market.today)
        assert pillars and base.spec.extrapolation
        point = pillars[0].index(base.spec.extrapolation.last_liquid)
        needed = pillars[0][max(point - 1, 0) :]
        missing = [tenor for tenor in needed if tenor_years(tenor) not in key_years]
        if missing and _paying_beyond(revaluation, notionals, curve, zero.last_liquid_days):
            day = to_date(market.today)
            warnings.append(
                f"key_rates lacks {' and '.join(missing)}, so the exposures shown can be near zero "
                f"while a large one remains: payments beyond the last liquid point of {base.name} "
                f"depend on the slope between its quotes {' and '.join(needed)}. Add what is "
                f"missing to key_rates, run `zinsrisk backfill --from {day} --to {day}`, and hedge "
                "again with instruments of these tenors"
            )
    return [*dict.fromkeys(warnings)]


def _paying_beyond(
    revaluation: Revaluation, notionals: Floats, curve: int, last_days: float
) -> list[str]:
    """Return which of "the desk" and "the trades" depend on a curve beyond a number of days."""

    def is_beyond(claims: Claims) -> Bools:
        on_index = (claims.index == curve) & (claims.end > last_days)
        return on_index | ((claims.curve == curve) & (claims.pay > last_days))

    held = np.zeros(len(notionals) + 1)
    for _, values in revaluation.claims_where(is_beyond):
        held += abs(values).sum(axis=0)
    sizes = {"the desk": held[0], "the trades": held[1:] @ np.abs(notionals)}
    return [name for name, size in sizes.items() if size > 0]
