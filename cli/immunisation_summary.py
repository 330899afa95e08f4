"""The output of the command `immunise`: tables and a chart, CSV or JSON."""

import shutil
import sys
from typing import Any

import polars as pl

from ..decisions.immunisation import Immunisation
from .options import FormatName
from .output import Amount, print_frame, print_json, print_table

_MARKERS = {"full": "*", "surplus": "*", "gains_from_fall": "F", "gains_from_rise": "R"}
_MONEY = (
    *("amount", "notional", "end_value", "lowest_end_value", "gain", "assets", "liabilities"),
    *("value", "floor_cost", "cushion", *_MARKERS),
)
_CHART_LINES, _CHART_COLUMNS, _TICKS = 20, (50, 100), 5
_PLAIN_FRAME = str.maketrans("─│┌┐└┘┤├┬┴┼", "-|+++++++++")


def print_immunisation(result: Immunisation, format_name: FormatName, part: str) -> None:
    """Print an immunisation in a format. `part` names the table that the CSV format prints."""
    if format_name == "json":
        print_json(_content(result))
    elif format_name == "csv":
        print_frame(getattr(result, "by_shift" if part == "shifts" else part), "csv")
    else:
        _print_summary(result)


def _content(result: Immunisation) -> dict[str, Any]:
    """Return the result for the JSON format, with holdings and replay nested in each solution."""

    def rows_of_solution(rows: pl.DataFrame, name: str) -> list[dict[str, Any]]:
        return rows.filter(solution=name).drop("solution").to_dicts()

    solutions = []
    for figures in result.solutions.to_dicts():
        name = figures["solution"]
        solution = {"solution": name, "shares": result.shares(name)} | figures
        solution["holdings"] = rows_of_solution(result.holdings, name)
        if result.replay is not None and result.verdicts is not None:
            solution["replay"] = rows_of_solution(result.verdicts, name)[0] | {
                "steps": rows_of_solution(result.replay, name)
            }
        solutions.append(solution)
    return result.figures | {
        "solutions": solutions,
        "by_shift": result.by_shift.to_dicts(),
        "warnings": result.warnings,
    }


def _print_summary(result: Immunisation) -> None:
    figures, has_horizon = result.figures, "floor_value" in result.figures
    print(_heading(figures))
    _print_rounded(result.holdings.filter(pl.col("share") > 0))
    _print_rounded(result.solutions)
    for solution in result.solutions.to_dicts():
        if solution.get("gain", 0) < 0:
            print(f"{solution['solution']} only loses least: no mix of these bonds gains from it.")
        if solution.get("holds_for_any_shift") is False:
            print(
                "Redington's conditions hold for small shifts only; add a shorter or longer bond."
            )
    subject = "End value" if has_horizon else "Value today"
    print(f"\n{subject} after a parallel shift, in points, right after the purchase:")
    _print_rounded(result.by_shift)
    print()
    _print_chart(result.by_shift, figures.get("floor_value"))
    if result.replay is not None and result.verdicts is not None:
        print("\nReplay; the cushion is the value above what the floor costs on that date:")
        _print_rounded(result.replay)
        print()
        for verdict in result.verdicts.to_dicts():
            print(_verdict(verdict))


def _heading(figures: dict[str, Any]) -> str:
    """Return the lines that state the budget, the market, and the floor or the liabilities."""
    budget = " ".join(filter(None, [f"{figures['budget']:,.2f}", figures["currency"]]))
    market = f"curve {figures['curve']}" if figures["curve"] else "a flat rate"
    start = f"{budget} on {market}" + (f", {figures['as_of']}" if figures["as_of"] else "")
    if "floor_value" not in figures:
        return (
            f"{start}.\nThe liabilities are worth {figures['liability_value']:,.2f}, with duration "
            f"{figures['liability_duration']:.4f} "
            f"and M squared {figures['liability_m_squared']:.4f}."
        )
    gain = figures.get("gain_shift_pct")
    return (
        f"{start}: {figures['rate_pct']:.4g}% a year for {figures['horizon_years']:g} years.\n"
        f"The floor is {figures['floor_value']:,.2f}, or {figures['floor_pct']:.4g}% a year."
        + (f" The gain is that from a shift of {gain:g} points." if gain else "")
    )


def _verdict(verdict: dict[str, Any]) -> str:
    """Return a line that says whether a solution's floor held in the replay, and by how much."""
    cushion, day = verdict["cushion"], verdict["last_date"]
    margin = f"{abs(cushion):,.2f} {'short' if round(cushion, 2) < 0 else 'to spare'}"
    outcome = {
        True: "the floor held",
        False: "the floor did NOT hold",
        None: "undecided, as the history ends before the horizon",
    }[verdict["floor_held"]]
    count = verdict["exposed_dates"]
    exposed = f" On {count} dates no bond was long enough to immunise." if count else ""
    return f"{verdict['solution']}: {outcome}; {verdict['value']:,.2f} on {day}, {margin}.{exposed}"


def _print_rounded(rows: pl.DataFrame) -> None:
    print()
    print_table(
        rows.columns,
        [
            [Amount(f"{cell:z,.2f}") if name in _MONEY else cell for name, cell in row.items()]
            for row in rows.with_columns(pl.col(pl.Float64).round(6)).to_dicts()
        ],
    )


def _print_chart(by_shift: pl.DataFrame, floor_value: float | None) -> None:
    """Print a text chart of each solution's value against the shift of rates.

    The lines are drawn with different characters, so that the chart is readable without colour and
    in a log file.
    """
    import plotext

    across = "rate_pct" if "rate_pct" in by_shift else "shift_pct"
    x, figure = by_shift[across].to_list(), plotext.figure
    lines = {"floor": ("-", [floor_value] * len(x))} if floor_value else {}
    lines |= {n: (mark, by_shift[n].to_list()) for n, mark in _MARKERS.items() if n in by_shift}
    plotext.terminal.limit(False, False)
    figure.clear()
    narrowest, widest = _CHART_COLUMNS
    figure.plot_size(min(max(shutil.get_terminal_size().columns, narrowest), widest), _CHART_LINES)
    for marker, values in lines.values():
        figure.draw(figure.signal(x, values, marker=marker).lines())
    heights = [value for _, values in lines.values() for value in values]
    low, span = min(heights), max(max(heights) - min(heights), 0.04)
    ticks = [low + span * step / (_TICKS - 1) for step in range(_TICKS)]
    figure.ruler("y").lim(low, low + span)
    figure.ruler("y").ticks(ticks, [f"{tick:z,.{0 if span > 50 else 2}f}" for tick in ticks])
    marked = x[len(x) // 2 % 2 :: 2]
    figure.ruler("x").ticks(marked, [f"{round(value, 1):zg}" for value in marked])
    figure.label("rate to the horizon, %" if across == "rate_pct" else "shift, points")
    chart = figure.build().string(colorless=True)
    if not (sys.stdout.encoding or "utf").lower().startswith("utf"):
        chart = chart.translate(_PLAIN_FRAME)
    print("\n".join(line.rstrip() for line in chart.splitlines()))
    print("   ".join(f"{marker} {name}" for name, (marker, _) in lines.items()))
