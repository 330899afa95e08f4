"""Bachelier and Black, undiscounted, in terms of the total standard deviation s = sigma sqrt(T).

With w = +1 for a call and -1 for a put:

    Bachelier  w (F - K) N(w d) + s n(d),   d = (F - K)/s
    Black      w (F N(w d1) - K N(w d2)),   d1, d2 = ln(F/K)/s +- s/2

For shifted Black, F and K include the shift. With s = 0, or where Black has no positive
F and K, the option is worth max(w (F - K), 0).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats


class Greeks(NamedTuple):
    """The price and its derivatives by F and s."""

    price: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    vanna: Floats
    volga: Floats


def option_greeks(
    forward: Floats, strike: Floats, deviation: Floats, sign: Floats, is_black: Bools
) -> Greeks:
    """Return the undiscounted price and Greeks, by Black's formula or by Bachelier's.

    `deviation` is sigma sqrt(T), and `sign` is 1 for a call and -1 for a put.
    """
    has_time_value = (deviation > 0) & (~is_black | ((forward > 0) & (strike > 0)))
    s = np.where(has_time_value, deviation, 1.0)
    in_black = is_black & has_time_value
    scale = np.where(in_black, forward, 1.0)
    log_moneyness = np.log(scale / np.where(in_black, strike, 1.0))
    d1 = np.clip(np.where(in_black, log_moneyness / s + s / 2, (forward - strike) / s), -1e3, 1e3)
    d2 = d1 - s * in_black
    density = has_time_value * np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi)
    is_exercised = sign * (forward - strike) > 0
    n1, n2 = (
        np.where(has_time_value, scipy.special.ndtr(sign * d), is_exercised) for d in (d1, d2)
    )
    vega = scale * density
    return Greeks(
        price=sign * (forward * n1 - strike * n2) + s * density * ~in_black,
        delta=sign * n1,
        gamma=density / (scale * s),
        vega=vega,
        vanna=-density * d2 / s,
        volga=vega * d1 * d2 / s,
    )
