"""The file of liabilities that `immunise` covers."""

import pytest
from zinsrisk.inputs.readers.immunisation import read_liabilities
from zinsrisk.inputs.settings import parse_settings

ONE_CURVE = """reporting_currency = "EUR"
[curves.BUND]
currency = "EUR"
quote = "par"
compounding = "annual"
"""


@pytest.mark.parametrize("computed", ["book = \"'banking'\"", 'rate_pct = "Coupon * 100"'])
def test_the_computed_columns_of_positions_do_not_apply(computed, tmp_path):
    (path := tmp_path / "owed.csv").write_text("maturity_date,amount\n5Y,1000\n")
    settings = parse_settings(f"{ONE_CURVE}[files.compute]\n{computed}\n")
    assert read_liabilities(path, settings).rows["maturity_tenor", "amount"].rows() == [
        ("5Y", 1000)
    ]
