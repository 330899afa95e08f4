"""The shortcuts for short columns give what the general queries give."""

from datetime import date

import polars as pl
import pytest
from zinsrisk.inputs.cells.dates import are_dates, dates_in
from zinsrisk.inputs.cells.numbers import are_numbers

CELLS = [
    *("4.25", "-0,5", "007.5", "1,234", "12.2024", "3.1234567890123", "1.2.3", "4.25%", "1e3"),
    *("45338", "20250312", "2025-03-12", "12.03.25", "2025-13-01", "10Y", "Zins", "NA", "", None),
]


@pytest.mark.parametrize("test", [are_dates, are_numbers])
def test_a_cell_is_judged_alike_in_a_short_column_and_in_a_long_one(test):
    in_long = test(pl.Series(CELLS * 100)).to_list()[: len(CELLS)]
    assert test(pl.Series(CELLS)).to_list() == in_long
    assert [test(pl.Series([cell], dtype=pl.String)).item() for cell in CELLS] == in_long


@pytest.mark.parametrize("name", ["20250312", "2025-03-12", "2025_03_12", "2025.03.12"])
def test_a_date_in_a_name_with_the_year_first(name):
    assert dates_in(f"eod_{name}.csv", "month_first") == {date(2025, 3, 12)}
    assert dates_in(f"eod_{name.replace('03', '13')}.csv") == set()


@pytest.mark.parametrize(
    "name",
    [
        "book_2_out_2025_03_12",
        "curve_1_set_2025_2025-03-12",
        "part_1_loans_2025-03-12",
        "desk_1_mar_2025-03-12",
        "eod_12mar2025_06_30",
        "eod_12_marzo_2025",
    ],
)
def test_a_number_and_a_word_before_a_date_are_no_part_of_it(name):
    assert dates_in(f"{name}.csv") == {date(2025, 3, 12)}
