"""A ladder stores only what is held, and is the same however its payments were collected."""

import pickle
from datetime import date

import numpy as np
import polars as pl
import pytest
from markets import TODAY, ZERO_CURVE, bond, curve_history, measure, parameters, positions
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pricing import day_table
from zinsrisk.analytics.pricing.priced_portfolio import price

CURVES = {f"C{number}": ZERO_CURVE | {"default": number == 0} for number in range(8)}
QUOTES = pl.concat(curve_history(name=name, seed=seed) for seed, name in enumerate(CURVES))


def bonds(count, desks):
    """Each desk holds one curve, and no two bonds on a curve pay on the same day."""
    return [
        bond(date(2045, 1 + n // 8 % 6, 1 + n // 48), desk=f"D{n % desks}", curve=f"C{n % 8}")
        for n in range(count)
    ]


def priced(rows):
    settings = parameters(curves=CURVES)
    market = Market.of(MarketHistory(settings, QUOTES), to_day(TODAY))
    return price(prepare(positions(*rows), settings).book, market)


def test_empty_pairs_of_desk_and_curve_take_no_room():
    few, many = (priced(bonds(400, desks)) for desks in (8, 400))
    assert many.ladder.columns == 400
    assert many.ladder.amounts.nnz == few.ladder.amounts.nnz == len(few.ladder.keys)
    sizes = [len(pickle.dumps(book.ladder)) for book in (few, many)]
    assert sizes[1] < 1.1 * sizes[0]
    totals = [book.revaluation.values.sum() for book in (few, many)]
    assert totals[1] == pytest.approx(totals[0], rel=1e-12)


def test_only_a_pair_with_many_payments_has_a_row_of_days():
    book = priced([*bonds(400, 8), bond(date(2045, 1, 1), desk="Small", curve="C3")])
    table = day_table.DayTable(book.parts, book.market, lambda part: part.desk)
    assert book.groups.desks.names[table.owner].tolist() == [f"D{n}" for n in range(8)]
    assert table.curve.tolist() == list(range(8))


def test_payments_count_the_same_in_the_table_and_in_the_list(monkeypatch):
    rows = [*bonds(400, 8), bond(date(2045, 1, 1), desk="Small", curve="C3")]
    quick = {"curves": CURVES, "zp": {"models": ["filtered"]}, "var": {"models": ["historical"]}}
    with_table = measure(rows, QUOTES, **quick)
    monkeypatch.setattr(day_table, "_MAX_DAYS_PER_PAYMENT", 0)
    with_list = measure(rows, QUOTES, **quick)
    for name, column in (("desks", "zp"), ("desks", "pv"), ("positions", "es_contribution")):
        np.testing.assert_allclose(with_table[name][column], with_list[name][column], rtol=1e-10)
        assert with_table[name][column].is_finite().all()
