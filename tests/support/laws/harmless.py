"""The terms that may change no figure without a warning, each with its reason."""

from markets import TODAY
from zinsrisk.schemas import terms

from .random_contracts import COLUMNS

_OF_A_FLOATING_RATE = (
    *("index", "forward_curve", "float_frequency", "float_day_count", "reset_frequency"),
    "reset_months",
    *("lookback_days", "observation_shift", "averaging"),
)
_OF_PERIODS = (
    *("frequency", "day_count", "start_date", "first_coupon_date", "last_coupon_date", "roll_day"),
    "float_frequency",
)
_WITHOUT_COUPONS = ("bill", "cashflow", "cash", "non_maturity", "proxy", "fx_forward", "fx_option")
_OF_RENEWALS = (
    "product.pass_through_pct",
    "product.lag",
    "product.rate_floor_pct",
    "product.pass_through_up_pct",
    "product.pass_through_down_pct",
)


def _takes(contract, term):
    return term in contract.instrument.takes


def _is_fixed(contract):
    is_fixed_leg = "rate_pct" in contract or "rate_steps_pct" in contract
    is_fixed_leg |= "schedule.rate_pct" in contract
    if contract.outline.type == "swap_leg":
        return is_fixed_leg and "index" not in contract
    return not _takes(contract, terms.INDEX) or "conversion_factor" in contract


def _has_option(contract):
    if contract.floats:
        return False
    if contract.outline.type == "rate_future":
        return "volatility" in contract
    return _takes(contract, terms.VOLATILITY)


def _is_bounded(contract):
    return "cap_pct" in contract or "floor_pct" in contract


def _is_overnight(contract):
    is_set_in_advance = contract.instrument.is_adjustable and (
        "reset_months" in contract or "reset_frequency" in contract
    )
    return contract.terms.get("index") in ("overnight", "SOFR") and not is_set_in_advance


def _starts_later(contract):
    is_new = "maturity_tenor" in contract and "start_date" not in contract
    return is_new or contract.outline.start > TODAY


_HARMLESS = (
    # Columns that an export fills in every row, whatever the type.
    (
        "It is a name or a figure of another system, and no term of the contract.",
        lambda of, term: (
            term in ("deliverable", "trade_id", "modified_duration", "convexity", "interest")
            and not (of.outline.type == "proxy" and term in ("modified_duration", "convexity"))
            and not (of.outline.type == "cashflow" and term == "interest")
        ),
    ),
    (
        "It describes a floating rate, and the position has none.",
        lambda of, term: term in _OF_A_FLOATING_RATE and _is_fixed(of),
    ),
    (
        "It describes coupon periods, and the position has none, or only one.",
        lambda of, term: (
            (term in _OF_PERIODS and of.outline.type in _WITHOUT_COUPONS)
            or (term in _OF_PERIODS[:1] + _OF_PERIODS[3:] and of.outline.has_one_period)
        ),
    ),
    (
        "It describes how a security is quoted, and the position is none, or has no coupon.",
        lambda of, term: (
            term in ("convention", "settlement_days", "ex_coupon_days")
            and not (of.instrument.is_security and _takes(of, COLUMNS[term]))
        ),
    ),
    (
        "It describes an option, and the position has none that is valued.",
        lambda of, term: (
            term in ("volatility", "exercise", "product.exercised_pct")
            and not _has_option(of)
            and not (term == "volatility" and _is_bounded(of))
        ),
    ),
    (
        "It is the notice of a right that the position does not have.",
        lambda of, term: (
            term == "notice_days"
            and "expiry_date" not in of
            and of.outline.type not in ("deposit", "non_maturity")
        ),
    ),
    (
        "The principal of a swap in one currency cancels, whether or not it is exchanged.",
        lambda of, term: term == "principal_exchange" and of.outline.type != "swap_leg",
    ),
    (
        "A position that is valued elsewhere, or runs off by a profile, has no dates of its own.",
        lambda of, term: (
            (
                of.outline.type in ("proxy", "cash", "non_maturity")
                and term in ("maturity_date", "maturity_tenor", "roll", "calendar")
            )
            or (of.outline.type, term) == ("proxy", "price")
        ),
    ),
    (
        "Own funds and fixed assets only run off and earn, and are not valued.",
        lambda of, term: (
            ("product.own_funds" in of or "product.fixed_assets" in of)
            and term not in ("product.own_funds", "product.fixed_assets", "book")
        ),
    ),
    # Terms that say what other terms say already.
    (
        "The type or the other columns imply it, and any other value is rejected.",
        lambda of, term: (
            (term == "option_type" and of.outline.type in ("cap", "floor"))
            or (term == "underlying" and of.outline.type == "future_option")
            or (term in ("curve", "counter_currency") and of.outline.type.startswith("fx"))
            or (term, of.outline.type) in (("curve", "inflation_bond"), ("is_par", "rate_future"))
        ),
    ),
    (
        "It is only the default of another column, which is given.",
        lambda of, term: (
            (term == "day_count" and "float_day_count" in of and not of.instrument.is_swap)
            or (term == "float_day_count" and "day_count" in of and _is_fixed(of))
            or (term == "maturity_date" and "maturity_tenor" in of)
            or (term == "convention" and "settlement_days" in of)
            or (term == "expiry_date" and of.outline.type in ("fra", "rate_future", "bond_future"))
        ),
    ),
    (
        "A calendar alone moves no date; that needs a roll or a lag.",
        lambda of, term: term == "calendar" or (term == "roll" and of.outline.type == "fx_option"),
    ),
    (
        "It tells how an overnight rate is observed, and this is a term rate; or the reverse.",
        lambda of, term: (
            (term in _OF_A_FLOATING_RATE[-3:] and not _is_overnight(of))
            or (term == "observation_shift" and "lookback_days" not in of)
            or (term == "reset_frequency" and _is_overnight(of))
        ),
    ),
    (
        "On one curve, a floating leg is worth the same however its periods are cut and counted.",
        lambda of, term: (
            (term in ("float_frequency", "float_day_count") and of.outline.type == "swaption")
            or (
                term in (*_OF_PERIODS, "float_day_count")
                and of.outline.type == "swap_leg"
                and not (_is_fixed(of) or "margin_bp" in of)
            )
        ),
    ),
    (
        "A floating leg with principal and no margin is at par, however it is repaid.",
        lambda of, term: (
            term in ("amortisation", "residual", "instalment", "initial_repayment_pct")
            and of.outline.type == "swap_leg"
            and ("counter_currency" in of or "principal_exchange" in of)
            and not (_is_fixed(of) or "margin_bp" in of or "spread_bp" in of)
        ),
    ),
    (
        "The par rate makes up for it.",
        lambda of, term: "is_par" in of and of.outline.type == "fra" and "day_count" in term,
    ),
    (
        "A bond's lag counts business days from the unadjusted date, which needs no roll.",
        lambda of, term: term == "roll" and "payment_lag_days" in of and of.instrument.is_security,
    ),
    (
        "The borrowers' rate sets an annuity's instalment and the incentive, and there is neither.",
        lambda of, term: (
            term == "gross_rate_pct"
            and (of.terms.get("amortisation", "annuity") != "annuity" or "schedule.repayment" in of)
            and "product.prepayment_by_incentive" not in of
        ),
    ),
    (
        "The rate is stated, so the fixing only tells how far an index is from its curve.",
        lambda of, term: term == "fixing_pct" and of.instrument.is_adjustable and "rate_pct" in of,
    ),
    # Terms that matter on other dates.
    (
        "The first reset has passed, or no start tells which one it is.",
        lambda of, term: (
            term == "first_cap_pct"
            and not of.instrument.has_fixed_period
            and ("fixed_until" in of or not _starts_later(of) or "start_date" not in of)
        ),
    ),
    (
        "It matters only on the days before a coupon.",
        lambda of, term: term == "ex_coupon_days",
    ),
    (
        "It is the rate of the running period, and no period has begun.",
        lambda of, term: (
            _starts_later(of)
            and (term == "fixing_pct" or (term == "rate_pct" and _takes(of, terms.CAP)))
        ),
    ),
    (
        "The date has passed, or does not lie before the maturity.",
        lambda of, term: (
            term in ("fixed_until", "payout_date", "first_repayment_date")
            and not TODAY < of.terms[term] < of.terms.get("maturity_date", of.outline.maturity)
        ),
    ),
    (
        "The last period begins after the fixed rate has ended.",
        lambda of, term: term == "last_coupon_date" and "fixed_until" in of and _is_fixed(of),
    ),
    # Terms of income and of the supervisor's rules.
    (
        "It bears on the banking book's income, to which the position adds no margin.",
        lambda of, term: (
            term in (*_OF_RENEWALS, "market_rate_pct")
            and (of.instrument.is_derivative or "book" in of or "interest" in of)
        ),
    ),
    (
        "It is amortised in the banking book's income, and a derivative has no principal for that.",
        lambda of, term: term == "book_value" and (of.instrument.is_derivative or "book" in of),
    ),
    (
        "It plans the forecast of income, which the laws do not read; the tests of income do.",
        lambda of, term: term in ("product.growth_pct", "product.new_business"),
    ),
    (
        "It bears on renewals, and little or nothing is renewed within the periods of income.",
        lambda of, term: term in _OF_RENEWALS and _is_fixed(of) and not of.instrument.has_profile,
    ),
    (
        "It is used under the EU's rules, or checks the product's other settings.",
        lambda of, term: (
            term
            in (
                "product.margin_bp",
                "product.five_year_cap",
                "product.perpetual",
                "product.deposit_category",
            )
        ),
    ),
    (
        "A future is settled each day, so only its last price counts, and nothing is discounted.",
        lambda of, term: (
            (term, of.outline.type) == ("curve", "rate_future")
            or (
                term == "strike_price"
                and of.outline.type.endswith("future")
                and bool({"price", "rate_pct", "strike_pct"} & set(of.terms))
            )
        ),
    ),
    (
        "The rate is the one that gives par, which for a new floater is a margin of zero.",
        lambda of, term: (
            "is_par" in of and (term == "rate_pct" or (term == "is_par" and _takes(of, terms.CAP)))
        ),
    ),
    (
        "A bill or a cash flow pays its notional; a rate beside it is the yield at purchase.",
        lambda of, term: term == "rate_pct" and of.outline.type in ("bill", "cashflow"),
    ),
    (
        "The right to repay a floating loan is reported as the gap unvalued_option.",
        lambda of, term: (
            term in ("expiry_date", "notice_days") and of.floats and "expiry_date" in of
        ),
    ),
)


def reason_to_ignore(contract, term):
    """Why a contract's term may have no effect, or None if it must have one."""
    return next((reason for reason, holds in _HARMLESS if holds(contract, term)), None)
