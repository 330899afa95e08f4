"""The table of what a run has assumed of products, of indices and of the forecast of income."""

import json
from typing import Any

import polars as pl

from ..language import number, percent, say, word
from ..reported_run import ReportedRun
from ..table import Column, Table

_INDEX_KEYS = ("tenor", "follows", "spread_bp")


def assumptions(night: ReportedRun) -> Table:
    """Return what the run assumed for each product, and for each index that follows a curve.

    Each row has the assumptions in words, and as they are written in the settings.
    """
    products, indices = night.settings.get("products", {}), night.settings.get("indices", {})
    income = night.settings.get("income", {})
    stated = [("income", say("assumption.income"), income, income)]
    stated += [(f"products.{name}", name, keys, keys) for name, keys in products.items()]
    stated += [
        (
            *(f"indices.{name}", say("assumption.index", name=name), keys),
            {key: keys[key] for key in _INDEX_KEYS if key in keys},
        )
        for name, keys in indices.items()
        if "follows" in keys
    ]
    rows = pl.DataFrame(
        [
            (table, subject, _as_toml(keys), "; ".join(map(_in_words, main, main.values())))
            for table, subject, keys, main in stated
            if keys
        ],
        schema=dict.fromkeys(("table", "subject", "assumption", "in_words"), pl.String),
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
            "subject": Column("applies_to"),
            "in_words": Column("in_words", "prose"),
        },
        rows.with_columns(pl.when(is_known).then(pl.col("positions").fill_null(0))),
    )


def _in_words(key: str, value: Any) -> str:
    """Return one setting as its label and its value, such as "core share: 70%"."""
    if key == "new_business":
        shown = ", ".join(_in_words(f"new_{name}", term) for name, term in value.items())
    elif isinstance(value, dict):
        place = "assumption.at_bp" if key == "prepayment_by_incentive" else "assumption.at_tenor"
        shown = ", ".join(
            say(place, share=percent(share, "g"), at=at) for at, share in value.items()
        )
    elif isinstance(value, bool):
        shown = word("word", "yes" if value else "no")
    elif isinstance(value, str):
        shown = word("choice", value, value)
    elif key.endswith("_pct"):
        shown = percent(value, "g")
    else:
        shown = number(value, "g") + " bp" * key.endswith("_bp")
    return f"{word('setting', key, key)}: {shown}"


def _as_toml(keys: dict[str, Any]) -> str:
    """Return a table of the settings on one line."""
    values = (
        f"{{ {_as_toml(value)} }}"
        if isinstance(value, dict)
        else json.dumps(value, ensure_ascii=False)
        for value in keys.values()
    )
    return ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))
