"""An amount on the command line may be written as zinsrisk prints it."""

import pytest
from zinsrisk.cli.options import read_amount


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("2.2m", 2_200_000),
        ("−1.15BN", -1_150_000_000),
        ("890k", 890_000),
        ("2,198,962.5", 2_198_962.5),
        ("-1e6", -1_000_000),
        ("0.5", 0.5),
    ],
)
def test_an_amount_is_read_exactly(text, amount):
    assert read_amount(text) == amount


@pytest.mark.parametrize("text", ["2,2m", "2,2", "0,500", "2.200.000", "m", "2mm", ""])
def test_an_unclear_amount_is_refused(text):
    with pytest.raises(ValueError, match="is no amount"):
        read_amount(text)
