"""Have numba compile the model of rights once, or a dozen processes each would, for 20 seconds."""

import markets
import option_market as euro
import polars as pl


def compile_rights():
    right = {"exercise": "bermudan", "currency": "EUR", "volatility": "V", "notional": 1e6}
    rows = [euro.swaption(1, 4, 3.0) | right | {"desk": "A"}]
    markets.measure(rows, pl.concat(euro.quotes({"1Y": 90})), **euro.settings())
