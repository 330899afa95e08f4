"""Check each limit that is in force against its figure."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from ...schemas.attributes import slice_parts
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.inputs import WarningRows
from ...schemas.results.risk import DeskRows, LimitRows, RiskRows, SliceRows
from ...schemas.results.table import Tables
from ...schemas.validation import REASON_JSON
from ..conventions.dates import to_day
from ..market.history import MarketHistory
from ..portfolio.desks import TOTAL
from .empty_key_rates import is_empty_key_rate
from .limit_rows import LimitContext, Row, Unusable, matched, picks_of, refuse_misspelt_desk
from .measures import STOP_LOSS, Limitable, limit_measures
from .precedence import Precedence, is_valid_on
from .slice_limits import with_slice_values
from .status import in_percent, with_reason, with_status

_REJECTED = {
    "file_id": pl.Int64,
    "line": pl.Int64,
    **dict.fromkeys(("desk", "column", "value", "reason", REASON_JSON), pl.String),
}
_CHECKS = pl.Schema(LimitRows.dtypes() | {REASON_JSON: pl.String})


class LimitBook:
    """The rows of the limit files that can be applied, and those that cannot."""

    def __init__(self, rows: pl.DataFrame, context: LimitContext) -> None:
        """Match each row of limits to its figure, and reject the rows that match none."""
        self._context, latest = context, context.renames.latest
        self._first_days = {TOTAL: -(10**5)}
        for desk, day in sorted(context.first_days.items(), key=lambda entry: -entry[1]):
            self._first_days[latest(desk)] = min(day, self._first_days.get(latest(desk), day))
        by_figure: dict[tuple[Limitable, tuple[str, ...]], list[Row]] = {}
        rejected, measures = [], limit_measures()
        for row in rows.iter_rows(named=True):
            try:
                refuse_misspelt_desk(latest(row["desk"]), self._first_days)
                figure, limit = matched(row | {"desk": latest(row["desk"])}, measures, context)
            except Unusable as error:
                column, reason = error.args
                value = None if row[column] is None else str(row[column])
                why = {"reason": str(reason), REASON_JSON: reason.to_json()}
                rejected.append(row | {"column": column, "value": value} | why)
                continue
            by_figure.setdefault((figure, picks_of(limit)), []).append(limit)
        self._limits = {key: pl.DataFrame(limits, rows.schema) for key, limits in by_figure.items()}
        self._rows = [row for limits in by_figure.values() for row in limits]
        self.precedence = Precedence(self._rows)
        self.rejected = pl.DataFrame(rejected, _REJECTED)

    def sliced_desks(self, as_of: date) -> set[tuple[str, str]]:
        """Return the pairs of attribute and desk whose slices the limits need on a date."""
        sliced = (row for row in self._rows if row["slice"] and is_valid_on(row, as_of))
        return {(slice_parts(row["slice"])[0], row["desk"]) for row in sliced}

    def waiting(self, as_of: date, paths: Mapping[int, str]) -> Iterator[DataWarning]:
        """Warn once of each desk that has limits but has never held a position."""
        unknown = (row for row in self._rows if row["desk"] not in self._first_days)
        for desk, row in {row["desk"]: row for row in unknown if is_valid_on(row, as_of)}.items():
            place = Message("limit_row", file=paths[row["file_id"]], line=row["line"])
            yield DataWarning("unused_limit", Message("limit_waits_for_desk", row=place, desk=desk))

    def on_empty_key_rates(
        self, history: MarketHistory, as_of: date, paths: Mapping[int, str]
    ) -> Iterator[DataWarning]:
        """Warn of each limit on a key rate whose DV01 is zero whatever the desk holds."""
        for row in self._rows:
            if (
                row["tenor"]
                and is_valid_on(row, as_of)
                and is_empty_key_rate(history, to_day(as_of), row["tenor"], row["curve"])
            ):
                place = Message("limit_row", file=paths[row["file_id"]], line=row["line"])
                message = Message("limit_on_empty_key_rate", row=place, tenor=row["tenor"])
                yield DataWarning("unused_limit", message)

    def check(self, tables: Tables) -> pl.DataFrame:
        """Return one row for each limit in force on each date of `tables`."""
        desks, checks = tables[DeskRows], [pl.DataFrame(schema=_CHECKS)]
        overridden = self.precedence.overridden_rows(desks["as_of"].unique())
        for (figure, picks), limits in self._limits.items():
            rows = self._in_force(limits, desks, overridden).rename({"limit": "limit_value"})
            rows = _with_values(rows, figure, picks, tables)
            rows = with_reason(
                rows,
                (pl.col("has_figures").is_null(), Message("limit_desk_absent")),
                (~pl.col("has_figures"), Message("desk_nothing_valued")),
                (pl.col("value").is_null() & (figure != STOP_LOSS), figure.why_missing),
            )
            rows = with_reason(
                in_percent(self._with_bases(rows, figure, tables)),
                (~pl.col("is_complete"), Message("limit_desk_incomplete")),
                (_lacks_matured(figure, tables), Message("limit_lacks_matured_positions")),
                (pl.lit(not self._context.is_whole), Message("limit_file_refused")),
            )
            # Value and assets shrink with the book, and only Tier 1 does not.
            scales = (pl.col("percent_of").fill_null("tier1") == "tier1") & figure.scales
            checks.append(
                with_status(rows, figure.is_loss, scales).select(_CHECKS.names()).cast(_CHECKS)
            )
        return pl.concat(checks).sort("as_of", "file_id", "line", "desk", "slice")

    def _in_force(
        self, limits: pl.DataFrame, desks: pl.DataFrame, overridden: pl.DataFrame
    ) -> pl.DataFrame:
        """Return the limits that apply on each date, with their desks' names and states then.

        A limit applies from its desk's first day.
        """
        as_of, names = pl.col("as_of"), desks["desk"].unique()
        states = desks.select(
            *("as_of", "is_complete"),
            desk=DeskRows.desk.value.replace({n: self._context.renames.latest(n) for n in names}),
            name_then="desk",
            has_figures=DeskRows.pv.value.is_not_null(),
        )
        first_day = pl.col("desk").replace_strict(self._first_days, default=None)
        return (
            limits.join(desks.select(as_of.unique()), how="cross")
            .filter(as_of >= pl.col("valid_from").fill_null(date.min))
            .filter(as_of <= pl.col("valid_to").fill_null(as_of))
            .join(overridden, on=["as_of", "file_id", "line"], how="anti")
            .join(states, on=["as_of", "desk"], how="left")
            .filter(pl.col("name_then").is_not_null() | (as_of.cast(pl.Int64) >= first_day))
            .with_columns(desk=pl.coalesce("name_then", "desk"))
        )

    def _with_bases(self, limits: pl.DataFrame, figure: Limitable, tables: Tables) -> pl.DataFrame:
        """Add `base_value`, the desk's figure of which each limit is a percentage."""
        tier1 = pl.lit(self._context.parameters.irrbb.tier1_capital, pl.Float64)
        limits = limits.with_columns(base_value=pl.when(percent_of="tier1").then(tier1))
        columns = {"pv": DeskRows.pv, "assets": RiskRows.value, "base": figure.base}
        for name in limits["percent_of"].drop_nulls().unique():
            if (column := columns.get(name)) and (rows := tables.get(column.table)) is not None:
                rows = rows.filter(measure=name) if column.table is RiskRows else rows
                bases = rows.select("as_of", "desk", percent_of=pl.lit(name), found=column.value)
                limits = limits.join(bases, ["as_of", "desk", "percent_of"], "left")
                limits = limits.with_columns(base_value=pl.coalesce("base_value", "found"))
                limits = limits.drop("found")
        return limits


def _lacks_matured(figure: Limitable, tables: Tables) -> pl.Expr:
    """Return whether a limit is on income that lacks positions which have matured."""
    if not figure.is_of_income or (warnings := tables.get(WarningRows)) is None:
        return pl.lit(False)
    place = pl.struct("as_of", "desk")
    warned = warnings.filter(check_name="matured_since_delivery").select(place).to_series()
    return place.is_in(warned.implode())


def _with_values(
    limits: pl.DataFrame, figure: Limitable, picks: tuple[str, ...], tables: Tables
) -> pl.DataFrame:
    """Return the limits with the figure that each one bounds, in the column `value`."""
    if figure == STOP_LOSS:  # It gets its figure once the day's P&L is known.
        return limits.with_columns(value=pl.lit(None, pl.Float64))
    if figure.column.table is SliceRows:
        return with_slice_values(limits, figure, tables)
    keys = ["as_of", "desk", *(["measure"] if figure.column.table is RiskRows else []), *picks]
    rows = tables.get(figure.column.table)
    absent = pl.when(pl.col("has_figures") & figure.is_sparse).then(0.0)
    if rows is None:
        return limits.with_columns(value=absent)
    cell = figure.column.value * (-1 if figure.is_gain else 1)
    rows = rows.cast({key: limits.schema[key] for key in keys}).with_columns(
        pl.col("^confidence$").round(12)
    )
    values = (
        rows.join(limits, on=keys, how="semi")
        .group_by(dict.fromkeys([*keys, *(key.name for key in figure.worst_of)]).keys())
        .agg(value=pl.when(cell.null_count() == 0).then(cell.sum()))
        .group_by(keys)
        .agg(value=pl.when(pl.col("value").null_count() == 0).then(pl.col("value").max()))
        .with_columns(is_found=True)
    )
    found = pl.when("is_found").then("value").otherwise(absent)
    return limits.join(values, on=keys, how="left").with_columns(value=found)
