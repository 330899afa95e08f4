"""Read the tables that a user gives to a query beside the history's views."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from ..inputs.file_settings import Spelling
from ..inputs.readers.user_tables import read_user_table, with_identifiers_as_text
from ..inputs.settings import SETTINGS_FILE, load_settings
from ..schemas.errors import ZinsriskError


def read_user_tables(
    workspace: Path, sources: Iterable[tuple[str, str | Path | pl.DataFrame]]
) -> dict[str, pl.DataFrame]:
    """Return each file or frame as a table, by its name. `FILE#SHEET` names a workbook's sheet.

    The workspace's `[files]` settings decide where a file's dates or numbers are ambiguous.
    """
    tables: dict[str, pl.DataFrame] = {}
    for name, source in sources:
        if not name.isidentifier():
            raise ZinsriskError(
                f"'{name}' cannot name a table; use letters, digits and _, and start with a letter"
            )
        if name.casefold() in map(str.casefold, tables):
            raise ZinsriskError(f"two tables are named {name}")
        if isinstance(source, pl.DataFrame):
            tables[name] = with_identifiers_as_text(source)
            continue
        path, sheet = Path(source).expanduser(), None
        if "#" in path.name and not path.exists():
            file_name, _, sheet = path.name.rpartition("#")
            path = path.parent / file_name
        tables[name] = read_user_table(path, _spelling(workspace, sheet))
    return tables


def _spelling(workspace: Path, sheet: str | None) -> Spelling:
    if not (workspace / SETTINGS_FILE).is_file():
        return Spelling(sheet=sheet)
    keys = {"date_order", "decimal_separator", "encoding"}
    return Spelling(sheet=sheet, **load_settings(workspace).files.model_dump(include=keys))
