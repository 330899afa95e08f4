"""What a signer is told, and how a signature is looked up."""

import pytest
from markets import TODAY
from workspaces import bond_row

pytestmark = pytest.mark.usefixtures("no_reports")


@pytest.mark.parametrize(("capital", "fails"), [(1e4, True), (1e9, False)])
def test_run_and_sign_off_name_a_failed_outlier_test(bank, capital, fails):
    bank.settings(f"[irrbb]\ntier1_capital = {capital}\n")
    bank.positions(bond_row("1", "A"))
    printed = bank.run().out, bank("sign-off", TODAY, "--by", "Control").out
    loss = bank.value("SELECT loss FROM outlier_history WHERE test = 'eve'")
    for text in printed:
        assert (f"Supervisory outlier test failed on {TODAY}" in text) == fails
        assert (f"EVE loses {100 * loss / capital:.1f}% of Tier 1" in text) == fails
        assert ("against a threshold of 15%" in text) == fails


def test_sql_takes_the_name_of_a_view(bank):
    bank.positions(bond_row("1", "A"))
    bank.run()
    bank("sign-off", TODAY, "--by", "Control")
    assert "Control" in bank("sql", "sign_offs").out
    assert "none of the examples" in bank("sql", "sign_of").err


def test_the_warning_names_the_positions_with_an_estimated_fixing(bank):
    header = "as_of,position_id,desk,type,currency,notional,maturity_date,frequency,day_count"
    terms = "D,floater,USD,1e6,2025-04-15,4,ACT/360"
    rows = f"{TODAY},GIVEN,{terms},2.0", f"{TODAY},BARE,{terms},"
    bank.write("positions/book.csv", f"{header},fixing_pct", *rows)
    bank.run()
    query = "SELECT desk, message FROM warnings WHERE check_name = 'estimated_fixings'"
    ((desk, message),) = bank.rows(query)
    assert desk == "TOTAL"
    assert message.startswith("1 position uses") and message.endswith(": BARE")
