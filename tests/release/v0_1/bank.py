"""The small synthetic bank in the workspace of release 0.1: its files, and what was done."""

from datetime import date

import numpy as np

_CALENDAR = np.arange("2022-10-03", "2025-03-14", dtype="datetime64[D]")
_QUOTED = [day.item() for day in _CALENDAR[np.is_busday(_CALENDAR)]]
_TENORS = "3M,1Y,2Y,5Y,10Y,30Y"

DAYS = _QUOTED[-17:-1]
"""The computed dates, 2025-02-19 to 2025-03-12."""
NEXT_NIGHT = _QUOTED[-1]

SETTINGS = """\
title = "Synthetic bank"
reporting_currency = "EUR"
key_rates = ["3M", "1Y", "2Y", "5Y", "10Y", "30Y"]

[curves.EURO]
currency = "EUR"
quote = "par"
compounding = "annual"

[curves.DOLLAR]
currency = "USD"
quote = "par"
compounding = "semiannual"

[volatilities.EUR_RATES]
currency = "EUR"
quote = "normal"

[zp]
horizon_days = 5
scenarios = 500

[estimation]
window_days = 120
filtered_days = 200
historical_days = 200

[sources.retail]
max_age_days = 35
columns = { Konto = "position_id", Saldo = "notional" }
defaults = { currency = "EUR" }

[products.mortgage]
prepayment_pct = 3

[products.savings]
deposit_category = "retail_other"
core_pct = 60
core_years = 4
pass_through_pct = 45

[products.equity]
own_funds = true

[irrbb]
tier1_capital = 12_000_000

[banking]
fee_income = 400_000
operating_costs = 1_200_000
required_result = 300_000
forecast = "rates_up"

[banking.strategies.half]
close_pct = 50

[stress.rates_up]
parallel_bp = 100

[stress.winter_2022]  # a replay of dates before every estimation window
from_date = 2022-11-01
to_date = 2023-01-31
"""

LIMITS = """\
desk,measure,limit,bucket,currency
TOTAL,zp,5000000,,
TOTAL,eve_loss_pct,15,,
TOTAL,cumulative_gap,90000000,1Y,EUR
TOTAL,stress,20000000,,
Markets/Rates,dv01,2000,,
Markets/Dollar,fx_delta,100000,,USD
"""

_TRADING_COLUMNS = (
    "as_of,position_id,desk,type,currency,book,notional,start_date,maturity_date,rate_pct,"
    "frequency,day_count,float_frequency,float_day_count,expiry_date,strike_pct,option_type,"
    "volatility,price"
)
_TRADING = (
    "S1,Markets/Rates,swap,EUR,trading,{swap},2025-01-15,2032-01-15,2.6,1,30E/360,2,ACT/360,,,,,",
    "O1,Markets/Rates,swaption,EUR,trading,-5e6,,2031-02-16,,1,30E/360,2,ACT/360,2026-02-16,2.8,"
    "payer,EUR_RATES,",
    "U1,Markets/Dollar,bond,USD,trading,4e6,,2030-05-15,4.25,2,ACT/ACT ICMA,,,,,,,",
    "B1,Treasury,bond,EUR,banking,15e6,,2029-08-15,2.5,1,ACT/ACT ICMA,,,,,,,99.4",
    "C1,Treasury,bond,EUR,banking,-10e6,,3Y,par,1,ACT/ACT ICMA,,,,,,,",
)
# Its day count is ambiguous, which gives a warning.
OLD_DESK = "L1,Markets/Legacy,bond,EUR,trading,1e6,,2027-06-15,3,1,30/360,,,,,,,"
BAD_ROW = "B2,Treasury,bond,EUR,banking,a million,,2028-08-15,2,1,ACT/ACT ICMA,,,,,,,"

RETAIL = f"""\
as_of,Konto,desk,type,product,Saldo,maturity_date,rate_pct,frequency,day_count,amortisation,\
market_rate_pct
{DAYS[0]},M1,Retail,loan,mortgage,60e6,2037-06-30,3.6,12,30E/360,annuity,2.7
{DAYS[0]},M2,Retail,loan,,20e6,2030-09-30,4.1,4,30E/360,linear,
{DAYS[0]},D1,Retail,deposit,,-25e6,2026-01-20,2.1,1,ACT/360,,2.4
{DAYS[0]},D2,Retail,non_maturity,savings,-48e6,,0.8,,,,
{DAYS[0]},E1,Treasury,non_maturity,equity,-12e6,,0,,,,
"""


def trading_book(day, *more_rows, swap=10e6):
    rows = (f"{day},{row.format(swap=swap)}" for row in (*_TRADING, *more_rows))
    return {f"positions/book-{day}.csv": "\n".join([_TRADING_COLUMNS, *rows]) + "\n"}


def markets(name, first, last):
    """The quotes of these dates, in files of this name."""
    generator = np.random.default_rng(5)

    def walk(level, shared, own):
        shape = len(_QUOTED), len(level)
        steps = generator.normal(0, shared, (shape[0], 1)) + generator.normal(0, own, shape)
        path = steps.cumsum(axis=0)
        return level + path - path[-1]

    series = {
        "curves/EURO": (_TENORS, walk([2.4, 2.3, 2.3, 2.45, 2.65, 2.7], 0.03, 0.006)),
        "curves/DOLLAR": (_TENORS, walk([4.3, 4.1, 4.0, 4.05, 4.3, 4.6], 0.04, 0.006)),
        "fixings/EURO": ("rate_pct", walk([2.5], 0.01, 0)),
        "volatilities/EUR_RATES": ("3M,1Y,5Y", walk([70, 74, 72], 0.5, 0.1)),
        "fx": ("USD", walk([1.08], 0.004, 0)),
    }
    return {
        f"{folder}/{name}.csv": f"date,{columns}\n"
        + "".join(
            f"{day},{','.join(f'{value:.4f}' for value in row)}\n"
            for day, row in zip(_QUOTED, values, strict=True)
            if first <= day <= last
        )
        for folder, (columns, values) in series.items()
    }


def reported_pnl():
    amounts = np.random.default_rng(6).normal(0, 25_000, len(DAYS))
    rows = (f"{day},Markets/Rates,{pnl:.0f}\n" for day, pnl in zip(DAYS, amounts, strict=True))
    return {"pnl/reported.csv": "date,desk,pnl\n" + "".join(rows)}


def live_through_the_history(settings, deliver, zinsrisk):
    """Run the commands that give the workspace its history."""
    deliver(markets("history", date.min, DAYS[-2]) | reported_pnl())
    deliver({"limits/limits.csv": LIMITS, "positions/retail/all.csv": RETAIL})
    settings.write_text(SETTINGS)
    for day in DAYS[:-1]:
        more = [OLD_DESK] * (day < DAYS[-4]) + [BAD_ROW] * (day == DAYS[4])
        deliver(trading_book(day, *more))
    wrong = trading_book(DAYS[-2], swap=99e6).popitem()[1].replace("Markets/", "Mistake/")
    deliver({"positions/extra/wrong.csv": wrong})
    zinsrisk("backfill", "--from", DAYS[0], "--to", DAYS[-2], status=3)

    zinsrisk("withdraw", "inbox/positions/extra/wrong.csv")
    zinsrisk("close", "Markets/Legacy", "--from", DAYS[-4])
    deliver(trading_book(DAYS[-7], OLD_DESK, swap=11e6))
    deliver({"curves/EURO/corrected.csv": f"date,10Y\n{DAYS[-5]},2.66\n"})
    zinsrisk("recompute")

    settings.write_text(SETTINGS.replace("prepayment_pct = 3", "prepayment_pct = 5"))
    zinsrisk("backfill", "--from", DAYS[-2], "--to", DAYS[-2])
    deliver(markets("last", DAYS[-1], DAYS[-1]) | trading_book(DAYS[-1]))
    zinsrisk("run")
    zinsrisk("backtest")

    # This correction is loaded but not computed, so its date stays outdated.
    deliver(trading_book(DAYS[2], OLD_DESK, swap=9e6))
    zinsrisk("run")


def next_night():
    """The inbox files of one more date."""
    return markets("next", NEXT_NIGHT, NEXT_NIGHT) | trading_book(NEXT_NIGHT)
