"""`zinsrisk backtest --as-reported` tests the forecasts that people saw."""

import json

import pytest
from workspaces import DAYS, Workspace, bond_row

pytestmark = pytest.mark.usefixtures("prefect_url")
SETTINGS = """[var]
models = ["historical"]
further_confidences = [0.975]
[zp]
models = ["pca"]
scenarios = 200
"""


def test_a_forecast_counts_as_first_signed_or_else_as_first_computed(tmp_path):
    bank, days = Workspace(tmp_path).settings(SETTINGS).with_curve(), DAYS[-13:]

    def deliver(notional):
        bank.positions(*(bond_row("1", "A", notional, as_of=day) for day in days))
        assert bank("backfill", "--from", days[0], "--to", days[-1], "--restate").status == 0
        query = "SELECT var FROM desk_risk WHERE desk = 'A' ORDER BY as_of"
        return [var for (var,) in bank.rows(query)]

    def backtest(*flags):
        rows = json.loads(bank("backtest", "--desk", "A", "--format", "json", *flags).out)
        [row] = [r for r in rows if (r["confidence"], r["kind"]) == (0.99, "hypothetical")]
        return row

    first, second = deliver(1e3), deliver(1e4)
    for day in days[:4]:
        bank("sign-off", day, "--by", "controller")
    current = deliver(1e6)
    bank("sign-off", days[0], "--by", "controller")
    losses = bank.rows(
        """SELECT -pnl FROM pnl_history
        WHERE desk = 'A' AND kind = 'hypothetical' AND horizon_days = 1 ORDER BY as_of"""
    )

    def by_hand(forecasts):
        excess = [loss - var for (loss,), var in zip(losses, forecasts[:-1], strict=True)]
        score = sum(0.99 * x if x > 0 else -0.01 * x for x in excess) / len(excess)
        return pytest.approx((sum(x > 0 for x in excess), score))

    today, stored = backtest(), bank.rows("FROM backtest_versions ORDER BY ALL")
    reported = backtest("--as-reported")
    assert (today["exceptions"], today["quantile_loss"]) == by_hand(current)
    assert (reported["exceptions"], reported["quantile_loss"]) == by_hand(second[:4] + first[4:])
    assert reported["exceptions"] > today["exceptions"]
    assert reported["supervisor_exceptions_975"] >= reported["exceptions"]
    assert (today["supervisor_days"], today["desk_test"]) == (12, "incomplete")

    printed = bank("backtest", "--as-reported").out
    assert "computed again since: 12." in printed and "Its largest exceptions:" in printed
    assert bank.rows("FROM backtest_versions ORDER BY ALL") == stored
