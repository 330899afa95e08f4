"""A term that would change a figure, and that is not used, is named on its desk."""

import re
from datetime import date

import pytest
from markets import TODAY
from payments import held
from quantlib_market import CURVES, VOLATILITIES
from zinsrisk.report.language import translated, use_language

LOAN = {"type": "loan", "rate_pct": 4, "frequency": 4, "day_count": "30E/360", "product": "p"}
LOAN |= {"start_date": date(2024, 3, 1), "maturity_date": date(2034, 3, 1)}
NO_END = {"maturity_date": None}
FLOATING = {"index": "term", "rate_pct": None, "margin_bp": 100}
IN_2030 = date(2030, 3, 1)
REPAYMENT = {"date": IN_2030, "repayment": 1e5}


def messages(terms, entries=(), **product):
    dated = [{"position_id": "P0"} | entry for entry in entries]
    holdings = held([LOAN | terms], TODAY, dated, products={"p": product})
    assert holdings.rejected.is_empty()
    return [of.message for of in holdings.warnings if of.check == "ignored_terms"]


@pytest.mark.parametrize(
    ("terms", "entries", "product", "named"),
    [
        (FLOATING | {"rate_steps_pct": "1/2"}, [], {}, "rate_steps_pct is not valued for a float"),
        ({"reset_frequency": 2}, [], {}, "reset_frequency is not valued for type loan"),
        ({"type": "deposit", "notice_days": 90}, [], {}, "notice_days is not valued"),
        ({"type": "cashflow", "payment_lag_days": 2}, [], {}, "payment_lag_days is not valued"),
        ({"instalment": 3e4}, [REPAYMENT], {}, "instalment is ignored"),
        ({"first_repayment_date": IN_2030}, [], {}, "first_repayment_date is ignored"),
        ({"fixed_until": IN_2030, "index": "SOFR", "margin_bp": 275} | NO_END, [], {}, "margin_bp"),
        ({"periodic_cap_pct": 2}, [], {}, "periodic_cap_pct is not valued for type loan"),
        ({}, [], {"decay_pct": 10}, "decay_pct"),
        ({"rate_steps_pct": "1/2/3"}, [], {}, "rate_pct is ignored"),
        (FLOATING | {"rate_pct": 6, "fixing_pct": 4}, [], {}, "rate_pct is ignored"),
        (FLOATING | {"float_frequency": 2}, [], {}, "frequency is ignored"),
        ({}, [REPAYMENT | {"date": date(2040, 1, 1)}], {}, "dates after their maturity_date"),
        ({"type": "swap_leg", "fixing_pct": 3}, [], {}, "fixing_pct is ignored"),
        ({"book": "trading"}, [], {"own_funds": True}, "book is ignored"),
        ({"frequency": 0}, [], {"prepayment_pct": 5}, "the prepayment_pct of their product"),
        ({"type": "swap"}, [], {"early_withdrawal_pct": 5}, "the early_withdrawal_pct of their"),
        ({}, [], {"core_years": 5}, "the core_years of their product"),
    ],
)
def test_an_ignored_term_is_named_in_both_languages(terms, entries, product, named):
    [message] = messages(terms, entries, **product)
    assert named in message and message.endswith(": P0")
    with use_language("de"):
        assert not re.search(r"\b(is|the|these|needs)\b", translated(message))


def test_par_on_a_type_without_a_rate_is_named():
    option = {"type": "fx_option", "currency": "EUR", "expiry_date": IN_2030, "is_par": True}
    option |= {"strike_price": 1.1, "option_type": "put", "volatility": "PRICE"}
    [warning] = held([option], TODAY, curves=CURVES, volatilities=VOLATILITIES).warnings
    assert warning.message == "par in rate_pct is ignored, as type fx_option has no rate: P0"


@pytest.mark.parametrize(
    "terms",
    [
        {"reset_frequency": 2, "fixed_until": IN_2030, "index": "SOFR"},
        {"notice_days": 0, "payment_lag_days": 0, "lookback_days": 5, "averaging": "simple"},
        {"first_repayment_date": LOAN["maturity_date"], "payout_date": LOAN["start_date"]},
        {"rate_steps_pct": "3/4/5"},
        FLOATING | {"rate_pct": 5, "fixing_pct": 4, "float_frequency": 4},
    ],
)
def test_what_exports_fill_in_every_row_is_no_warning(terms):
    assert messages(terms) == []
