"""A hedge under a limit on the loss of economic value follows the rules of the night."""

import pytest
from workspaces import POSITION_HEADER, bond_row
from zinsrisk.decisions import hedge, whatif

SETTINGS = '[irrbb]\nrules = "eu"\n[products.tier2]\nown_funds = true'
SWAP = "position_id,type,currency,notional,maturity_date,rate_pct,frequency,day_count\n"
SWAP += "S,swap,USD,1e6,7Y,par,1,30E/360\n"


def test_it_discounts_risk_free_and_counts_dated_own_funds(bank, tmp_path):
    bank.settings(SETTINGS).positions(
        bond_row("B", "Bank", 5e6, "2035-05-15", 7) + ",400,",
        bond_row("T", "Bank", -1e6, "2032-05-15", 6) + ",200,tier2",
        header=f"{POSITION_HEADER},spread_bp,product",
    )
    bank.write("limits/limits.csv", "desk,measure,limit", "TOTAL,eve_loss,2e5")
    bank.run()
    (swaps := tmp_path / "swaps.csv").write_text(SWAP)
    found = hedge(bank.path, swaps, desk="Bank", eve_limit=2e5, output=tmp_path / "trades.csv")
    stored = bank.value("SELECT eve_loss FROM banking_risk WHERE desk = 'TOTAL'")
    [limit] = whatif(bank.path, tmp_path / "trades.csv").limits.to_dicts()
    assert (found.eve_loss_before, limit["value_before"]) == pytest.approx((stored, stored))
    assert (found.eve_loss_after, limit["value_after"]) == pytest.approx((2e5, 2e5), rel=1e-4)
