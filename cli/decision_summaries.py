"""The output of the decision commands: a few rounded tables, and a concluding sentence."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from ..analytics.decisions.comparison import HEADLINES
from ..analytics.limits.measures import DIMENSIONS
from ..decisions.stored_date import Answer
from ..decisions.stress_tests import Reversal, Stress
from ..decisions.trade_proposals import Hedge, Optimum, Proposal
from ..decisions.what_if import WhatIf
from ..schemas.tenors import tenor_years
from ..schemas.text import first_few
from .options import DONE, INCOMPLETE, FormatName
from .output import Amount, one_line, print_frame, print_json, print_table, short_amount

AnswerT = TypeVar("AnswerT", bound=Answer)
_TITLES = ("PV", "DV01", "Mod. dur.", "Dur. gap", "ZP", "VaR", "ES")
_MOST_TENORS_ACROSS = 14
_REMOVED_SHARE = 0.01
"""An exposure counts as removed below this share of the largest exposure before the hedge."""


def show(
    answer: AnswerT,
    format_name: FormatName,
    as_table: Callable[[AnswerT], None],
    written: Path | None = None,
) -> int:
    """Print an answer in a format, with its notes on standard error, and return the exit status.

    `as_table` prints the table format. `written` is the file that the trades were written to.
    """
    if format_name == "json":
        fields = vars(answer).items()
        print_json({k: v.to_dicts() if isinstance(v, pl.DataFrame) else v for k, v in fields})
    elif format_name == "csv":
        print_frame(_as_one_frame(answer), "csv")
    else:
        as_table(answer)
    return show_notes(answer, written)


def show_notes(answer: Answer, written: Path | None = None) -> int:
    """Print an answer's notes and incomplete desks on standard error; return the exit status."""
    sys.stdout.flush()
    incomplete = [f"{desk} is incomplete: {why}" for desk, why in answer.incomplete.items()]
    wrote = [f"wrote {written}; `zinsrisk whatif` shows its effect on every limit"] * bool(written)
    for note in (*answer.notes, *incomplete, *wrote):
        print(f"zinsrisk: {one_line(note)}", file=sys.stderr)
    return INCOMPLETE if incomplete else DONE


def _as_one_frame(answer: Answer) -> pl.DataFrame:
    """Return all of an answer's tables as one frame, in which the column `table` names the source.

    The scalar figures of a proposal or a reverse stress test come first, as the table `summary`.
    """
    fields = vars(answer).items()
    single = {k: v for k, v in fields if isinstance(v, float | int | str) and k != "currency"}
    tables = {"summary": pl.DataFrame([single])} if isinstance(answer, Proposal | Reversal) else {}
    tables |= {k: v for k, v in fields if isinstance(v, pl.DataFrame) and len(v)}
    if isinstance(answer, Proposal):
        tables["binding"] = pl.DataFrame({"constraint": answer.binding}, {"constraint": pl.String})
    parts = (
        rows.with_columns(table=pl.lit(name), as_of=answer.as_of) for name, rows in tables.items()
    )
    return pl.concat(parts, how="diagonal_relaxed").select(
        "table", "as_of", pl.exclude("table", "as_of")
    )


def _print_paragraph(text: str) -> None:
    print(f"\n{one_line(text)}")


def _table(columns: tuple[str, ...], rows: list[Any]) -> None:
    if rows:
        print()
        print_table(columns, rows)


def _caveat(answer: Answer) -> str:
    """Return a sentence that warns of incomplete figures, or nothing if the book is complete."""
    return " The book is incomplete, and so are these figures." if answer.incomplete else ""


def show_whatif(answer: WhatIf) -> None:
    """Print the figures and limits before and after each file of trades, and any comparison."""
    print(one_line(f"What if, on {answer.as_of}, in {answer.currency}"))
    for (name,), figures in answer.figures.group_by("strategy", maintain_order=True):
        _print_paragraph(
            f"{'After the removal' if name == 'removal' else f'Trades in {name}'}; desks that are "
            "not shown stay as they are"
        )
        rows, traded = [], figures.filter(pl.col("is_traded") | (pl.col("desk") == "TOTAL"))
        for (desk,), desk_figures in traded.group_by("desk", maintain_order=True):
            for when in ("before", "after"):
                rows.append(
                    [desk * (when == "before"), when, *map(short_amount, desk_figures[when])]
                )
        _table(("Desk", "", *_TITLES), rows)
        desks = set(traded["desk"])
        limits = answer.limits.filter(strategy=name).to_dicts() if len(answer.limits) else []
        _table(
            ("Limit", "Bound", "Before", "After", "Status before", "Status after"),
            [_limit_row(row) for row in limits if _is_of_interest(row, desks)],
        )
        total = figures.filter(desk="TOTAL").row(HEADLINES.index("zp"), named=True)
        change = f"from {short_amount(total['before'])} to {short_amount(total['after'])}"
        zp = "There is no total ZP." if total["after"] is None else f"Total ZP goes {change}."
        _print_paragraph(f"{zp} {_limit_verdict(limits)}{_caveat(answer)}")
    if answer.strategies is not None:
        _show_strategies(answer.strategies, answer.forecast)


def _is_of_interest(limit: dict[str, Any], traded_desks: set[str]) -> bool:
    """Return whether a limit needs attention, or is one that the trades may have touched."""
    is_untouched = limit["slice"] and short_amount(limit["value_before"]) == short_amount(
        limit["value_after"]
    )
    return limit["status_after"] != "ok" or (limit["desk"] in traded_desks and not is_untouched)


def _limit_name(row: dict[str, Any]) -> str:
    dimensions = {name: row[name] for name in DIMENSIONS if row[name] is not None}
    if "model" in dimensions:
        dimensions |= {
            "horizon_days": f"{row['horizon_days']}-day",
            "confidence": f"{100 * row['confidence']:g}%",
        }
    if "percent_of" in dimensions:
        dimensions["percent_of"] = f"in % of {row['percent_of']}"
    return " ".join([row["desk"], row["measure"], *dimensions.values()])


def _limit_row(row: dict[str, Any]) -> list[str]:
    def status(when: str) -> str:
        used = row[f"utilisation_pct_{when}"]
        return row[f"status_{when}"] + ("" if used is None else f" {used:z.0f}%")

    lower = "" if row["lower_limit"] is None else f"{short_amount(row['lower_limit'])} to "
    values = map(short_amount, (row["value_before"], row["value_after"]))
    bound = Amount(lower + short_amount(row["limit_value"]))
    return [_limit_name(row), bound, *values, status("before"), status("after")]


def _limit_verdict(limits: list[dict[str, Any]]) -> str:
    """Return sentences that name the limits in breach, unconfirmed or no longer in breach."""
    verdicts: dict[str, list[str]] = {}
    for row in limits:
        was, now = row["status_before"], row["status_after"]
        if now == "breach":
            verdict = "Still in breach" if was == "breach" else "Newly in breach"
        elif now == "incomplete":
            verdict = "Not confirmed, as the book is incomplete"
        elif was == "breach":
            verdict = "No longer in breach"
        else:
            continue
        verdicts.setdefault(verdict, []).append(_limit_name(row))
    sentences = " ".join(f"{verdict}: {first_few(names)}." for verdict, names in verdicts.items())
    return sentences or ("Every limit is kept." if limits else "No limit is set.")


def _show_strategies(strategies: pl.DataFrame, forecast: str | None) -> None:
    """Print each strategy's gain and loss, and name those that no other strategy dominates."""
    _print_paragraph(f"Strategies against closing everything now, with the forecast {forecast}")
    _table(
        ("Strategy", "Gain if right", "Loss if wrong", "Worst case", "Dominated"),
        [
            (name, short_amount(gain), short_amount(loss), failure, "yes" if is_dominated else "")
            for name, gain, loss, failure, is_dominated in strategies.iter_rows()
        ],
    )
    kept = strategies.filter(~pl.col("is_dominated")).sort("loss")["strategy"].to_list()
    if len(kept) == 1:
        return _print_paragraph(
            f"{kept[0]} is the best: no other strategy gains more or loses less."
        )
    _print_paragraph(
        f"The choice lies between {first_few(kept)}, from the safest to the most gainful."
    )


def show_stress(answer: Stress) -> None:
    """Print each desk's value and P&L in a stress scenario."""
    print(one_line(f"Scenario {answer.scenario} on {answer.as_of}, in {answer.currency}"))
    _table(
        ("Desk", "PV", "P&L", *["CSRBB"] * ("csrbb_pnl" in answer.desks), "Complete"),
        [
            (desk, *map(short_amount, (pv, pnl, *csrbb)), "yes" if is_complete else "NO")
            for desk, pv, pnl, is_complete, *csrbb in answer.desks.iter_rows()
        ],
    )
    desk, _, pnl, *_ = answer.desks.row(0)
    if pnl is None:
        return _print_paragraph(f"{desk} has no figure in this scenario.")
    _print_paragraph(
        f"{desk} {'loses' if pnl < 0 else 'gains'} {short_amount(abs(pnl))}.{_caveat(answer)}"
    )


def _chance(percent: float) -> str:
    return f"{percent:.2g}%" if percent >= 0.001 else "under 0.001%"


def show_reversal(answer: Reversal) -> None:
    """Print the moves that a reverse stress test found, and how likely they are."""
    loss, source = short_amount(answer.loss), f", the {answer.limit}" if answer.limit else ""
    print(one_line(f"What loses {answer.desk} {loss} {answer.currency}{source}, on {answer.as_of}"))
    termed = answer.moves.drop_nulls("tenor")
    tenors, rows = sorted(set(termed["tenor"]), key=tenor_years), []
    for (name, unit), series in termed.group_by("name", "unit", maintain_order=True):
        moves = {tenor: f"{move:+z.0f}" for tenor, move in series.select("tenor", "move").rows()}
        cells = (Amount(moves.get(tenor, "")) for tenor in tenors)
        rows.append((f"{name}, {unit.replace('pct', '%')}", *cells))
    header = ("Most likely move", *tenors)
    if len(tenors) > _MOST_TENORS_ACROSS:
        header, *rows = zip(header, *rows, strict=True)
    _table(header, rows)
    for row in answer.moves.filter(pl.col("tenor").is_null()).iter_rows(named=True):
        against = f" against {answer.currency}" if row["kind"] == "fx" else ""
        unit = "%" if row["unit"] == "pct" else f" {row['unit']}"
        print(f"{row['name']}{against}: {row['move']:+.1f}{unit}")
    _table(
        ("Parallel move", "Standard deviations", "Scenarios that go as far"),
        [
            (f"{move:+,.0f} bp", Amount(f"{min(distance, 999):.1f}"), Amount(f"{share:.2g}%"))
            for move, distance, share in answer.parallel.iter_rows()
        ],
    )
    if answer.parallel.is_empty():
        _print_paragraph("No parallel move of up to 2,000 bp loses that much.")
    if answer.distance_sd is None or answer.normal_probability_pct is None:
        return _print_paragraph(
            f"No move within 50 standard deviations loses that much.{_caveat(answer)}"
        )
    share = f"{answer.scenario_share_pct:.2g}%" if answer.scenario_share_pct else "None"
    _print_paragraph(
        f"The most likely move is one of {answer.distance_sd:.1f} standard deviations over "
        f"{answer.horizon_days} business day{'s' * (answer.horizon_days > 1)}: a chance of "
        f"{_chance(answer.normal_probability_pct)} if moves are normal."
    )
    print(f"{share} of the {answer.model} model's scenarios lose as much.{_caveat(answer)}")


def _show_trades(answer: Proposal, title: str) -> None:
    print(one_line(f"{title} {answer.desk} on {answer.as_of}, in {answer.currency}"))
    _table(
        ("Instrument", "Type", "Desk", "Notional", "", "Maturity", "Rate %", "Cost"),
        [
            (
                *(row["instrument"], row["type"], row["desk"], Amount(f"{row['notional']:+,.0f}")),
                *(row["currency"], row.get("maturity_date")),
                Amount("" if row.get("rate_pct") is None else f"{row['rate_pct']:.3f}"),
                short_amount(row["cost"]),
            )
            for row in answer.trades.iter_rows(named=True)
        ],
    )


def _conclude(answer: Proposal, *sentences: str) -> None:
    """Print a proposal's cost and effect on ZP, any `sentences`, and the binding constraints."""
    before, after = short_amount(answer.zp_before), short_amount(answer.zp_after)
    count = len(answer.trades)
    if not count:
        _print_paragraph(f"No trade is proposed; ZP stays at {before}.{_caveat(answer)}")
    else:
        trades = "one trade" if count == 1 else f"{count} trades"
        effect = f"ZP goes from {before} to {after}"
        if answer.zp_after is None:
            effect = "there is too little history for a ZP, or there are too few scenarios"
        _print_paragraph(
            f"With {trades}, at a cost of {short_amount(answer.cost)}, {effect}.{_caveat(answer)}"
        )
    binding = f"What binds: {first_few(answer.binding)}." if answer.binding else ""
    for sentence in filter(None, (*sentences, binding)):
        print(one_line(sentence))


def show_hedge(answer: Hedge) -> None:
    """Print a hedge's trades, and the exposures before and after them."""
    _show_trades(answer, f"Hedge by {answer.method.replace('-', ' ')} of")
    before, after = pl.col("dv01_before").abs(), pl.col("dv01_after").abs()
    shown = answer.exposures.filter(pl.max_horizontal(before, after) >= 0.005)
    _table(
        ("Exposure", "DV01 before", "DV01 after"),
        [(f"{money} {name}", *map(short_amount, dv01)) for money, name, *dv01 in shown.iter_rows()],
    )
    left = shown.filter(after > _REMOVED_SHARE * before.max()).sort(after, descending=True)
    names = [f"{currency} {name}" for currency, name, *_ in left.iter_rows()]
    unmet = f"These instruments, bounds and lots cannot remove: {first_few(names)}."
    eve = ""
    if answer.eve_limit is not None:
        eve = (
            f"The worst loss of economic value goes from {short_amount(answer.eve_loss_before)} to "
            f"{short_amount(answer.eve_loss_after)}; the limit is {short_amount(answer.eve_limit)}."
        )
    _conclude(answer, eve, unmet if names and answer.method != "risk" else "")


def show_optimum(answer: Optimum) -> None:
    """Print an optimum's trades, its frontier, and the check of its ZP on fresh scenarios."""
    _show_trades(answer, "Optimum of")
    _table(
        ("ZP limit", "ZP", "Expected gain"),
        [
            [
                *map(short_amount, row[:2]),
                short_amount(row[2]) if row[1] is not None else Amount("cannot be met"),
            ]
            for row in answer.frontier.iter_rows()
        ],
    )
    gains = f"from {short_amount(answer.gain_before)} to {short_amount(answer.gain_after)}"
    verdict = "holds within sampling error" if answer.is_confirmed else "is NOT confirmed"
    _conclude(
        answer,
        f"The expected gain over the horizon goes {gains}, net of funding and costs.",
        f"On fresh scenarios ZP is {short_amount(answer.fresh_zp)}, with a standard error of "
        f"{short_amount(answer.standard_error)}: the limit of {short_amount(answer.zp_limit)} "
        f"{verdict}.",
    )
