"""Readers for the files of an immunisation: the candidate bonds and the liabilities to cover."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandera.polars as pa
import polars as pl

from ...schemas.columns import day, number, text
from ...schemas.errors import ZinsriskError
from ..file_contents import Loaded
from ..file_settings import Reading
from ..settings import Settings
from .files import read_file, read_table
from .trades import PROPOSAL_DESK, refuse_rejected, refuse_rows

_NO_CURRENCY = "XXX"

LIABILITIES = pa.DataFrameSchema(
    {
        "maturity_date": day(
            "When it is due: a date, or a tenor such as `5Y`.",
            aliases=("date", "due_date", "maturity", "tenor", "Datum", "Fälligkeit"),
            tenor="maturity_tenor",
            first_year=1970,
        ),
        "amount": number(
            "What is owed.", 0, 1e16, "money", above_low=True, aliases=("Betrag",), required=True
        ),
        "desk": text("Whose it is; all rows count."),
    },
    title="Liabilities",
)


def read_bonds(path: Path, settings: Settings, as_of: date) -> Loaded:
    """Read candidate bonds from a position file that needs only the bonds' terms.

    If the file gives no currency, `currency` is null.
    """
    configured = settings.files.defaults
    defaults = {"desk": PROPOSAL_DESK, "type": "bond", "currency": _NO_CURRENCY, "notional": 100}
    files = settings.files.model_copy(
        update={"defaults": defaults | configured | {"as_of": str(as_of)}}
    )
    loaded = read_file(
        path, "positions", "", settings.model_copy(update={"files": files, "sources": {}})
    )
    refuse_rejected(path, loaded.rejected)
    rows = loaded.rows.with_columns(pl.col("currency").replace(_NO_CURRENCY, None))
    return replace(loaded, rows=rows)


def read_liabilities(path: Path, settings: Settings) -> Loaded:
    """Read liabilities as rows of `line`, `maturity_date` or `maturity_tenor`, and `amount`."""
    # The settings' mapping is for positions, most of whose columns a liability lacks.
    spelling = settings.files.model_dump(exclude={"columns", "values", "defaults", "compute"})
    compute = {
        name: sql for name, sql in settings.files.compute.items() if name in LIABILITIES.columns
    }
    loaded = read_table(path, LIABILITIES, Reading(**spelling, compute=compute))
    refuse_rejected(path, loaded.rejected)
    if "maturity_tenor" not in loaded.rows:
        raise ZinsriskError(f"{path}: the column maturity_date is missing. Add it to the header")
    is_undated = pl.col("maturity_date").is_null() & pl.col("maturity_tenor").is_null()
    refuse_rows(path, loaded.rows.filter(is_undated), "maturity_date", "is required; fill it in")
    return loaded
