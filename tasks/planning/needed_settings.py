"""Find the settings that `--keep-settings` must take from today, such as a new curve's."""

import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.limits.measures import VAR_MEASURES
from ...analytics.parameters.risk_measures import risk_measures
from ...analytics.portfolio.desks import Desks
from ...analytics.scenarios.shocks import DEFAULT_SCENARIOS
from ...inputs.settings import Settings
from ...schemas import terms
from ...schemas.errors import ZinsriskError
from ...warehouse.inputs.positions import desks_of, keys_on, read_positions, slices_used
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


def needs_of(batch: Batch, run: StoredRun, run_settings: Settings) -> Needs:
    """Return what a run's own settings lack for the input that is now in force."""
    today = batch.settings
    has_further_tables = any(
        getattr(today, table).keys() - getattr(run_settings, table).keys()
        for table in _NAMING_TERMS.values()
    )
    tables = _for_positions(batch, run, run_settings) if has_further_tables else set[Key]()
    scenarios = set(batch.limit_rows["scenario"]) - set(run_settings.stress or DEFAULT_SCENARIOS)
    tables |= {("stress", name) for name in scenarios & today.stress.keys()}
    tables |= _for_benchmarks(batch, run, run_settings)
    redelivered = (
        key for key in _redelivered(batch, run) if key[1] in getattr(run_settings, key[0])
    )
    return Needs(
        frozenset(tables), frozenset(_for_limits(batch, run_settings)), frozenset(redelivered)
    )


def _for_positions(batch: Batch, run: StoredRun, run_settings: Settings) -> set[Key]:
    """Return the settings tables that positions name now, but that no valued position named.

    If the run valued a product without a table, adding one would change the model, so it is left
    out.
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
    curves = [today.index_curve(index) for index in indices if not run_settings.index_curve(index)]
    currencies = {
        currency for column in _CURRENCY_TERMS for currency in now[column].drop_nulls().unique()
    }
    known = {curve.currency for curve in run_settings.curves.values()}
    curves += [name for name, curve in today.curves.items() if curve.currency in currencies - known]
    linked = now.filter(terms.TYPE.value == _INFLATION_LINKED)[terms.CURRENCY.name].unique()
    curves += [
        today.real_curve(currency) for currency in linked if not run_settings.real_curve(currency)
    ]
    return tables | {("curves", name) for name in curves if name}


def _for_benchmarks(batch: Batch, run: StoredRun, run_settings: Settings) -> set[Key]:
    """Return today's entries of `[benchmarks]` without which an index would count in TOTAL.

    Raise `ZinsriskError` if the date has another benchmark for such an entry's desk.
    """
    own = run_settings.with_renames(batch.feeds.renames.latest).benchmark_desks
    delivered = Desks(desks_of(keys_on(batch.feeds, to_day(run.as_of))), own)
    counted = {own.latest(name) for name in delivered.names[delivered.is_in_total]}
    needed = {
        desk: benchmark
        for desk, benchmark in batch.settings.benchmarks.items()
        if own.latest(benchmark) in counted
    }
    for desk, benchmark in needed.items():
        if own.latest(desk) in map(own.latest, run_settings.benchmarks):
            raise ZinsriskError(
                f"{desk} had another benchmark then, so {benchmark} would count in TOTAL"
            )
    return {("benchmarks", desk) for desk in needed}


def _names(column: pl.Series) -> set[str]:
    return {name.casefold() for name in column.drop_nulls().unique()}


def _for_limits(batch: Batch, run_settings: Settings) -> set[tuple[str, str, object]]:
    """Return the models, horizons and confidences that limits use and only today's settings have.

    They are computed in addition to the date's own, which remain its headline figures.
    """
    lists = {
        "model": "models",
        "horizon_days": "further_horizons_days",
        "confidence": "further_confidences",
    }
    choices = set[tuple[str, str, object]]()
    for measure in ("zp", "var"):
        names = [*(VAR_MEASURES if measure == "var" else ("zp", "es")), f"{measure}_es"]
        limits = batch.limit_rows.filter(pl.col("measure").is_in(names))
        for dimension, key in lists.items():
            had, has = (
                {getattr(figure, dimension) for figure in risk_measures(settings, measure)}
                for settings in (run_settings, batch.settings)
            )
            choices |= {(measure, key, value) for value in (has - had) & set(limits[dimension])}
    return choices


def _redelivered(batch: Batch, run: StoredRun) -> list[Key]:
    """Return the series in which most quotes up to the run's date arrived after the run."""
    return batch.warehouse.rows(
        """SELECT kind, name FROM store.quotes
        WHERE is_current AND kind IN ('curves', 'volatilities') AND date <= ?
        GROUP BY kind, name HAVING avg((file_id > ?)::INTEGER) > 0.5""",
        run.as_of,
        run.last_file_id,
    )
