"""The output of `risk` and `explain`."""

import polars as pl

from ..decisions.explanation_text import signed
from ..decisions.explanations import Explanation
from ..decisions.selection_risk import Risk
from .decision_summaries import show, show_notes
from .options import FormatName
from .output import Amount, one_line, print_frame, print_table, short_amount

_MOST_SLICES = 50
_FIGURES = {
    "notional": "Notional",
    "pv": "PV",
    "dv01": "DV01",
    "cs01": "CS01",
    "zp": "ZP",
    "var": "VaR",
    "es": "ES",
    "zp_contribution": "ZP contr.",
    "var_contribution": "VaR contr.",
}


def show_risk(answer: Risk, format_name: FormatName) -> int:
    """Print the figures of a selection, and return the exit status."""
    if format_name != "table":
        print_frame(answer.rows, format_name)
    elif len(rows := answer.rows):
        print(
            one_line(f"Risk within {rows['desk'][0]} on {answer.as_of}, in {answer.currency}"),
            end="\n\n",
        )
        print_table(
            (rows["attribute"][0] or "", "Positions", *_FIGURES.values(), "Complete"),
            [
                (
                    value or "selection",
                    count,
                    *map(short_amount, figures),
                    "yes" if is_complete else "NO",
                )
                for value, count, is_complete, *figures in rows.head(_MOST_SLICES)
                .select("value", "positions", "is_complete", *_FIGURES)
                .iter_rows()
            ],
        )
        if (more := len(rows) - _MOST_SLICES) > 0:
            print(f"... and {more:,} more with a smaller ZP; --format csv lists all.")
    return show_notes(answer)


def show_explanation(answer: Explanation, format_name: FormatName, top: int) -> int:
    """Print an explanation, and return the exit status."""
    if format_name == "csv":
        print_frame(answer.items, "csv")
        return show_notes(answer)
    return show(answer, format_name, lambda _: _print_explanation(answer, top))


def _print_explanation(answer: Explanation, top: int) -> None:
    """Print the sentences, and the largest items of each part with the sum of the others."""
    print("\n".join(map(one_line, answer.sentences)))
    if answer.incomplete:
        print("The desk is incomplete, so missing positions may appear as trades or as market.")
    rows = []
    for (part,), items in answer.items.group_by("part", maintain_order=True):
        shown = items.head(top + (len(items) == top + 1)).select(pl.exclude("part")).rows()
        if (more := len(items) - len(shown)) > 0:
            shown.append((f"{more:,} others", "", items["amount"].tail(more).sum()))
        title = "Sources (realised)" if part == "sources" else str(part).capitalize()
        rows += [
            (title * (number == 0), item, Amount(signed(amount or 0.0)), detail)
            for number, (item, detail, amount) in enumerate(shown)
        ]
    if rows:
        print()
        print_table(("", "Item", answer.currency, "Detail"), rows)
