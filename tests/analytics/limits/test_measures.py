"""Each limit measure has what the night, a what-if and the report need of it."""

import tomllib
from importlib.resources import files

import polars as pl
import pytest
from zinsrisk.analytics.decisions import comparison
from zinsrisk.analytics.limits.measures import DIMENSIONS, Limitable, limit_measures
from zinsrisk.schemas.results.risk import VegaRows


def limits_on(measures):
    return pl.DataFrame({"measure": [*measures]} | dict.fromkeys(DIMENSIONS, "given"))


@pytest.mark.parametrize("language", ["en", "de"])
def test_each_measure_has_a_label(language):
    text = (files("zinsrisk.report") / f"languages/{language}.toml").read_text("utf-8")
    assert set(limit_measures()) - set(tomllib.loads(text)["measure"]) == set()


def test_no_measure_is_on_a_table_of_positions_which_has_no_rows_for_parents():
    tables = {figure.column.table for figures in limit_measures().values() for figure in figures}
    assert [table for table in tables if "position_id" in table.columns] == []


def test_a_what_if_computes_the_table_of_each_measure():
    assert comparison.RequiredFigures(limits_on(limit_measures())).has_banking


def test_a_what_if_never_takes_a_table_that_it_cannot_compute_for_zero(monkeypatch):
    new = {"new": (Limitable(VegaRows.vega, is_sparse=True),)}
    monkeypatch.setattr(comparison, "limit_measures", lambda: new)
    with pytest.raises(NotImplementedError, match="VegaRows"):
        comparison.RequiredFigures(limits_on(new))
