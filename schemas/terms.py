"""The columns of a position file, each declared once.

In the engine a rate, price or spread is a decimal, so the constants' names carry no unit.
"""

import pandera.polars as pa

from . import vocabulary as words
from .columns import (
    FIRST_NEVER,
    amount,
    business_days,
    choice,
    currency,
    day,
    desk,
    number,
    price_or_zero,
    rate,
    text,
    whole_number,
)
from .messages.message import Message
from .tenors import months_in
from .term import Term, choice_term, date_term, number_term, text_term

AS_OF = date_term(
    "as_of",
    day(
        "The date on which the position is held.",
        aliases=("as_of_date", "date", "Stichtag"),
        required=True,
    ),
)
POSITION_ID = text_term(
    "position_id",
    text("Your id of the position. Leading zeros are kept.", aliases=("id",), required=True),
)
DESK = text_term(
    "desk", desk("`Rates/Swaps` also rolls up into `Rates`, and everything into `TOTAL`.")
)
TYPE = text_term("type", text("The instrument.", required=True))
CURRENCY = text_term(
    "currency", currency("The currency of `notional`.", ("ccy", "Währung"), required=True)
)
BOOK = choice_term(
    "book",
    choice("The book that holds the position. Default: `banking`.", words.BOOKS),
    default="banking",
)
PRODUCT = text_term(
    "product", text("Your own product name, which selects behaviour from the settings.")
)
NOTIONAL = number_term(
    "notional",
    amount(
        "The amount outstanding on `as_of`. It is positive for an asset, a long or bought "
        "position, or a swap that receives fixed, and otherwise negative.",
        ("nominal",),
    ),
)
MATURITY = date_term(
    "maturity_date",
    day(
        "The day on which the position ends. A tenor (`10Y`) gives it the same remaining life "
        "on every date. For a bond that is never repaid, write `perpetual`.",
        aliases=("maturity", "Fälligkeit"),
        tenor="maturity_tenor",
        may_be_never=True,
        years_back=10,
    ),
)
START = date_term(
    "start_date",
    day(
        "The day from which interest accrues. Without it, every period is regular.",
        aliases=("start",),
        tenor="start_tenor",
        years_back=60,
    ),
)
EXPIRY = date_term(
    "expiry_date",
    day(
        "Expiry of an option or future; the first day on which a bond or loan can be called.",
        aliases=("expiry",),
        tenor="expiry_tenor",
        years_back=10,
    ),
).changing_value()
RATE = number_term(
    "rate_pct",
    rate(
        "Fixed rate, or `par` for the rate that prices the position at 100.",
        ("rate", "coupon", "coupon_pct", "Kupon"),
        otherwise="is_par",
    ),
    absent=0,
).changing_value(unless=0)
FREQUENCY = choice_term(
    "frequency",
    choice(
        "The number of payments a year. 0 means one at maturity, and 13 one every 28 days.",
        words.FREQUENCIES,
        ("freq",),
    ),
)
DAY_COUNT = choice_term(
    "day_count", choice("Day count of the fixed rate.", words.DAY_COUNTS), default="ACT/365F"
)
AMORTISATION = choice_term(
    "amortisation",
    choice(
        "How the principal is repaid. Default: `bullet`, which is all at maturity.",
        words.AMORTISATIONS,
        ("amortization",),
    ),
    default="bullet",
).changing_value(unless="bullet")
FIRST_COUPON = date_term(
    "first_coupon_date", day("End of an irregular first period.", years_back=60)
)
CALENDAR = text_term(
    "calendar", text("The calendar of business days. Default: none.", spell=str.upper)
)
ROLL = choice_term(
    "roll",
    choice("How a date moves to a business day. Default: `unadjusted`.", words.ROLLS),
    default="unadjusted",
)
CURVE = text_term(
    "curve", text("The discount curve. Default: the currency's only or default curve.")
)
FORWARD_CURVE = text_term(
    "forward_curve", text("The curve that projects floating rates. Default: that of `index`.")
)
PRICE = number_term(
    "price",
    number(
        "Clean price per 100, from which a spread over the curve is solved. "
        "For a future, its last settlement price or quote.",
        0,
        1000,
        "percent",
        above_low=True,
        aliases=("clean_price",),
    ),
).changing_value()
SPREAD = number_term(
    "spread_bp", number("Spread over the curve, instead of a price.", -5000, 50_000, "bp"), absent=0
).changing_value(unless=0)
FLOAT_FREQUENCY = choice_term(
    "float_frequency", choice("Floating payments a year.", words.FREQUENCIES)
)
FLOAT_DAY_COUNT = choice_term(
    "float_day_count",
    choice("Day count of the floating leg.", words.DAY_COUNTS),
    default="ACT/365F",
)
MARGIN = number_term(
    "margin_bp", number("Margin over the floating index.", -5000, 10_000, "bp"), absent=0
).changing_value(unless=0)
FIXING = number_term(
    "fixing_pct", rate("The index rate of the period running on `as_of`.")
).changing_value(unless=0)
INDEX = text_term(
    "index",
    text(
        "The name of a rate index, such as `SOFR` or `EURIBOR-6M`; or `term` for a rate set on its "
        "period's first day, or `overnight`. Default: that of the forward curve.",
        spell=words.speller(words.INDICES),
    ),
)
CAP = number_term("cap_pct", rate("Upper bound on a floater's coupon.")).changing_value()
FLOOR = number_term("floor_pct", rate("Lower bound on a floater's coupon.")).changing_value()
STRIKE_RATE = number_term(
    "strike_pct", rate("Strike of an option on a rate."), absent=0
).changing_value(unless=0)
STRIKE_PRICE = number_term(
    "strike_price",
    number(
        "Strike of an option on a price; the call price per 100 of a `callable_bond`; "
        "for FX, units of `counter_currency` per unit of `currency`.",
        0,
        1e9,
        above_low=True,
    ),
    absent=0,
).changing_value(unless=0)
OPTION_TYPE = choice_term(
    "option_type", choice("The holder's right.", words.OPTION_TYPES)
).changing_value()
EXERCISE = choice_term(
    "exercise",
    choice(
        "When the option can be exercised: once, or if `bermudan` on each coupon date from "
        "`expiry_date` on. Default: `european`.",
        words.EXERCISES,
        advice=Message("advice_on_other_exercise_rights"),
    ),
).changing_value()
VOLATILITY = text_term("volatility", text("The name of the series of implied volatilities."))
UNDERLYING = choice_term(
    "underlying", choice("What a `future_option` is written on.", words.UNDERLYINGS)
).changing_value()
DELIVERABLE = text_term(
    "deliverable",
    text(
        "The name of a bond future's deliverable, whose terms are `maturity_date`, "
        "`rate_pct`, `frequency` and `day_count`."
    ),
)
DELIVERY = date_term(
    "delivery_date",
    day("The delivery date of a bond future. Default: `expiry_date`.", years_back=10),
).changing_value()
CONVERSION_FACTOR = number_term(
    "conversion_factor",
    number("The conversion factor of a bond future's deliverable bond.", 0, 10, above_low=True),
).changing_value()
COUNTER_CURRENCY = text_term(
    "counter_currency", currency("The other currency of an FX forward, FX option or `swap_leg`.")
).changing_value()
MARKET_RATE = number_term(
    "market_rate_pct",
    rate(
        "The market rate for the same term when the position's rate was fixed. The difference "
        "from `rate_pct` is its margin."
    ),
)

SIDE = choice_term("side", choice("Gives `notional` its sign.", words.SIDES))
TERM_MONTHS = choice_term(
    "term_months",
    whole_number(
        "The months from `start_date` to maturity, in place of `maturity_date`. `5Y` is 60.",
        1,
        1200,
        months_in,
    ),
)
LAST_COUPON = date_term(
    "last_coupon_date", day("Start of an irregular last period.", years_back=60)
)
ROLL_DAY = choice_term(
    "roll_day",
    choice(
        "The day of the month on which periods end; `IMM` is the third Wednesday. "
        "Default: as the dates show it.",
        words.ROLL_DAYS,
    ),
)
PAYMENT_LAG = choice_term(
    "payment_lag_days",
    business_days(
        "Business days from a period's end to its payment. "
        "Default: 0; for a swap on a named index, that of its standard swap.",
        15,
    ),
).where_valued(unless=0)
CONVENTION = choice_term(
    "convention",
    choice(
        "A bond market, whose usual terms are used for the columns that you leave empty.",
        words.BOND_CONVENTIONS,
    ),
).where_taken()
SETTLEMENT = choice_term(
    "settlement_days",
    business_days("Business days from a security's trade to its settlement. Default: 0.", 10),
).where_taken()
EX_COUPON = choice_term(
    "ex_coupon_days",
    business_days(
        "The ex-coupon period in business days. A buyer whose trade settles within this "
        "period before a coupon does not get that coupon.",
        15,
    ),
).where_taken()
LOOKBACK = choice_term(
    "lookback_days",
    business_days("Business days by which an overnight rate is observed early.", 15),
).where_valued(unless=0)
OBSERVATION_SHIFT = choice_term(
    "observation_shift",
    choice(
        "Whether a lookback weights each rate by the days that it was observed for. Default: `no`.",
        words.NO_OR_YES,
    ),
    default="no",
).where_valued(unless="no")
AVERAGING = choice_term(
    "averaging",
    choice(
        "How the daily fixings of an overnight rate are combined. Default: `compounded`, but "
        "`simple` for a one-month future.",
        words.AVERAGINGS,
    ),
    default="compounded",
).where_valued(unless="compounded")
TRADE_ID = text_term("trade_id", text("An id that the `swap_leg` rows of one swap share."))
PRINCIPAL_EXCHANGE = choice_term(
    "principal_exchange",
    choice(
        "Whether a `swap_leg` exchanges principal at its end, or at its start too. "
        "Default: `both` across currencies, else `none`.",
        words.EXCHANGES,
    ),
    default="none",
).where_taken()

INSTALMENT = number_term(
    "instalment",
    amount(
        "The amount that is paid each period. It includes interest for an annuity, but not "
        "for a linear loan.",
        ("installment",),
        required=False,
    ),
).where_valued(unless=0)
RESIDUAL = number_term(
    "residual",
    amount(
        "The balance that the last instalment leaves, at `fixed_until` or else at maturity.",
        required=False,
    ),
).where_valued(unless=0)
INITIAL_REPAYMENT = number_term(
    "initial_repayment_pct",
    number("The first year's repayment, in percent of `notional`.", 0, 1200, "percent"),
).where_valued(unless=0)
FIXED_UNTIL = date_term(
    "fixed_until",
    day(
        "The end of the fixed rate, if that is before `maturity_date`. With an `index`, the "
        "rate floats afterwards.",
        years_back=30,
    ),
).where_valued()
PAYOUT = date_term(
    "payout_date", day("The day on which `notional` is paid out.", years_back=60)
).where_valued()
FIRST_REPAYMENT = date_term(
    "first_repayment_date",
    day("The date of the first repayment. Before it, only interest is paid.", years_back=60),
).where_valued()
CAPITALISE_UNTIL = date_term(
    "capitalise_until",
    day(
        "The date up to which interest is added to the balance.",
        aliases=("capitalize_until",),
        years_back=60,
    ),
).where_valued()
RESET_FREQUENCY = choice_term(
    "reset_frequency",
    choice(
        "Resets a year, where they differ from payments. A tenor such as `5Y` fills "
        "`reset_months`.",
        words.FREQUENCIES,
    ),
).where_valued(unless=0)
_STEP = r"-?\d{1,2}(\.\d+)?"
RATE_STEPS = text_term(
    "rate_steps_pct",
    text(
        "The rate of each year from `start_date`, like `0.5/0.75/1.25`. The last one stays.",
        pa.Check.str_matches(f"^{_STEP}(/{_STEP})*$", error=Message("rate_steps_malformed")),
        spell=words.rate_steps,
    ),
).where_valued()
INTEREST = number_term(
    "interest", amount("The part of a `cashflow` that is interest.", required=False)
).where_taken()
DURATION = number_term(
    "modified_duration", number("The modified duration of a `proxy`, in years.", -100, 100)
).where_taken()
CONVEXITY = number_term(
    "convexity",
    number(
        "The convexity of a `proxy`, in years squared: about 100 for a ten-year zero bond.",
        -5000,
        10_000,
    ),
).where_taken()
NOTICE = choice_term(
    "notice_days",
    whole_number(
        "The notice period of an option: the calendar days from the decision to the call, or "
        "to the start of the swap.",
        0,
        730,
        words.word_key,
    ),
).where_valued(unless=0)
LAST_EXERCISE = date_term(
    "last_exercise_date",
    day(
        "The last day on which a right with several dates can be used. Default: until maturity.",
        aliases=("last_call_date",),
        years_back=30,
    ),
).where_valued()

INDEX_RATIO = number_term(
    "index_ratio",
    number(
        "For an `inflation_bond`, today's price index divided by that at its issue.",
        0,
        1000,
        above_low=True,
    ),
).where_valued(unless=1)
MAX_RESET_MONTHS = 120
RESET_MONTHS = choice_term(
    "reset_months",
    whole_number(
        "Months between resets, in place of `reset_frequency`. `5Y` is 60.",
        0,
        MAX_RESET_MONTHS,
        months_in,
    ),
).where_valued(unless=0)
DIRTY_PRICE = number_term(
    "dirty_price",
    number(
        "Price per 100 with accrued interest, up to 1000, instead of `price` or `spread_bp`.",
        -1e16,
        1e16,
        "percent",
        aliases=("full_price",),
    ),
).where_valued(unless=0)
FIRST_CAP = number_term(
    "first_cap_pct",
    number(
        "The most that the rate can rise or fall at its first reset, in points. "
        "Default: `periodic_cap_pct`.",
        0,
        100,
        "percent",
    ),
).where_valued(unless=0)
PERIODIC_CAP = number_term(
    "periodic_cap_pct",
    number(
        "The most that the rate can rise or fall at each later reset, in points.", 0, 100, "percent"
    ),
).where_valued(unless=0)
POOL_FACTOR = number_term(
    "pool_factor",
    number("For a mortgage pass-through, the share of `notional` that is still outstanding.", 0, 1),
    absent=1,
).where_valued(unless=1)
GROSS_RATE = number_term(
    "gross_rate_pct",
    rate(
        "For a mortgage pass-through, the rate that the borrowers pay. The holder receives "
        "`rate_pct`."
    ),
    absent=0,
).where_valued(unless=0)
PAYMENT_DELAY = choice_term(
    "payment_delay_days",
    whole_number(
        "For a mortgage pass-through, the calendar days from a period's end to its payment.",
        0,
        90,
        words.word_key,
    ),
).where_valued(unless=0)
REDEMPTION = number_term(
    "redemption_price",
    price_or_zero(
        "What is paid for each 100 of principal. Default: 100.", 20, 500, ("redemption",)
    ),
).where_valued(unless=100)
COMPOUNDING = choice_term(
    "compounding",
    choice(
        "How often a year a fixed rate compounds, where that differs from `frequency`. "
        "Default: `simple`; under `BUS/252`, 1.",
        words.COMPOUNDINGS,
    ),
).where_valued(unless="simple")
BOOK_VALUE = number_term(
    "book_value",
    amount(
        "The amortised cost as an amount, without accrued interest. Income amortises its distance "
        "from `notional`.",
        required=False,
    ),
).where_valued(unless=0)
BOOK_VALUE_SHARES = (0.02, 3)
"""A book value that is less or more than these multiples of the balance is not used."""
NON_ACCRUAL = choice_term(
    "non_accrual",
    choice("Whether it earns nothing in income. Default: `no`.", words.NO_OR_YES),
    default="no",
).where_valued(unless="no")

BUILT_IN = tuple(term for term in list(globals().values()) if isinstance(term, Term))
"""All terms declared above, in order."""
ADDED = BUILT_IN[BUILT_IN.index(SIDE) :]
"""The terms added after version 0.1.

That version ignored columns with these names, so older files may use them for something else.
"""
START_TENOR, MATURITY_TENOR, EXPIRY_TENOR = START.other, MATURITY.other, EXPIRY.other
IS_PAR = RATE.other
IS_PERPETUAL = MATURITY.value >= FIRST_NEVER
"""Whether a row, as it was given, has no end."""
