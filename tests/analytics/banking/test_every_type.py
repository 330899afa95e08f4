"""Every type of position goes through the banking book, and its figures fit the engine's."""

from datetime import date

import pytest
from banks import bank, column, loan, total
from markets import TODAY, figure, measure
from pytest import approx
from quantlib_market import SETTINGS, all_quotes
from random_positions import DERIVATIVES, LINEAR, random_rows
from zinsrisk.schemas.results import banking
from zinsrisk.schemas.results.validation import RUN_TABLES, validate_results

UP = {"currency": "USD", "scenario": "parallel_up"}
ON_OWN_CURVE = ("callable_bond", "bond_future", "bond_option")
"""Their own curve decides what they pay, through a call or a deliverable's price."""


def validate(tables):
    own = (of for of in RUN_TABLES if of.__module__ == banking.__name__)
    validate_results({of: tables[of.table_name] for of in own if of.table_name in tables})


@pytest.mark.parametrize("kind", LINEAR + DERIVATIVES)
def test_figures_are_whole_and_agree(kind):
    """A currency's parallel shock is the stress scenario on its curves, to value and income."""
    dollar_curves = [name for name, c in SETTINGS["curves"].items() if c["currency"] == "USD"]
    tables = measure(
        random_rows(kind, 8),
        all_quotes(),
        **SETTINGS,
        zp={"models": ["delta_normal"]},
        var={"models": ["delta_normal"]},
        stress={"up": {"parallel_bp": 200, "curves": dollar_curves}},
    )
    validate(tables)
    assert tables["banking"]["equity_change_exact"].null_count() == 0
    shock = total(tables, "irrbb", currency="USD", scenario="parallel_up")
    assert shock["delta_eve"] == approx(total(tables, "stress")["pnl"], abs=1e-4)
    year = total(tables, "income", scenario="up", period="1Y")
    assert shock["delta_nii"] == approx(year["income"] - year["base_income"], abs=1e-4)
    assert sum(column(tables, "mismatches", "closing_value")) == approx(figure(tables, "pv"))


@pytest.mark.parametrize("kind", [of for of in LINEAR + DERIVATIVES if of not in ON_OWN_CURVE])
def test_under_the_eus_rules_it_is_as_if_on_the_risk_free_curve_with_no_spread(kind):
    rows = [row for row in random_rows(kind, 8) if row.get("currency", "USD") == "USD"]
    rows = [row for row in rows if row.get("rate_pct") != "par"] or random_rows(kind, 8)
    plain = [row | {"spread_bp": None, "curve": None} for row in rows]
    quick = {name: {"models": ["delta_normal"]} for name in ("zp", "var")}
    found, expected = (
        total(measure(book, all_quotes(), **SETTINGS, **quick, irrbb=irrbb), "irrbb", **UP)
        for book, irrbb in ((rows, {"rules": "eu"}), (plain, {"calibration": "eu"}))
    )
    assert found["delta_eve"] == approx(expected["delta_eve"], abs=1e-4)


@pytest.mark.parametrize(
    "row", [loan("5Y", 4.0, book="trading"), loan(date(2020, 1, 1), 4.0), loan(TODAY, 4.0, 0)]
)
def test_a_book_with_nothing_to_run_off_has_no_flows(row):
    tables = bank([row])
    validate(tables)
    assert len(tables["stress"]) == 4
    assert not len(tables.get("run_off", []))
