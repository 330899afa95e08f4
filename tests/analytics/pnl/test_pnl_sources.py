"""Reported P&L from several systems."""

from datetime import date

import polars as pl
from zinsrisk.analytics.pnl.sources import source_gaps, summed_over_sources

MONDAY, TUESDAY, WEDNESDAY = (date(2025, 3, day) for day in (10, 11, 12))
COLUMNS = {"date": pl.Date, "source": pl.String, "desk": pl.String, "pnl": pl.Float64}


def frame(*rows):
    return pl.DataFrame(rows, COLUMNS, orient="row").with_row_index("file_id")


def summed(*rows):
    return dict(summed_over_sources(frame(*((MONDAY, *row) for row in rows)))["desk", "pnl"].rows())


def test_a_parents_figure_from_one_source_takes_in_the_parts_from_another():
    assert summed(
        ("bonds", "Rates/A", 1), ("bonds", "Rates/B", 2), ("bonds", "FX", 4), ("swaps", "Rates", 8)
    ) == {"Rates/A": 1, "Rates/B": 2, "FX": 4, "Rates": 11}


def test_a_source_that_gives_a_parent_and_its_parts_counts_once():
    assert summed(
        ("bonds", "Rates/A", 1), ("bonds", "Rates", 2), ("bonds", "FX", 4), ("swaps", "TOTAL", 8)
    ) == {"Rates/A": 1, "Rates": 2, "FX": 4, "TOTAL": 14}


def test_a_figure_without_a_source_and_the_sum_replace_each_other():
    assert summed(("bonds", "A", 1), ("swaps", "A", 2), (None, "A", 8)) == {"A": 8}
    assert summed((None, "A", 8), ("bonds", "A", 1), ("swaps", "A", 2)) == {"A": 3}


def test_a_source_is_expected_to_report_the_desks_of_its_last_date():
    rows = frame(
        *((day, "bonds", "A", 1) for day in (MONDAY, TUESDAY, WEDNESDAY)),
        (MONDAY, "bonds", "B", 1),
        (TUESDAY, "swaps", "C", 1),
    )
    assert source_gaps(rows, ["bonds", "swaps"]).rows() == [
        (MONDAY, "swaps", "TOTAL"),
        (TUESDAY, "bonds", "B"),
        (WEDNESDAY, "swaps", "C"),
    ]
