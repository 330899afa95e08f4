"""Infers how often the loans of an export pay, from the name and the size of their instalments."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ..file_contents import FileRefused, Notes
from ..file_settings import Reading
from ..formats.grid import Grid
from .draft import Draft
from .export_column import ExportColumn
from .tables import read_positions

_NAMED = {
    r"bi ?weekly|fortnight": 26,
    r"week|woche": 52,
    r"(semi|half) ?(annual|year)|halbj[aä]hr": 2,
    r"quarter|quartal|vierteljähr|trimest": 4,
    r"(?<!semi)(?<!semi )(?<!bi)(?<!bi )month|monat|mensual|\bemi\b": 12,
    r"annual|year|jahres": 1,
}
_FREQUENCIES = (1, 2, 4, 12, 26, 52)
_SAMPLE_LINES, _TOLERANCE = 2000, 0.15


def draft_frequency(draft: Draft, instalment: ExportColumn, grid: Grid, spelling: Reading) -> None:
    """Replace a guessed frequency with the one that the instalments show, or remark on a misfit."""
    loans = _loans(draft, grid, spelling)
    named = next((n for words, n in _NAMED.items() if re.search(words, instalment.words)), None)
    fitting = min(_FREQUENCIES, key=lambda frequency: _misfit(loans, frequency))
    fitting = fitting if _misfit(loans, fitting) < _TOLERANCE else None
    is_guessed = "frequency" in draft.defaults
    if is_guessed:
        reason = (
            f"The name '{instalment.name}' gives the payments a year."
            if named
            else f"So many payments of '{instalment.name}' a year repay the loans."
            if fitting
            else "A guess: payments a year."
        )
        draft.defaults["frequency"] = str(named or fitting or 12)
        draft.doubts["defaults", "frequency"] = reason
    drafted = (named or fitting) if is_guessed else loans["frequency"].to_numpy()
    if fitting and drafted is not None and _misfit(loans, drafted) >= _TOLERANCE:
        draft.remarks.append(
            f"The sizes in '{instalment.name}' fit {fitting} payments a year. Check frequency."
        )


def _loans(draft: Draft, grid: Grid, spelling: Reading) -> pl.DataFrame:
    """Return the first loans that the draft can read, with the years that each has left."""
    names = ("notional", "instalment", "rate_pct", "frequency", "years")
    sample = replace(grid, cells=grid.cells.head(_SAMPLE_LINES), notes=Notes(), text=b"")
    try:
        rows = read_positions(sample, draft.as_reading(spelling)).rows
    except FileRefused:
        return pl.DataFrame(schema=dict.fromkeys(names, pl.Float64))
    years = (pl.col("maturity_date") - pl.col("as_of")).dt.total_days() / 365.25
    loans = rows.with_columns(years=years).select(pl.col(names).cast(pl.Float64)).drop_nulls()
    loans = loans.with_columns(pl.col("notional", "instalment").abs())
    return loans.filter(pl.min_horizontal("notional", "instalment", "frequency", "years") > 0)


def _misfit(loans: pl.DataFrame, frequency: float | np.ndarray) -> float:
    """Return the median of |ln(instalment / annuity)|, or infinity if there are no loans.

    With f payments a year for T years, the annuity is N i / (1 - (1 + i)^(-f T)), where i = r / f.
    """
    if loans.is_empty():
        return np.inf
    notional, instalment, rate_pct, _, years = loans.to_numpy().T
    rate = np.maximum(rate_pct / 100, 1e-6) / frequency
    annuity = notional * rate / (1 - (1 + rate) ** -np.maximum(frequency * years, 1))
    return float(np.median(np.abs(np.log(instalment / annuity))))
