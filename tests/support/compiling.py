"""Have numba compile rights and income once, or a dozen processes each would, for 30 seconds."""

import markets
import option_market as euro
import polars as pl


def compile_rights():
    right = {"exercise": "bermudan", "currency": "EUR", "volatility": "V", "notional": 1e6}
    rows = [euro.swaption(1, 4, 3.0) | right | {"desk": "A"}]
    callable_bond = {"type": "callable_bond", "expiry_date": "1Y", "volatility": "V"}
    rows.append(markets.bond("5Y", currency="EUR", **callable_bond))
    markets.measure(rows, pl.concat(euro.quotes({"1Y": 90})), **euro.settings())
