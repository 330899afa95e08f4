"""Synthetic workspaces and files for tests of the decisions."""

import json

import numpy as np
from markets import TENORS, TODAY, random_walk
from workspaces import DAYS, Workspace, curve_text

HEADER = (
    "position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count,"
    "expiry_date,strike_pct,option_type,volatility,product"
)
BOOK = (
    "B1,Rates/Bonds,bond,USD,30000000,2035-02-15,4,2,ACT/ACT ICMA,,,,,",
    "B2,Rates/Bonds,bond,USD,20000000,2029-05-15,3,2,ACT/ACT ICMA,,,,,",
    "S1,Rates/Swaps,swap,USD,-25000000,5Y,par,2,30E/360,,,,,",
    "S2,Rates/Swaps,swap,USD,10000000,10Y,par,2,30E/360,,,,,",
    "O1,Options,swaption,USD,-40000000,6Y,par,2,30E/360,1Y,,payer,VOL,",
    "O2,Options,swaption,USD,-40000000,6Y,par,2,30E/360,1Y,,receiver,VOL,",
    "L1,Retail,loan,USD,60000000,2033-09-30,5,4,30E/360,,,,,mortgage",
    "D1,Retail,deposit,USD,-50000000,2026-09-30,2,1,ACT/360,,,,,savings",
)
TABLES = """[volatilities.VOL]
currency = "USD"
quote = "normal"
[stress.up]
parallel_bp = 100
[stress.down]
parallel_bp = -50
[stress.twist]
tenors_bp = { 2Y = 80, 10Y = -40 }
[products.mortgage]
prepayment_pct = 4
"""
SWAP_HEADER = "position_id,type,currency,maturity_date,rate_pct,frequency,day_count"


def bank(path, tables="", limits=(), rows=BOOK):
    """A workspace on a rising curve, not yet run."""
    workspace = Workspace(path).settings(TABLES + tables)
    rates = random_walk(len(DAYS)) + np.linspace(0, 1.5, len(TENORS))
    workspace.write("curves/UST/history.csv", curve_text(DAYS, rates))
    volatilities = random_walk(len(DAYS), level=90, daily=0.5, seed=1)
    workspace.write("volatilities/VOL/history.csv", curve_text(DAYS, volatilities))
    deliver(workspace, rows)
    if limits:
        header = "desk,measure,limit,model,confidence,currency,bucket,tenor,scenario,period"
        workspace.write(
            "limits/limits.csv", header, *(r + "," * (9 - r.count(",")) for r in limits)
        )
    return workspace


def deliver(workspace, rows, name="book.csv"):
    workspace.positions(*(f"{TODAY},{row}" for row in rows), name=name, header=f"as_of,{HEADER}")


def write(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def swaps(path, *tenors, **columns):
    """A file of par swaps; each keyword is a column, with one value for all or one for each."""
    cells = [np.broadcast_to(values, len(tenors)) for values in columns.values()]
    rows = (
        ",".join([f"S{tenor},swap,USD,{tenor},par,2,30E/360", *map(str, more)])
        for tenor, *more in zip(tenors, *cells, strict=True)
    )
    return write(path, ",".join([SWAP_HEADER, *columns]), *rows)


def ask(workspace, command, *arguments, status=0):
    result = workspace(command, *arguments, "--format", "json")
    assert result.status == status, result
    return json.loads(result.out)


def after(answer, desk, measure):
    """One figure of a what-if from the library."""
    return answer.figures.filter(desk=desk, measure=measure)["after"].item()
