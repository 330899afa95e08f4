"""The tables of the page for the asset and liability committee."""

from datetime import date

import polars as pl

from ...analytics.parameters.banking import BASEL_SCENARIOS
from ...analytics.parameters.income import forecast_name
from ...schemas.results.income import OVERNIGHT_PRODUCT
from ..changed_settings import changed_settings
from ..language import amount, long_date, percent, say, short_date, word
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table

_STATUSES = ["ok", "warning", "incomplete", "breach"]
_MAIN_FIGURES = (
    *("base_income", "year_2", "worst_year_1", "income_zp"),
    *("eve", "worst_eve", "assets", "liabilities"),
)
_WHOLE = "CASE WHEN count(*) = count({0}) THEN sum({0}) END"
"""SQL for a sum that is null if a part of it is."""
_YEAR = f"""CASE WHEN max(month) >= 12 * {{0}} THEN
    {_WHOLE.format("net_interest_income * ((month + 11) // 12 = {0})::INT")} END"""


def _scenarios(night: ReportedRun) -> dict[str, tuple[str, str]]:
    """Return the name in the forecast and the label of each scenario, by its name elsewhere."""
    built_in = ("base", "parallel_up", "parallel_down")
    names = {f"{name}.": (name, word("word", name)) for name in built_in}
    stress = night.settings.get("stress", {})
    return names | {name: (forecast_name(name), forecast_name(name)) for name in stress}


def _labelled(night: ReportedRun, rows: pl.DataFrame) -> pl.DataFrame:
    """Add each scenario's label as `name`, and sort by the scenarios' order in the settings."""
    labels = dict(_scenarios(night).values())
    order = pl.col("scenario").replace_strict(
        {name: place for place, name in enumerate(labels)}, default=len(labels)
    )
    return rows.with_columns(name=pl.col("scenario").replace(labels)).sort(
        order, maintain_order=True
    )


def _figures(night: ReportedRun, as_of: date | None) -> pl.DataFrame:
    """Return TOTAL's income of years one and two and its EVE, by scenario."""
    renamed = {key.rstrip("."): name for key, (name, _) in _scenarios(night).items()}
    values = night.frame(
        """SELECT DISTINCT scenario, eve + value_effect AS eve FROM income_history
        JOIN banking_risk USING (as_of, desk) WHERE as_of = $day AND desk = 'TOTAL'""",
        day=as_of,
    ).with_columns(pl.col("scenario").replace(renamed))
    years = night.frame(
        f"""SELECT scenario, {_YEAR.format(1)} AS year_1, {_YEAR.format(2)} AS year_2,
            CASE WHEN scenario = 'base' THEN any_value(eve) END AS base_eve
        FROM income_forecast JOIN banking_risk USING (as_of, desk)
        WHERE as_of = $day AND desk = 'TOTAL' GROUP BY scenario""",
        day=as_of,
    )
    rows = years.join(values, on="scenario", how="left")
    return _labelled(night, rows.with_columns(eve=pl.coalesce("base_eve", "eve")))


def _limits(night: ReportedRun) -> pl.DataFrame:
    """Return TOTAL's most used limit in each scenario, and the worst status of all its limits.

    A limit that names no scenario bounds the worst, and is left out here.
    """
    renamed = {key.rstrip("."): name for key, (name, _) in _scenarios(night).items()}
    sides = {"income": "measure = 'delta_nii'", "value": "measure IN ('delta_eve', 'stress')"}
    columns = ", ".join(
        f"""arg_max(limit_value, coalesce(utilisation_pct, 0)) FILTER ({holds}) AS {side}_limit,
        arg_max(percent_of NOTNULL, coalesce(utilisation_pct, 0)) FILTER ({holds}) AS {side}_is_pct,
        max(utilisation_pct) FILTER ({holds}) AS {side}_used_pct,
        arg_max(status, list_position({_STATUSES}, status)) FILTER ({holds}) AS {side}_status"""
        for side, holds in sides.items()
    )
    return night.frame(
        f"""SELECT scenario, {columns} FROM limit_history
        WHERE as_of = $as_of AND desk = 'TOTAL' AND scenario NOTNULL GROUP BY scenario"""
    ).with_columns(pl.col("scenario").replace(renamed))


def scenarios(night: ReportedRun) -> Table:
    """Return the bank's income and EVE in each scenario, with their changes and their limits."""
    rows, columns = _figures(night, night.as_of), {"name": Column("scenario")}
    is_base = pl.col("scenario") == "base"
    for name in ("year_1", "year_2", "eve"):
        base = pl.col(name).filter(is_base).first()
        change = pl.when(~is_base).then(pl.col(name) - base)
        share = pl.when(base != 0).then(100 * change / base.abs())
        rows = rows.with_columns(change.alias(f"{name}_change"), share.alias(f"{name}_pct"))
        columns[name] = Column(name, "amount")
        columns[f"{name}_change"] = Column(f"{name}_change", "change")
        columns[f"{name}_pct"] = Column(f"{name}_pct", "pct_change")
    rows = rows.join(_limits(night), on="scenario", how="left", maintain_order="left")
    for side in ("income", "value"):
        bounds = [
            None if limit is None else percent(limit, "g") if is_pct else amount(limit)
            for limit, is_pct in rows[f"{side}_limit", f"{side}_is_pct"].iter_rows()
        ]
        rows = rows.with_columns(pl.Series(f"{side}_limit", bounds, pl.String), is_sum=is_base)
        columns[f"{side}_limit"] = Column(f"{side}_limit")
        columns[f"{side}_used_pct"] = Column(f"{side}_limit_used", "pct")
        columns[f"{side}_status"] = Column(f"{side}_status", "status")
    return Table("income_and_value", columns, rows, values=_basis(night))


def other_limits(limits: Table) -> pl.DataFrame:
    """Return TOTAL's limits on income and EVE that belong to no single scenario of the forecast."""
    is_worst = pl.col("measure").str.contains("^(eve|nii)_loss|^income_zp$")
    is_elsewhere = pl.col("measure").is_in(["delta_eve", "delta_nii"]) & (
        pl.col("scenario").is_in([*BASEL_SCENARIOS[2:]]).fill_null(True)
    )
    return limits.rows.filter(is_worst | is_elsewhere, desk="TOTAL")


def _basis(night: ReportedRun) -> dict[str, object]:
    """Return the balance sheet and the rates of the forecast's base, in words."""
    stated = night.settings.get("income", {})
    rates = stated.get("base_rates", "constant")
    key = rates if rates in ("constant", "forward") else "scenario"
    return {
        "balance_sheet": say(f"phrase.balance_sheet_{stated.get('balance_sheet', 'constant')}"),
        "rates": say(f"phrase.rates_{key}", name=rates),
    }


def since_month_end(night: ReportedRun) -> Table:
    """Return the bank's main figures beside those of the last date of the month before."""
    earlier = [day for day in night.dates if day < night.as_of.replace(day=1)][-1:]

    def figures(as_of: date) -> pl.DataFrame:
        rows = _figures(night, as_of)
        base = rows.filter(scenario="base")
        totals = night.frame(
            """SELECT base_income, income_zp, assets, liabilities FROM income_risk
            WHERE as_of = $day AND desk = 'TOTAL'""",
            day=as_of,
        )
        found = {name: totals[name].max() for name in totals.columns}
        found |= {name: base[name].max() for name in ("year_2", "eve")}
        for name in ("year_1", "eve"):
            found[f"worst_{name}"] = (
                rows.select(base[name].max() - pl.min(name)).item() if base[name].count() else None
            )
        found = {name: found[name] for name in _MAIN_FIGURES}
        labels = [say(f"phrase.committee_{name}") for name in found]
        return pl.DataFrame(
            {"name": labels, "value": pl.Series([*found.values()], dtype=pl.Float64)}
        )

    rows = figures(night.as_of)
    before = figures(earlier[0])["value"] if earlier else pl.lit(None, pl.Float64)
    rows = rows.with_columns(before=before).with_columns(change=pl.col("value") - pl.col("before"))
    day = short_date(earlier[0]) if earlier else ""
    is_compared = rows["before"].count()
    remarks = [say("phrase.no_month_end")]
    if is_compared:
        remarks = [*_incomplete_dates(night, earlier[0]), changed_settings(night, earlier[0])]
    return Table(
        "since_month_end",
        {
            "name": Column("figure"),
            "value": Column("today", "amount"),
            "before": Column("month_end", "amount", {"date": day}),
            "change": Column("change", "change"),
        },
        rows.drop_nulls("value"),
        extra_note=_appended(remarks),
    )


def _incomplete_dates(night: ReportedRun, earlier: date) -> list[str]:
    """Return a sentence for each of the two compared dates on which TOTAL is incomplete."""
    rows = night.frame(
        """SELECT as_of FROM desk_risk
        WHERE as_of IN ($day, $as_of) AND desk = 'TOTAL' AND NOT is_complete ORDER BY as_of""",
        day=earlier,
    )
    return [say("phrase.change_is_incomplete", date=long_date(day)) for day in rows["as_of"]]


def _appended(sentences: list[str]) -> str:
    return "".join(f" {sentence}" for sentence in sentences if sentence)


def by_month(night: ReportedRun) -> Table:
    """Return the bank's net interest income by scenario and month."""
    rows = night.frame(
        f"""SELECT scenario, month, end_date, {_WHOLE.format("net_interest_income")} AS income
        FROM income_forecast WHERE as_of = $as_of AND desk = 'TOTAL' GROUP BY ALL ORDER BY month"""
    )
    return Table(
        "income_by_month",
        {
            "name": Column("scenario"),
            "month": Column("month", "count"),
            "end_date": Column("date", "date"),
            "income": Column("nii", "amount"),
        },
        _labelled(night, rows),
        values=_basis(night),
    )


def by_product(night: ReportedRun) -> Table:
    """Return the bank's income of years one and two by scenario and product."""
    rows = night.frame(
        f"""SELECT scenario, product, {_YEAR.format(1)} AS year_1, {_YEAR.format(2)} AS year_2,
            arg_min(balance, month) AS balance
        FROM income_forecast WHERE as_of = $as_of AND desk = 'TOTAL'
        GROUP BY scenario, product ORDER BY product"""
    )
    columns = {"name": Column("scenario"), "product": Column("product")}
    columns["balance"] = Column("balance_after_a_month", "amount")
    for name in ("year_1", "year_2"):
        base = pl.col(name).filter(scenario="base").first().over("product")
        change = pl.col(name) - base
        share = pl.when(base != 0).then(100 * change / base.abs())
        rows = rows.with_columns(change.alias(f"{name}_change"), share.alias(f"{name}_pct"))
        columns[name] = Column(name, "amount")
        columns[f"{name}_change"] = Column(f"{name}_change", "change")
        columns[f"{name}_pct"] = Column(f"{name}_pct", "pct_change")
    overnight = {OVERNIGHT_PRODUCT: say("phrase.overnight_product")}
    rows = rows.with_columns(
        pl.col("product").replace(overnight).fill_null(say("phrase.no_product"))
    )
    return Table("income_by_product", columns, _labelled(night, rows))


def risk(night: ReportedRun) -> Table:
    """Return the ZP of income of each desk that has one."""
    return Table(
        "zp_of_income",
        {
            **DESK,
            "base_income": Column("year_1", "amount"),
            "income_zp": Column("income_zp", "amount"),
            "share_pct": Column("of_income", "pct"),
            "history_years": Column("years_of_history", "number"),
        },
        night.frame(
            f"""SELECT *,
                CASE WHEN base_income > 0 THEN 100 * income_zp / base_income END AS share_pct
            FROM income_risk WHERE as_of = $as_of AND income_zp NOTNULL ORDER BY {TREE_ORDER}"""
        ),
        values={"confidence": percent(100 * night.zp.confidence, "g")},
    )


def backtest(night: ReportedRun) -> Table:
    """Return the bank's last twelve months of the ledger, against the earliest forecast of each."""
    rows = night.frame(
        """SELECT *, CASE WHEN NOT is_complete THEN 'incomplete' END AS data
        FROM income_backtest WHERE desk = 'TOTAL' AND end_date - 3 <= $as_of AND month <= 12
        QUALIFY as_of = min(as_of) OVER (PARTITION BY end_date)
        ORDER BY end_date DESC LIMIT 12"""
    )
    remarks = [say("phrase.forecast_is_incomplete")] if rows["data"].count() else []
    if months := rows.filter(pl.col("volume_effect").is_null())["end_date"].sort().to_list():
        dates = ", ".join(map(long_date, months))
        remarks.append(say("phrase.volumes_unknown", dates=dates, count=len(months)))
    return Table(
        "income_backtest",
        {
            "end_date": Column("month", "date"),
            "as_of": Column("forecast_of", "date"),
            "forecast": Column("forecast", "amount"),
            "actual": Column("ledger", "amount"),
            "rate_effect": Column("from_rates", "change"),
            "volume_effect": Column("from_volumes", "change"),
            "unexplained": Column("unexplained", "change"),
            "data": Column("data", "status"),
        },
        rows,
        extra_note=_appended(remarks),
    )


def banking_gaps(night: ReportedRun) -> Table:
    """Return the repricing gaps of the whole banking book, by currency and bucket."""
    return Table(
        "banking_gap",
        {
            "currency": Column("currency"),
            "bucket": Column("repricing_up_to"),
            "assets": Column("assets", "amount"),
            "liabilities": Column("liabilities", "amount"),
            "gap": Column("gap", "amount"),
            "cumulative_gap": Column("cumulative_gap", "amount"),
        },
        night.frame(
            """SELECT currency, bucket, banking_assets AS assets,
                banking_liabilities AS liabilities, banking_gap AS gap,
                sum(banking_gap) OVER (PARTITION BY currency ORDER BY bucket_number)
                    AS cumulative_gap
            FROM gap_history WHERE as_of = $as_of AND desk = 'TOTAL' AND banking_gap NOTNULL
            ORDER BY currency, bucket_number"""
        ),
    )
