"""Recognise FX rates against the euro: the ECB's reference rates, and similar files."""

import re
from dataclasses import replace

from ...schemas.messages.message import Message
from ..file_contents import FileRefused
from ..formats.grid import Grid
from .layout import DATE_NAMES, Layout, Series
from .plain import long_or_wide

_IN_EVERY_ECB_FILE = {"Date", "USD", "JPY", "CZK", "DKK", "GBP", "HUF", "PLN", "SEK", "CHF", "ZAR"}
_NO_CURRENCY = {"LOW", "BID", "ASK", "MID", "AVG", "MIN", "MAX", "CHG", "VOL", "YTM", "YLD"}
CURRENCIES = """
    AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNH CNY COP CZK DKK DZD EGP EUR GBP GEL GHS HKD HRK
    HUF IDR ILS INR ISK JOD JPY KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN
    QAR RON RSD RUB SAR SEK SGD THB TND TRY TWD UAH USD UYU VND XAF XAU XDR XOF ZAR"""


def _series(name: str) -> Series | None:
    code = re.fullmatch(r"(?:EUR[/ _.-]?)?([A-Z]{3})", name.upper())
    is_other = name.lower() in DATE_NAMES or name.upper() in _NO_CURRENCY
    return Series(code[1]) if code and not is_other else None


def looks_like_fx(grid: Grid) -> bool:
    """Return whether a file of unknown kind holds FX rates of a currency that exists."""
    layout = recognise(grid)
    if layout is None or layout.long:
        return layout is not None
    names = [name.upper() for name in layout.header.cells if _series(name)]
    return any(len(name) > 3 or name in CURRENCIES.split() for name in names)


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid holds FX rates by date, or else None."""
    layout = long_or_wide(grid, ("currency", "ccy", "pair", "währung"), _series)
    for name in layout.header.cells if layout and not layout.long else ():
        if re.fullmatch(r"[A-Z]{3}/?[A-Z]{3}", name) and "USD" in name and not _series(name):
            raise FileRefused(Message("fx_pair_is_not_against_euro", pair=name))
    if layout and _IN_EVERY_ECB_FILE.issubset(layout.header.cells):
        return replace(layout, name="ECB reference rates", is_published=True)
    return layout
