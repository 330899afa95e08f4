"""Put the parts of an explanation into words."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from ..analytics.decisions.figure_change import ITEMS, MEASURES
from ..analytics.pnl.position_changes import PositionChanges
from ..report.amounts import short_amount
from ..report.breach_commands import explain_command, nearest_measure, why_command
from ..report.language import word
from ..report.measure_names import measure_name
from ..schemas.attributes import attributes_in, column_of
from ..schemas.text import first_few

REST = "other effects"
_REST_DETAILS = {
    "pv": "time, payments, new prices and non-linear effects",
    "pnl": "non-linear effects",
}
_RELATIVE = ("active_dv01", "active_duration", "tracking_error_pct", "active_var", "var_ratio")
_MOST_BREACHES = 5
_LEAST_SHARE = 0.5


def signed(amount: float) -> str:
    """Return a rounded amount with its sign."""
    text = short_amount(amount)
    return text if text == "0" or amount < 0 else f"+{text}"


def trade_items(trades: pl.DataFrame, changes: PositionChanges, desk: str) -> pl.DataFrame:
    """Describe each changed position: how it has changed, its type, its desk and its attributes."""
    labels = changes.labels[trades.select(pl.coalesce("after", "before")).to_series()]
    how = pl.concat_str(
        pl.col("change").replace("renamed", "desk moved"),
        pl.when(pl.col("previous_desk") != pl.col("desk")).then("from " + pl.col("previous_desk")),
        "(" + pl.col("changed_terms") + ")",
        separator=" ",
        ignore_nulls=True,
    )
    detail = pl.format("{}: {}", how, pl.lit(_descriptions(labels, desk)))
    items = trades.select(item="position_id", detail=detail, amount="amount")
    return items.filter(pl.col("amount").abs() >= 0.005)


def matured_item(count: int, amount: float) -> pl.DataFrame:
    """Return the item for the positions that have matured."""
    return pl.DataFrame(
        [("maturities", f"{count:,} matured or expired", amount)], ITEMS, orient="row"
    )


def position_items(pnl: pl.DataFrame, labels: pl.DataFrame, desk: str) -> pl.DataFrame:
    """Describe each position with its hypothetical P&L."""
    return pnl.select(item="position_id", detail=_descriptions(labels, desk), amount="hypothetical")


def _descriptions(labels: pl.DataFrame, explained_desk: str) -> pl.Series:
    desk = pl.col("desk").cast(pl.String)
    attributes = (f"{name} " + pl.col(column_of(name)) for name in attributes_in(labels.columns))
    parts = pl.col("type").cast(pl.String), pl.when(desk != explained_desk).then(desk), *attributes
    return labels.select(pl.concat_str(parts, separator=", ", ignore_nulls=True)).to_series()


def source_items(sources: pl.DataFrame, further: pl.DataFrame | None) -> pl.DataFrame:
    """Return the sources of realised P&L that are not zero."""
    amounts = sources.select(pl.selectors.float()).unpivot().rows()
    amounts += [] if further is None else further["source", "pnl"].rows()
    rows = [(word("source", name, name), "", pnl) for name, pnl in amounts if abs(pnl) >= 0.005]
    return pl.DataFrame(rows, ITEMS, orient="row")


def with_rest(items: pl.DataFrame, total: float, measure: str) -> pl.DataFrame:
    """Add an item for what the others leave of a total."""
    items = items.filter(pl.col("amount").abs() >= 0.005)
    if abs(rest := total - float(items["amount"].sum())) < 0.005:
        return items
    usual = "non-linear effects" if len(items) else "time, payments and exchange rates"
    row = REST, _REST_DETAILS.get(measure, usual), rest
    return pl.concat([items, pl.DataFrame([row], ITEMS, orient="row")])


def model_items(causes: Sequence[str], amount: float) -> pl.DataFrame:
    """Return one item for the model's part, whose causes cannot be told apart."""
    detail = "; ".join(causes) or "another version of zinsrisk, or other quotes"
    return pl.DataFrame([("model", detail, amount)] if amount else [], ITEMS, orient="row")


def change_sentences(
    title: str,
    measure: str,
    dates: tuple[date, date],
    values: tuple[float, float],
    parts: Mapping[str, float],
    items: pl.DataFrame,
    matured: Sequence[str],
) -> list[str]:
    """Return sentences on a figure's change, its three parts and the largest cause of each."""
    change, (first, last) = values[1] - values[0], map(short_amount, values)
    moved = f"{'rose' if change > 0 else 'fell'} by {short_amount(abs(change))}"
    sentences = [
        f"{measure_name(measure)} of {title} {moved if round(change, 2) else 'did not change'}, "
        f"from {first} on {dates[0]} to {last} on {dates[1]}.",
        f"Trades account for {signed(parts['trades'])}, the market and time for "
        f"{signed(parts['market'])}, and changes of model for {signed(parts['model'])}.",
    ]
    trades = items.filter(part="trades")
    if len(trades) == 1:
        sentences.append(f"The only trade with an effect is {_named(trades)}.")
    elif len(trades):
        sentences.append(
            f"Of {len(trades):,} trades with an effect, the largest is {_named(trades)}."
        )
    else:
        sentences.append("No trade has had an effect.")
    market = items.filter(pl.col("item") != REST, part="market")
    # An item that others offset is not what has moved the figure.
    if len(market) and parts["market"] / market["amount"][0] > _LEAST_SHARE:
        sentences.append(f"In the market, the largest effect is that of {_named(market)}.")
    if matured:
        sentences.append(f"{first_few(matured)} matured, which counts as time.")
    if len(model := items.filter(part="model")):
        sentences.append(f"The model's part comes from {model['detail'][0]}.")
    return sentences


def breach_sentences(
    breaches: Sequence[Mapping[str, Any]],
    desk: str,
    slice_name: str | None,
    measure: str,
    first_date: date,
) -> tuple[list[str], list[str]]:
    """Return a sentence on a breach of the explained figure, and notes on the other breaches."""
    own, others = [], []
    for row in breaches:
        is_own = (row["desk"], row["slice"], row["measure"]) == (desk, slice_name, measure)
        is_new = (row["breach_since"] or row["as_of"]) == row["as_of"]
        if is_own:
            is_below = row["lower_limit"] is not None and row["value"] < row["lower_limit"]
            bound = short_amount(row["lower_limit" if is_below else "limit_value"])
            unit = f"% of {row['percent_of']}" if row["percent_of"] else ""
            picks = filter(None, (row[name] for name in ("currency", "curve", "tenor")))
            since = "" if is_new else f" since {row['breach_since']}"
            own.append(
                f"It is in breach of its limit of {' for '.join([bound + unit, *picks])}{since}."
            )
            if row["percent_of"] in ("pv", "assets") and row["earlier_base"] is not None:
                own.append(
                    f"That base went from {short_amount(row['earlier_base'])} to "
                    f"{short_amount(row['base_value'])}, "
                    f"which can breach the limit by itself; `zinsrisk explain {shlex.quote(desk)} "
                    "--measure pv "
                    f"--date {row['as_of']}` says why."
                )
        is_related = (
            (row["desk"], row["slice"]) == (desk, slice_name)
            and row["measure"] not in (*MEASURES, "stop_loss")
            and nearest_measure(row["measure"]) == measure
        )
        if is_related:
            own.append(_related_breach(row, measure))
        if not ((is_own or is_related) and is_new) and (
            slice_name is None or row["slice"] == slice_name
        ):
            name = " ".join(filter(None, (row["desk"], row["slice"], row["measure"])))
            command = why_command(row, first_date)
            topic = "first day" if command == explain_command(row) else "positions"
            others.append(f"{name} is in breach; for its {topic}, see `{command}`")
    return own, others[:_MOST_BREACHES]


def _related_breach(row: Mapping[str, Any], measure: str) -> str:
    """Say how a figure in breach has moved, when only a related `measure` can be explained."""
    picks = filter(
        None, (row[name] for name in ("currency", "curve", "bucket", "tenor", "scenario"))
    )
    name, value, earlier = " ".join([row["measure"], *picks]), row["value"], row["earlier_value"]
    unit = f"% of {row['percent_of']}" if row["percent_of"] else ""
    start = "is" if earlier is None else f"went from {short_amount(earlier)} to"
    moved = f"Its {name} {start} {short_amount(value)}{unit}, in breach of a limit."
    if row["measure"] in _RELATIVE and row["benchmark"]:
        command = explain_command({**row, "desk": row["benchmark"], "breach_since": None})
        return (
            f"{moved} That figure also moves with the benchmark, which the parts below leave out; "
            f"`{command}` explains the benchmark."
        )
    return f"{moved} The parts below are those of {measure}, and may not be all that moved it."


def pnl_sentences(
    title: str,
    dates: tuple[date, date],
    pnl: Mapping[str, float],
    var: float | None,
    items: pl.DataFrame,
) -> list[str]:
    """Return sentences on a day's P&L, on the VaR that was forecast, and on the largest causes."""
    hypothetical = pnl["hypothetical"]
    others = [
        f"{kind} P&L was {signed(pnl[kind])}" for kind in ("realised", "reported") if kind in pnl
    ]
    sentences = [
        f"The positions that {title} held on {dates[0]} "
        f"{'gained' if hypothetical >= 0 else 'lost'} "
        f"{short_amount(abs(hypothetical))} from the market's move to {dates[1]} (hypothetical "
        "P&L)."
    ]
    sentences += [f"The {' and the '.join(others)}."] * bool(others)
    if var is not None:
        beyond = [kind for kind, amount in pnl.items() if -amount > var]
        verdict = (
            f"which the {' and the '.join(beyond)} loss exceeded"
            if beyond
            else "and was not exceeded"
        )
        sentences.append(f"VaR was {short_amount(var)}, {verdict}.")
    for part, noun in (("risk factors", "risk factor"), ("positions", "position")):
        if len(rows := items.filter(pl.col("item") != REST, part=part)):
            sentences.append(f"The {noun} with the largest effect is {_named(rows)}.")
    return sentences


def _named(items: pl.DataFrame) -> str:
    """Return the first item with its details and its amount."""
    item = items.row(0, named=True)
    detail = f" ({item['detail']})" if item["detail"] else ""
    return f"{item['item']}{detail}, with {signed(item['amount'] or 0.0)}"
