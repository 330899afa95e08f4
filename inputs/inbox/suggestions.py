"""Draft the settings that a file needs in order to load, for `zinsrisk check --suggest`."""

import json
import re
from pathlib import Path

from ...schemas.errors import ZinsriskError
from ...schemas.text import encodable
from ..file_contents import FileRefused
from ..file_settings import Reading
from ..formats.detect import read_grids
from ..layouts.labels import label_within
from ..layouts.table import table_in, upright
from ..readers.files import quote_files_for, read_file, reading_for
from ..readers.mapping_draft import Draft, draft_mapping
from ..readers.sheets import pick_sheet
from ..settings import Settings
from .inspection import classify_file
from .names import printable

_SERIES = ("curves", "fixings", "volatilities")


def suggestion(path: Path, workspace: Path, kind: str | None, name: str | None) -> str:
    """Return draft settings for a file, as TOML. A file of unknown kind is read as positions."""
    try:
        kind, name, settings, _ = classify_file(path, workspace, kind, name)
    except FileRefused:
        kind, name, settings, _ = classify_file(path, workspace, "positions", name)
    if kind in _SERIES:
        return _quote_file_settings(path, kind, name, settings)
    if kind != "positions":
        raise ZinsriskError(f"{path} holds {kind}; only positions and market data can be mapped")
    usual = reading_for(kind, name, settings)
    reading = Reading(
        **usual.model_dump(include={"date_order", "decimal_separator", "encoding", "sheet"})
    )
    try:
        grid = pick_sheet(read_grids(path, reading.encoding), kind, reading)
        return _as_toml(draft_mapping(grid), f"sources.{_key(name or 'default')}", path)
    except FileRefused as refusal:
        raise FileRefused(refusal.cause, refusal.line, str(path)) from None


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + printable(" ".join(encodable(text).split()))


def _as_toml(draft: Draft, table: str, path: Path) -> str:
    """Return a draft mapping as TOML, with each doubt as a comment beside its key."""

    def entries(values: dict[str, str], doubts: str) -> list[str]:
        lines = []
        for key, value in values.items():
            doubt = draft.doubts.get((doubts, key))
            lines.append(
                f"{_key(key)} = {_text(value)}" + (f"  {_comment(doubt)}" if doubt else "")
            )
        return lines

    lines = [_comment(f"A draft for {path.name}. Read the comments, then check the file again.")]
    lines += [*map(_comment, draft.remarks), "", f"[{table}]", *entries(draft.settings, "")]
    parts = {"columns": draft.columns, "compute": draft.compute}
    parts |= {f"values.{name}": values for name, values in draft.values.items()}
    for part, values in (parts | {"defaults": draft.defaults}).items():
        if values:
            lines += ["", f"[{table}.{part}]", *entries(values, part)]
    return "\n".join(lines)


def _quote_file_settings(path: Path, kind: str, name: str, settings: Settings) -> str:
    """Return draft settings for a file of market data, as TOML."""
    files, lines = quote_files_for(kind, name, settings), [f"[{kind}.{_key(name or 'NAME')}.files]"]
    try:
        loaded = read_file(path, kind, name, settings)
    except FileRefused as refusal:
        lines.insert(0, _comment(refusal.cause))
    else:
        if not any(warning.check == "fractions" for warning in loaded.notes.warnings):
            return _comment(f"{path.name} loads as {kind} as it is, and needs no settings.")
        return "\n".join([*lines, 'unit = "fraction"  # Its rates look like 0.0425 for 4.25%.'])
    grids = read_grids(path, files.encoding)
    if len(grids) > 1 and not files.sheet:
        sheets = [_text(grid.notes.how["sheet"]) for grid in grids]
        return "\n".join([*lines, *(f"# sheet = {sheet}" for sheet in sheets)])
    columns = table_in(upright(pick_sheet(grids, kind, files))).columns
    numbers = [column for column in columns if column.holds_numbers]
    cells = [cell for column in numbers for cell in column.distinct[:20]]
    if cells and all(re.match(r"-?0[.,][01]", cell) for cell in cells):
        lines.append('unit = "fraction"  # Its rates look like 0.0425 for 4.25%.')
    lines += ["", lines[1].replace("]", ".columns]")]
    lines += [f'{_key(column.name)} = "date"' for column in columns if column.holds_dates][:1]
    for column in numbers:
        guess = label_within(column.name) or ("value" if len(numbers) == 1 else "TENOR")
        lines.append(f"# {_key(column.name)} = {_text(guess)}  # Its tenor, such as 10Y.")
    return "\n".join(lines)
