"""Find which of today's model settings the corrected input of a date cannot do without."""

import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.parameters.risk_measures import risk_measures
from ...analytics.scenarios.shocks import DEFAULT_SCENARIOS
from ...inputs.settings import Settings
from ...schemas import terms
from ...warehouse.inputs.positions import keys_on, read_positions, slices_used
from ...warehouse.store.stored_run import StoredRun
from ..run.batch import Batch
from .kept_settings import Key, Needs

_NAMING_TERMS = {
    terms.CURVE.name: "curves",
    terms.FORWARD_CURVE.name: "curves",
    terms.INDEX.name: "indices",
    terms.VOLATILITY.name: "volatilities",
    terms.PRODUCT.name: "products",
}
"""The position columns that name a table of the settings."""
_CURRENCY_TERMS = (terms.CURRENCY.name, terms.COUNTER_CURRENCY.name)
_COLUMNS = (*_NAMING_TERMS, *_CURRENCY_TERMS, terms.TYPE.name)
_INFLATION_LINKED = "inflation_bond"


def needs_of(batch: Batch, run: StoredRun, own: Settings) -> Needs:
    """Work out what a run with the settings `own` lacks for the input that is in force now."""
    today = batch.settings
    has_further_tables = any(
        getattr(today, table).keys() - getattr(own, table).keys()
        for table in _NAMING_TERMS.values()
    )
    tables = _for_positions(batch, run, own) if has_further_tables else set[Key]()
    scenarios = set(batch.limit_rows["scenario"]) - set(own.stress or DEFAULT_SCENARIOS)
    tables |= {("stress", name) for name in scenarios & today.stress.keys()}
    redelivered = (key for key in _redelivered(batch, run) if key[1] in getattr(own, key[0]))
    return Needs(frozenset(tables), frozenset(_for_limits(batch, own)), frozenset(redelivered))


def _for_positions(batch: Batch, run: StoredRun, own: Settings) -> set[Key]:
    """List the tables that positions name now, and that none which the run valued has named.

    A table for a product that the run has valued without one is a change of the model.
    """
    today, keys = batch.settings, keys_on(batch.feeds, to_day(run.as_of))
    now = read_positions(batch.workspace, keys, _COLUMNS)
    used = slices_used(batch.warehouse, [run.run_id])[run.run_id]
    rejected = batch.warehouse.frame(
        "SELECT file_id, line FROM store.rejections WHERE run_id = ?", run.run_id
    )
    before = read_positions(batch.workspace, used, [*_COLUMNS, "file_id", "line"])
    before = before.join(
        rejected.cast(before.select(rejected.columns).schema), rejected.columns, "anti"
    )

    def new_names(column: str) -> set[str]:
        return _names(now[column]) - _names(before[column])

    tables: set[Key] = {
        (table, name)
        for column, table in _NAMING_TERMS.items()
        for name in getattr(today, table)
        if name.casefold() in new_names(column)
    }
    indices = (name for name in today.rate_indices if name.casefold() in new_names("index"))
    curves = [today.index_curve(index) for index in indices if not own.index_curve(index)]
    held = {
        currency for column in _CURRENCY_TERMS for currency in now[column].drop_nulls().unique()
    }
    known = {curve.currency for curve in own.curves.values()}
    curves += [name for name, curve in today.curves.items() if curve.currency in held - known]
    linked = now.filter(terms.TYPE.value == _INFLATION_LINKED)[terms.CURRENCY.name].unique()
    curves += [today.real_curve(currency) for currency in linked if not own.real_curve(currency)]
    return tables | {("curves", name) for name in curves if name}


def _names(column: pl.Series) -> set[str]:
    return {name.casefold() for name in column.drop_nulls().unique()}


def _for_limits(batch: Batch, own: Settings) -> set[tuple[str, str, object]]:
    """List the models, horizons and confidences that a limit picks and only today's settings have.

    They are computed beside the date's own, which stay its headline figures.
    """
    lists = {
        "model": "models",
        "horizon_days": "further_horizons_days",
        "confidence": "further_confidences",
    }
    choices = set[tuple[str, str, object]]()
    for measure in ("zp", "var"):
        limits = batch.limit_rows.filter(pl.col("measure").is_in([measure, "es", f"{measure}_es"]))
        for dimension, key in lists.items():
            had, has = (
                {getattr(figure, dimension) for figure in risk_measures(settings, measure)}
                for settings in (own, batch.settings)
            )
            choices |= {(measure, key, value) for value in (has - had) & set(limits[dimension])}
    return choices


def _redelivered(batch: Batch, run: StoredRun) -> list[Key]:
    """List the series in which most quotes up to the run's date are newer than the run."""
    return batch.warehouse.rows(
        """SELECT kind, name FROM store.quotes
        WHERE is_current AND kind IN ('curves', 'volatilities') AND date <= ?
        GROUP BY kind, name HAVING avg((file_id > ?)::INTEGER) > 0.5""",
        run.as_of,
        run.last_file_id,
    )
