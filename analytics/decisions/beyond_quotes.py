"""Warn of a proposal that relies on rates beyond a curve's last quote, which are held flat."""

import numpy as np

from ...schemas.arrays import Bools, Floats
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

        def is_beyond(claims: Claims, curve: int = curve, last: float = last) -> Bools:
            on_index = (claims.index == curve) & (claims.end > last)
            return on_index | ((claims.curve == curve) & (claims.pay > last))

        held = np.zeros(len(notionals) + 1)
        for _, values in revaluation.claims_where(is_beyond):
            held += abs(values).sum(axis=0)
        sizes = {"the desk": held[0], "the trades": held[1:] @ np.abs(notionals)}
        if subjects := [name for name, size in sizes.items() if size > 0]:
            warnings.append(beyond_quotes_warning(market, curve, " and ".join(subjects)))
    return warnings
