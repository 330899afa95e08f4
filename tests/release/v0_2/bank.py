"""The small synthetic bank in the workspace of release 0.2: its files, and what was done.

It uses what that release added: swap, spread, real and FX curves, a volatility cube, the terms of
loans, schedules, rights with several dates, a mapped export, the ledger's totals, the EU's rules,
sign-offs, and a message that could not be sent.
"""

from datetime import date

import numpy as np

_CALENDAR = np.arange("2024-03-01", "2025-03-07", dtype="datetime64[D]")
_CLOSED = ["2024-03-29", "2024-04-01", "2024-05-01", "2024-12-25", "2024-12-26", "2025-01-01"]
_QUOTED = [day.item() for day in _CALENDAR[np.is_busday(_CALENDAR, holidays=_CLOSED)]]

DAYS = _QUOTED[-9:-1]
"""The computed dates, 2025-02-24 to 2025-03-05."""
NEXT_NIGHT = _QUOTED[-1]
SIGNED, RESTATED = DAYS[1], DAYS[-2]
MAIL_URL_VARIABLE = "SYNTHETIC_BANK_MAIL_URL"
"""It was not set, so the last night's message is still waiting."""

SETTINGS = f"""\
title = "Synthetic bank"
reporting_currency = "EUR"
key_rates = ["3M", "1Y", "2Y", "5Y", "10Y", "30Y"]

[curves.EURO]
currency = "EUR"
quote = "swap"
index = "ESTR"
default = true

[curves.E6M]
currency = "EUR"
quote = "swap"
index = "EURIBOR-6M"
discount = "EURO"

[curves.CORPORATE]
currency = "EUR"
quote = "spread"
base = "EURO"

[curves.BREAKEVEN]
currency = "EUR"
quote = "breakeven"
base = "EURO"

[curves.DOLLAR]
currency = "USD"
quote = "par"
compounding = "semiannual"

[curves.DOLLAR_FX]
currency = "USD"
quote = "fx_points"
pair = "EURUSD"
discount = "EURO"

[indices.ESTR]
payment_lag_days = 2

[volatilities.EUR_RATES]
currency = "EUR"
quote = "normal"
mean_reversion_pct = 2

[zp]
models = ["filtered", "pca"]
horizon_days = 5
scenarios = 500

[var]
models = ["filtered", "stressed"]
further_confidences = [0.975]

[estimation]
window_days = 120
filtered_days = 200

[history]
position_dates = 2

[checks]
ledger_tolerance_pct = 0.1

[notify.risk]
url_env = "{MAIL_URL_VARIABLE}"

[sources.retail]
max_age_days = 35
where = "Status <> 'closed'"
columns = {{ Konto = "position_id", Saldo = "notional", Status = "", Marge = "" }}
compute = {{ margin_bp = "Marge * 100" }}
values = {{ type = {{ Darlehen = "loan" }} }}
defaults = {{ currency = "EUR" }}

[products.mortgage]
prepayment_pct = 3
exercised_pct = 60
margin_bp = 110

[products.savings]
deposit_category = "retail_other"
core_pct = 60
core_years = 4
pass_through_pct = 45

[products.equity]
own_funds = true

[irrbb]
tier1_capital = 12_000_000
rules = "eu"
last_period = {DAYS[0]}

[banking]
fee_income = 400_000
operating_costs = 1_200_000
required_result = 300_000
forecast = "rates_up"

[stress.rates_up]
parallel_bp = 100

[stress.spreads_wider]
spread_bp = 100
breakeven_bp = 25
"""

LIMITS = """\
desk,measure,limit,bucket,currency
TOTAL,zp,5000000,,
TOTAL,eve_loss_pct,15,,
TOTAL,csrbb,2000000,,
Treasury,cs01,20000,,
Markets/Rates,dv01,2000,,
"""


def _csv(rows):
    """The text of a file, from rows that are written like `a=1,b=2`."""
    rows = [dict(cell.split("=") for cell in row.split(",")) for row in rows]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [columns, *([row.get(name, "") for name in columns] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


_RATES = "desk=Markets/Rates,book=trading,currency=EUR"
_TREASURY = "desk=Treasury,currency=EUR"
_TRADING = (
    f"id=S1,{_RATES},type=swap,notional={{swap}},index=EURIBOR-6M,start=2025-01-15,"
    "maturity=2032-01-15,rate_pct=2.6",
    f"id=O1,{_RATES},type=swaption,notional=-2e6,expiry=2027-02-16,maturity=2032-02-16,"
    "frequency=1,day_count=30E/360,strike_pct=2.8,option_type=payer,exercise=bermudan,"
    "volatility=EUR_RATES",
    "id=U1,desk=Markets/Dollar,book=trading,currency=USD,type=bond,notional=4e6,"
    "maturity=2030-05-15,rate_pct=4.25,frequency=2,day_count=ACT/ACT ICMA",
    "id=F1,desk=Markets/FX,book=trading,currency=USD,type=fx_forward,notional=-3e6,"
    "maturity=2025-11-14,strike_price=0.91",
    f"id=B1,{_TREASURY},type=bond,notional=15e6,maturity=2029-08-15,rate_pct=3.5,convention=BUND,"
    "curve=CORPORATE,price=99.4",
    f"id=C1,{_TREASURY},type=callable_bond,notional=3e6,maturity=2031-06-15,rate_pct=3.2,"
    "frequency=1,day_count=30E/360,expiry=2027-06-15,exercise=bermudan,volatility=EUR_RATES,"
    "spread_bp=60",
    f"id=I1,{_TREASURY},type=inflation_bond,notional=2e6,maturity=2033-04-15,rate_pct=0.5,"
    "convention=BUND,index_ratio=1.21",
    f"id=P1,{_TREASURY},type=proxy,notional=2e6,modified_duration=4.5",
)
BAD_ROW = f"id=B2,{_TREASURY},type=bill,notional=a million,maturity=2025-08-15"

_LOAN = "desk=Retail,type=Darlehen,Status=open,day_count=30E/360"
_RETAIL = (
    f"Konto=M1,{_LOAN},product=mortgage,Saldo=50e6,start=2024-06-30,fixed_until=2034-06-30,"
    "rate_pct=3.6,frequency=12,instalment=240000",
    f"Konto=M2,{_LOAN},Saldo=20e6,start=2024-09-30,maturity=2030-09-30,rate_pct=4.1,frequency=4",
    f"Konto=M3,{_LOAN},product=mortgage,Saldo=400000,start=2024-07-31,maturity=2039-07-31,"
    "rate_pct=3.4,frequency=12,amortisation=annuity,expiry=2035-01-31,notice_days=182,"
    "volatility=EUR_RATES",
    f"Konto=M4,{_LOAN},Saldo=5e6,start=2025-01-15,maturity=2030-01-15,index=EURIBOR-6M,Marge=1.2",
    f"Konto=M5,{_LOAN},Saldo=1e6,start=2025-09-30,payout_date=2025-09-30,maturity=2032-09-30,"
    "rate_pct=3.9,frequency=4,amortisation=linear,first_repayment_date=2026-09-30",
    f"Konto=M6,{_LOAN.replace('open', 'closed')},Saldo=0,maturity=2024-12-31",
    "Konto=D1,desk=Retail,type=deposit,Status=open,Saldo=-25e6,start=2025-01-20,"
    "maturity=2026-01-20,rate_pct=2.1,day_count=ACT/360",
    "Konto=D2,desk=Retail,type=non_maturity,Status=open,product=savings,Saldo=-48e6,rate_pct=0.8",
    "Konto=E1,desk=Treasury,type=non_maturity,Status=open,product=equity,Saldo=-12e6,rate_pct=0",
)
RETAIL = _csv(f"as_of={DAYS[0]},{row}" for row in _RETAIL)

SCHEDULES = """\
position_id,date,repayment,rate_pct,call_price
M2,2027-06-30,5000000,,
M2,2028-06-30,5000000,4.25,
C1,2027-06-15,,,101
C1,2028-06-15,,,100
"""

BALANCES = f"""\
as_of,desk,currency,side,notional
{DAYS[0]},Retail,EUR,asset,76400000
{DAYS[0]},Retail,EUR,liability,73000000
"""


def trading_book(day, *more_rows, swap=10e6):
    rows = (f"as_of={day},{row.format(swap=swap)}" for row in (*_TRADING, *more_rows))
    return {f"positions/book-{day}.csv": _csv(rows)}


def markets(name, first, last):
    """The quotes of these dates, in files of this name."""
    generator = np.random.default_rng(11)

    def walk(level, shared, own=0):
        shape = len(_QUOTED), len(level)
        steps = generator.normal(0, shared, (shape[0], 1)) + generator.normal(0, own, shape)
        path = steps.cumsum(axis=0)
        return level + path - path[-1]

    def text(columns, values, labels=("",)):
        return f"date,{columns}\n" + "".join(
            f"{day},{label}{','.join(f'{value:.4f}' for value in part)}\n"
            for day, row in zip(_QUOTED, values, strict=True)
            for label, part in zip(labels, row.reshape(len(labels), -1), strict=True)
            if first <= day <= last
        )

    tenors, euro = "6M,2Y,5Y,10Y,30Y", walk([2.4, 2.3, 2.45, 2.65, 2.7], 0.03, 0.006)
    points = [f"{expiry},{length},0," for expiry in ("1Y", "10Y") for length in ("2Y", "10Y")]
    files = {
        "curves/EURO": text(tenors, euro),
        "curves/E6M": text(tenors, euro + walk([0.15] * 5, 0.002)),
        "curves/CORPORATE": text("5Y", walk([1.1], 0.01)),
        "curves/BREAKEVEN": text("10Y", walk([1.9], 0.01)),
        "curves/DOLLAR": text(tenors, walk([4.3, 4.0, 4.05, 4.3, 4.6], 0.04, 0.006)),
        "curves/DOLLAR_FX": text("3M,1Y", walk([52, 205], 0.5)),
        "fixings/E6M": text("rate_pct", euro[:, :1] + 0.15),
        "volatilities/EUR_RATES": text(
            "expiry,underlying,strike_offset_bp,value",
            walk([72, 75, 70, 66, 79], 0.5, 0.1),
            [*points, "1Y,10Y,100,"],
        ),
        "fx": text("USD", walk([1.08], 0.004)),
    }
    return {f"{folder}/{name}.csv": content for folder, content in files.items()}


def reported_pnl():
    amounts = np.random.default_rng(12).normal(0, 25_000, len(DAYS))
    rows = (f"{day},Markets/Rates,{pnl:.0f}\n" for day, pnl in zip(DAYS, amounts, strict=True))
    return {"pnl/reported.csv": "date,desk,pnl\n" + "".join(rows)}


def live_through_the_history(settings, deliver, zinsrisk):
    """Run the commands that give the workspace its history."""
    deliver(markets("history", date.min, DAYS[-2]) | reported_pnl())
    deliver({"limits/limits.csv": LIMITS, "positions/retail/all.csv": RETAIL})
    deliver({"schedules/plans.csv": SCHEDULES, "balances/ledger.csv": BALANCES})
    settings.write_text(SETTINGS)
    for day in DAYS[:-1]:
        deliver(trading_book(day, *[BAD_ROW] * (day == DAYS[3])))
    deliver({"curves/DOLLAR/wrong.csv": f"date,10Y\n{DAYS[-3]},5.3\n"})
    zinsrisk("backfill", "--from", DAYS[0], "--to", DAYS[-2], status=3)
    zinsrisk("withdraw", "inbox/curves/DOLLAR/wrong.csv")
    zinsrisk("recompute")

    zinsrisk("sign-off", SIGNED, "--by", "Risk control", "--comment", "Breach reported")
    zinsrisk("sign-off", SIGNED, "--by", "Board")
    zinsrisk("sign-off", RESTATED, "--by", "Risk control")
    zinsrisk("report", "--date", RESTATED)
    deliver(trading_book(RESTATED, swap=11e6))
    zinsrisk("recompute", "--restate")
    zinsrisk("report", "--date", RESTATED)

    settings.write_text(SETTINGS.replace("prepayment_pct = 3", "prepayment_pct = 5"))
    deliver(markets("last", DAYS[-1], DAYS[-1]) | trading_book(DAYS[-1]))
    zinsrisk("run")
    zinsrisk("backtest")

    # This correction is loaded but not computed, so its date stays outdated.
    deliver(trading_book(DAYS[2], swap=9e6))
    zinsrisk("run")


def next_night():
    """The inbox files of one more date."""
    return markets("next", NEXT_NIGHT, NEXT_NIGHT) | trading_book(NEXT_NIGHT)
