"""The record of what a date has read is whole: no other quote can change its figures."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from markets import TENORS, TODAY, parameters, positions, quotes, random_walk, weekdays
from polars.testing import assert_frame_equal
from quantlib_market import SETTINGS, all_quotes
from random_positions import DERIVATIVES, LINEAR, random_rows
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.quote_reads import QuoteReads
from zinsrisk.analytics.measures.coverage import Coverage
from zinsrisk.analytics.pipeline import DatePositions, compute_date
from zinsrisk.analytics.pnl.horizons import add_horizons
from zinsrisk.analytics.scenarios.scenario_sets import Timeline
from zinsrisk.schemas.results.inputs import QuoteReadRows
from zinsrisk.schemas.results.result_builder import Results

EARLIER = weekdays(1500, TODAY - timedelta(400))
REPLAY = {"from_date": EARLIER[100].item(), "to_date": EARLIER[130].item()}
PARAMETERS = parameters(
    **SETTINGS,
    zp={"models": ["filtered"], "scenarios": 100},
    var={"models": ["historical"]},
    estimation={"filtered_days": 150, "historical_days": 150},
    stress={"then": REPLAY},
)


def tables_of(rows, market):
    timeline, results = Timeline(MarketHistory(PARAMETERS, market), PARAMETERS), Results()
    positions = DatePositions(to_day(TODAY), prepare(rows, PARAMETERS), Coverage())
    valued = compute_date(results, positions, timeline)
    add_horizons(results, valued, timeline, [1, 21])
    return results.frames()


@pytest.mark.parametrize(("seed", "has_zp_of_income"), [(0, False), (1, False), (0, True)])
def test_quotes_outside_the_recorded_stretches_change_nothing(seed, has_zp_of_income, monkeypatch):
    if not has_zp_of_income:  # It reads the whole history of the banking book's curves.
        monkeypatch.setattr("zinsrisk.analytics.income.tables.LEAST_YEARS", 99)
    rows = [row for kind in (*LINEAR, *DERIVATIVES) for row in random_rows(kind, 2, seed)]
    rows += [
        {"type": "loan", "start_date": day.item(), "maturity_date": TODAY + timedelta(900)}
        | {"rate_pct": 3.0, "frequency": 1, "day_count": "ACT/360"}
        for day in EARLIER[300 + seed :: 400]
    ]
    book = positions(*rows)
    older = [
        quotes(n, EARLIER, random_walk(len(EARLIER), tenors=TENORS)) for n in SETTINGS["curves"]
    ]
    market = pl.concat([*older, all_quotes().filter(pl.col("date") > EARLIER[-1].item())])
    expected = tables_of(book, market)

    reads = expected.pop(QuoteReadRows)
    is_read = pl.any_horizontal(
        (pl.col("kind") == kind) & (pl.col("name") == name) & pl.col("date").is_between(first, last)
        for kind, name, first, last in reads["kind", "name", "from_date", "to_date"].rows()
    )
    unread = market.filter(~is_read)
    assert len(unread) > len(market) / (20 if has_zp_of_income else 3)
    noise = np.random.default_rng(seed).uniform(0.5, 1.5, len(unread))
    changed = unread.with_columns(pl.col("value") * noise).sample(fraction=0.8, seed=seed)
    found = tables_of(book, pl.concat([market.filter(is_read), changed]))
    for name, table in expected.items():
        assert_frame_equal(found[name], table, rel_tol=1e-9, abs_tol=1e-6)


def test_a_day_reads_the_days_whose_quotes_could_serve_it():
    reads, key = QuoteReads(max_age_days=10), ("curves", "UST")
    reads.note([key], np.array([100, 105, 200]))
    reads.note_span([key], 300, 310)
    assert reads.spans() == [(*key, 90, 105), (*key, 190, 200), (*key, 290, 310)]
