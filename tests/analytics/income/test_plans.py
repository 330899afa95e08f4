"""Each key of a plan changes the forecast of each kind of position, or is named in a warning."""

import numpy as np
import pytest
from banks import bank, floater, loan
from laws.random_contracts import INSTRUMENTS, Draw
from laws.random_markets import MILD
from laws.valuing import Valued
from zinsrisk.analytics.income.paths import scenario_paths
from zinsrisk.analytics.income.plan_checks import DeliveredProducts, unused_plans
from zinsrisk.analytics.income.projection import Projection
from zinsrisk.analytics.income.steps import Steps
from zinsrisk.analytics.parameters.income import IncomeSettings

GROWTH = {"product.growth_pct": 30}
"""It makes every product write new business within the forecast."""


def planned(contracts, plan):
    """Each contract's results on each path, and the warnings about the plans."""
    valued = Valued([contract.changed(**plan) for contract in contracts], MILD)
    assert not valued.rejections
    given = valued.parameters.model_copy(update={"income": IncomeSettings(balance_sheet="plan")})
    pools, steps = valued.book.pools, Steps.of(valued.market.today, given)
    projection = Projection.of(pools, valued.market, steps, [*given.products.values()], "plan")
    paths, cell = scenario_paths(valued.market, given, steps), pools.terms["product"].astype(int)
    warnings = unused_plans(given, DeliveredProducts(set(valued.names)), pools.terms)
    results = projection.run(paths, cell, len(contracts), steps.days[1:])
    return results, " ".join(warning.message for warning in warnings)


@pytest.mark.parametrize(
    ("key", "before", "plan"),
    [
        ("growth_pct", {}, GROWTH),
        ("new_business", GROWTH, {"product.new_business": {"term": "2Y"}}),
        ("new_business", GROWTH, {"product.new_business": {"margin_bp": 700}}),
    ],
)
def test_a_key_either_changes_the_forecast_or_warns(key, before, plan):
    contracts = [Draw(0, 4).contract(kind, ()) for kind in INSTRUMENTS]
    (without, _), (found, warnings) = planned(contracts, before), planned(contracts, before | plan)
    is_changed = np.abs(found - without).max(axis=(1, 2, 3)) > 0.01
    alike = [
        (kind, changes)
        for number, (kind, changes) in enumerate(zip(INSTRUMENTS, is_changed, strict=True))
        if changes == (f"products.P{number}.{key}" in warnings)
    ]
    assert alike == []


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([loan("1Y", 3.0, type="swap", fixing_pct=3.0), loan("1Y", 3.0)], "for swaps"),
        ([loan("1Y", 3.0, non_accrual="yes")], "non-accrual"),
        ([loan("1Y", 3.0, non_accrual="yes"), loan("1Y", 3.0)], None),
        ([{"type": "cash", "notional": 1e6}], "cash at a rate of zero"),
        ([floater("1Y")], None),
    ],
)
def test_a_margin_that_some_positions_ignore_says_which(rows, reason):
    rows = [row | {"product": "p"} for row in rows]
    tables = bank(rows, products={"p": {"new_business": {"margin_bp": 100}}})
    messages = tables["findings"].filter(check_name="assumption")["message"]
    assert [reason in message for message in messages] == [True] * bool(reason)


@pytest.mark.parametrize("balance_sheet", ["plan", "constant"])
def test_only_a_desk_whose_product_shrinks_is_told_of_the_simplification(balance_sheet):
    rows = [loan("3Y", 3.0, product=name, desk=name.title()) for name in ("falls", "grows")]
    products = {"falls": {"growth_pct": -10}, "grows": {"growth_pct": 10}}
    tables = bank(rows, products=products, income={"balance_sheet": balance_sheet})
    found = tables["findings"].select("desk", "message").rows()
    desks = [desk for desk, message in found if message.startswith("the plan shrinks falls")]
    assert desks == ["Falls"] * (balance_sheet == "plan")


def test_dated_own_funds_take_the_margin_of_new_business_without_a_warning():
    product = {"own_funds": True, "new_business": {"margin_bp": 900}}
    tables = bank([loan("1Y", 3.0, -1e6, product="p"), loan("9Y", 3.0)], products={"p": product})
    rows = tables["income_forecast"].filter(desk="TOTAL", product="p", scenario="base", month=24)
    assert rows["interest_expense"][0] > 9e4 / 12
    assert tables["findings"].filter(check_name="assumption").is_empty()
