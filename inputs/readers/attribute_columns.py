"""Read the attributes of a position file, for its good rows and its rejected ones."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...schemas import terms
from ...schemas.attributes import BUILT_IN, column_of
from ...schemas.text import by_distinct, name_key, only_where, trimmed
from ...schemas.validation import Rejections
from ..formats.grid import Row
from .column_types import as_text, unwrapped


def attribute_places(
    header: Row, attributes: Sequence[str], places: Mapping[str, int], renamed: Mapping[str, str]
) -> dict[str, int]:
    """Return the index of each attribute that the header names, and that no mapping fills.

    A column that the mapping ignores, or gives to another attribute, is not taken.
    """
    mapped = {name_key(theirs) for theirs, ours in renamed.items() if ours in ("", *attributes)}
    index_of = {name_key(cell): n for n, cell in reversed([*enumerate(header.cells)]) if cell}
    return {
        name: index_of[key]
        for name in attributes
        if name not in places and (key := name_key(name)) in index_of and key not in mapped
    }


def attribute_columns(cells: Mapping[str, pl.Series], attributes: Sequence[str]) -> list[pl.Series]:
    """Return the text of each attribute that a file has, under its name in a frame of positions.

    Only an empty cell counts as missing, because `NA` and `-` may be codes.
    """

    def tidied(texts: pl.Series) -> pl.Series:
        texts = texts.str.replace_all(r"[\x00-\x1f\x7f]+", " ").str.normalize("NFC")
        return unwrapped(trimmed(texts))

    return [
        by_distinct(as_text(cells[name]), tidied).alias(column_of(name))
        for name in attributes
        if name in cells
    ]


def readable_attributes(
    rows: pl.DataFrame, attributes: Sequence[str], rejections: Rejections, is_shifted: pl.Series
) -> pl.Series:
    """Return, as JSON, the attributes of each rejected row that can be trusted.

    They tell which slices the row might belong to. A row with too many fields has none.
    """
    is_told = rejections.fails_anywhere(rows.height) & ~is_shifted
    unknown = pl.repeat(None, rows.height, dtype=pl.String, eager=True)
    if not is_told.any():
        return unknown
    rows = rows.with_columns(terms.BOOK.value.fill_null("banking"))
    readable = rows.with_columns(
        only_where(~rejections.fails(name, rows.height), rows[name]) for name in BUILT_IN
    )
    return unknown.scatter(
        is_told.arg_true(), attributes_as_json(readable.filter(is_told), attributes)
    )


def attributes_as_json(rows: pl.DataFrame, attributes: Sequence[str]) -> pl.Series:
    """Return each row's built-in and further attributes as a JSON object."""
    empty = pl.repeat(None, rows.height, dtype=pl.String, eager=True)
    cells = {
        name: rows.get_column(column_of(name), default=empty) for name in (*BUILT_IN, *attributes)
    }
    return pl.DataFrame(cells).to_struct().struct.json_encode()
