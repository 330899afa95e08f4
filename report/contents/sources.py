"""The tables of a run's input files, settings and assumptions."""

import json
from typing import Any

import polars as pl

from ..reported_run import ReportedRun
from ..table import Column, Table


def settings(night: ReportedRun) -> Table:
    """Return the lines of the settings that the run used."""
    lines = pl.DataFrame({"line": night.run["settings"].splitlines()})
    return Table("settings", {"line": Column("line")}, lines)


def assumptions(night: ReportedRun) -> Table:
    """Return what the run assumed for each product, and for each index that follows a curve."""
    products, indices = night.settings.get("products", {}), night.settings.get("indices", {})
    tables = {
        "income": night.settings.get("income", {}),
        **{f"products.{name}": keys for name, keys in products.items()},
        **{f"indices.{name}": keys for name, keys in indices.items() if "follows" in keys},
    }
    rows = pl.DataFrame(
        [(name, _as_toml(keys)) for name, keys in tables.items() if keys],
        schema={"table": pl.String, "assumption": pl.String},
        orient="row",
    )
    held = night.frame(
        """SELECT 'products.' || lower(product) AS lower_case, count(*) AS positions
        FROM position_risk WHERE as_of = $as_of GROUP BY ALL"""
    )
    lower_case = pl.col("table").str.to_lowercase()
    rows = rows.join(
        held, left_on=lower_case, right_on="lower_case", how="left", maintain_order="left"
    )
    # The positions of an old date are no longer kept.
    is_known = pl.col("table").str.starts_with("products.") & bool(len(held))
    return Table(
        "assumptions",
        {
            "table": Column("settings_table"),
            "positions": Column("positions", "count"),
            "assumption": Column("assumption"),
        },
        rows.with_columns(pl.when(is_known).then(pl.col("positions").fill_null(0))),
    )


def _as_toml(keys: dict[str, Any]) -> str:
    """Return a table of the settings on one line."""
    values = (
        f"{{ {_as_toml(value)} }}"
        if isinstance(value, dict)
        else json.dumps(value, ensure_ascii=False)
        for value in keys.values()
    )
    return ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))


def files(night: ReportedRun) -> Table:
    """Return the input files that the run used."""
    return Table(
        "input_files",
        {
            "file": Column("file"),
            "good_rows": Column("rows_taken", "count"),
            "rejected_rows": Column("rejected", "count"),
            "loaded_on": Column("loaded", "date"),
            "sha256": Column("sha_256"),
        },
        night.frame(
            """SELECT *, CAST(loaded_at AS DATE) AS loaded_on FROM input_files
            WHERE file_id IN (SELECT file_id FROM run_inputs WHERE run_id = $run_id)
            ORDER BY kind NOT IN ('positions', 'limits'), loaded_on DESC, file"""
        ),
    )
