"""Schemas of the files of limits, P&L, income, balances and quotes.

They drive parsing and validation, and docs/reference/columns.md is generated from them.
"""

from datetime import date

import pandera.polars as pa
import polars as pl

from . import vocabulary as words
from .columns import (
    Cells,
    amount,
    choice,
    column,
    currency,
    day,
    desk,
    month,
    number,
    rate,
    rule,
    text,
)
from .messages.message import Message
from .schedules import SCHEDULES
from .tenors import read_tenor
from .text import name_key


def _is_first(*key: str) -> pl.Expr:
    return pl.struct(key).is_first_distinct()


def _is_constant_within(value: str, *key: str) -> pl.Expr:
    """Return whether a column has the same value in all rows with the same key."""
    return pl.col(value).min().over(key) == pl.col(value).max().over(key)


def _period(text: str) -> str:
    """Return the period of a stop-loss in its usual spelling."""
    spellings = {
        "daily": "day",
        "monthly": "month",
        "mtd": "month",
        "yearly": "year",
        "ytd": "year",
    }
    return spellings.get(text.lower(), text.lower())


LIMITS = pa.DataFrameSchema(
    {
        "desk": desk("A desk, a parent or `TOTAL`."),
        "measure": text(
            "The figure, such as `zp`, `var` or `dv01`.", spell=str.lower, required=True
        ),
        "limit": amount(
            "The upper limit, in the measure's unit. A figure with a sign, such as DV01, is "
            "limited by its absolute value. Required, unless `lower_limit` is given.",
            ("limit_value",),
            required=False,
        ),
        "lower_limit": amount(
            "The lowest allowed value of a figure with a sign. With it, `limit` is the highest "
            "allowed value.",
            required=False,
        ),
        "model": text("The model of ZP or VaR. Default: the headline model.", spell=str.lower),
        "horizon_days": column(
            pl.Int64,
            "The horizon in business days. Default: the headline horizon.",
            Cells(Message("cell_whole_number"), ("horizon",), words.word_key),
            pa.Check.in_range(1, 260, error=Message("cell_out_of_range", low=1, high=260)),
        ),
        "confidence": column(
            pl.Float64,
            "`0.95`, `95` and `95%` are the same. Default: the headline confidence.",
            Cells(Message("cell_number"), ("confidence_pct",), unit="percent", is_small=True),
            pa.Check.in_range(
                0.5,
                1,
                include_min=False,
                include_max=False,
                error=Message("limit_confidence_out_of_range"),
            ),
        ),
        "currency": currency("Picks the figure of one currency."),
        "curve": text("Picks the figure of one curve."),
        "bucket": text("Picks one gap bucket.", spell=lambda name: read_tenor(name) or name),
        "tenor": column(
            pl.String, "Picks one key rate.", Cells(Message("cell_tenor"), spell=read_tenor)
        ),
        "scenario": text("Picks one scenario."),
        "slice": text(
            "Picks the positions with one value of an attribute, as in `issuer=ACME`. `issuer=*` "
            "sets the limit for each value separately.",
            spell=lambda name: name,
        ),
        "period": text(
            "The period of a `stop_loss` limit: `day`, `month` or `year`.", spell=_period
        ),
        "percent_of": text(
            "Makes the limit a percentage of `tier1`, `pv`, `assets`, or `base`, which is the "
            "figure before a shock.",
            spell=name_key,
        ),
        "warn_pct": number(
            "Utilisation from which the status is `warning`.", 0, 100, "percent", above_low=True
        ),
        "valid_from": day("The limit's first day.", first_year=1970),
        "valid_to": day("The limit's last day.", first_year=2000, last=date.max),
    },
    checks=[
        rule(
            "limit",
            pl.coalesce("limit", "lower_limit").is_not_null(),
            Message("limit_has_no_bound"),
        ),
        rule(
            "limit",
            (pl.col("limit") >= 0) | pl.col("lower_limit").is_not_null(),
            Message("limit_is_negative"),
        ),
        rule(
            "lower_limit",
            pl.col("lower_limit") < pl.col("limit"),
            Message("lower_limit_not_below_limit"),
        ),
        rule(
            "valid_to",
            pl.col("valid_to") >= pl.col("valid_from"),
            Message("limit_ends_before_start"),
        ),
    ],
    title="Limits",
    description="`inbox/limits/`, one row a limit.",
)

PNL = pa.DataFrameSchema(
    {
        "date": day("The day on which it was earned.", aliases=("Datum",), required=True),
        "desk": desk("A desk, a parent or `TOTAL`."),
        "pnl": amount("In the reporting currency; a gain is positive.", ("P&L",)),
    },
    checks=[rule("pnl", _is_first("date", "desk"), Message("pnl_row_repeated"))],
    title="Reported P&L",
    description="`inbox/pnl/`, one row a date and desk.",
)

_INCOME, _PRODUCT = pl.col("net_interest_income"), pl.col("product")
_DESKS_MONTH = pl.col("date").dt.month_end(), "desk"
_IS_TOTAL_OF_PRODUCTS = (
    (_PRODUCT.is_null() | _PRODUCT.str.contains(r"(?i)^(total|summe?|gesamt)\b"))
    & (_PRODUCT.n_unique().over(*_DESKS_MONTH) > 1)
    & ((_INCOME.sum().over(*_DESKS_MONTH) - 2 * _INCOME).abs() < 1e-3 * _INCOME.abs())
)

INCOME = pa.DataFrameSchema(
    {
        "date": month(
            "The month, as in 2025-04, or any of its days.", ("month", "end_date", "Datum", "Monat")
        ),
        "desk": desk("A desk, a parent or `TOTAL`."),
        "product": text("The rows of a desk's products add up."),
        "net_interest_income": amount(
            "Of that month alone, in the reporting currency; an expense is negative.",
            ("NII", "Zinsergebnis", "Zinsüberschuss"),
        ),
    },
    checks=[
        rule(
            "net_interest_income",
            pl.struct(pl.col("date").dt.month_end(), "desk", "product").is_unique(),
            Message("income_row_repeated"),
        ),
        rule("net_interest_income", ~_IS_TOTAL_OF_PRODUCTS, Message("income_row_is_total")),
    ],
    title="The ledger's income",
    description="`inbox/income/`, one row a month, desk and product.",
)

BALANCES = pa.DataFrameSchema(
    {
        "as_of": day("The date of the ledger.", aliases=("date", "Stichtag"), required=True),
        "desk": desk("A desk, a parent or `TOTAL`."),
        "currency": currency("The currency of `notional`.", ("ccy", "Währung"), required=True),
        "side": choice(
            "Whether it is the total of assets or of liabilities.", words.SIDES, required=True
        ),
        "notional": amount("The ledger's total. Its sign is ignored.", ("balance", "Saldo")),
    },
    checks=[
        rule(
            "notional",
            _is_first("as_of", "desk", "currency", "side"),
            Message("ledger_total_repeated"),
        )
    ],
    title="The ledger's totals",
    description="`inbox/balances/`, one row a date, desk, currency and side.",
)


def _quote_schema(
    title: str, description: str, label: str, columns: dict[str, pa.Column], *checks: pa.Check
) -> pa.DataFrameSchema:
    """Return the schema of quotes by date and `label`, in which repeated quotes must agree."""
    key = ("date", label, "is_bill")
    twice = Message("repeated_quotes_differ", label=label)
    return pa.DataFrameSchema(
        {"date": day("The day of the quote.", required=True), **columns},
        checks=[*checks, rule("value", _is_constant_within("value", *key), twice)],
        title=title,
        description=description,
    )


_TENOR = column(pl.String, "Such as `1D`, `3M` or `10Y`.", Cells(Message("cell_tenor")))

RATES = _quote_schema(
    "Curves and fixings",
    "`inbox/curves/NAME/` and `inbox/fixings/NAME/`: long (`date,tenor,rate_pct`) or wide "
    "(`date,3M,1Y,10Y`). Fixings of one index need no tenor (`date,rate_pct`).",
    "tenor",
    {"tenor": _TENOR, "value": rate("In percent.", ("rate_pct", "rate", "yield", "Zins"))},
)

FORWARD_POINTS = _quote_schema(
    "FX forward points",
    '`inbox/curves/NAME/` of a curve with `quote = "fx_points"`, laid out like rates.',
    "tenor",
    {"tenor": _TENOR, "value": number("In pips.", -1e7, 1e7, aliases=("points",))},
)

SVENSSON = _quote_schema(
    "Svensson parameters",
    '`inbox/curves/NAME/` of a curve with `quote = "svensson"`, laid out like rates.',
    "tenor",
    {
        "tenor": text("`BETA0` to `BETA3`, `TAU1` or `TAU2`."),
        "value": column(
            pl.Float64,
            "A beta in percent, a tau in years.",
            Cells(Message("cell_number"), unit="percent", is_small=True),
            pa.Check.in_range(-1e6, 1e6, error=Message("cell_out_of_range", low=-1e6, high=1e6)),
        ),
    },
    rule(
        "value",
        (pl.col("value") > 0) | ~pl.col("tenor").str.starts_with("TAU"),
        Message("svensson_tau_not_positive"),
    ),
)

VOLATILITIES = _quote_schema(
    "Implied volatilities",
    "`inbox/volatilities/NAME/`, laid out like a curve, with the option's expiry for the tenor; "
    "or long (`date,expiry,underlying,strike_offset_bp,value`); or a matrix.",
    "tenor",
    {
        "tenor": _TENOR,
        "value": number(
            "Normal in basis points, lognormal in percent.",
            -1000,
            1000,
            aliases=("volatility", "vol", "volatility_bp", "volatility_pct"),
        ),
    },
    rule(
        "value",
        (pl.col("value") >= 0) | pl.col("tenor").str.contains("[-+]"),
        Message("volatility_quote_negative"),
    ),
)

FX = _quote_schema(
    "FX rates",
    "`inbox/fx/`: long (`date,currency,rate`) or wide (`date,USD,GBP` or `date,EURUSD,EURGBP`).",
    "currency",
    {
        "currency": currency("The currency that is quoted against the euro."),
        "value": number(
            "Units of the currency for 1 EUR.",
            0,
            1e9,
            "money",
            above_low=True,
            aliases=("rate", "fx_rate"),
        ),
    },
    rule(
        "value",
        (pl.col("currency") != "EUR") | (pl.col("value") == 1),
        Message("fx_rate_of_euro_not_one"),
    ),
)

SCHEMAS = (
    RATES,
    FORWARD_POINTS,
    SVENSSON,
    VOLATILITIES,
    FX,
    LIMITS,
    PNL,
    INCOME,
    BALANCES,
    SCHEDULES,
)


def series_of(title: str, value: pa.Column) -> pa.DataFrameSchema:
    """Return the schema of a series of quotes by date, with or without a tenor."""
    return _quote_schema(title, "", "tenor", {"tenor": _TENOR, "value": value})
