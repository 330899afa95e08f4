"""Test the cells of a short column without the fixed cost of several polars queries."""

import re
from collections.abc import Callable
from functools import lru_cache

import polars as pl

_DECIMAL = re.compile(r"-?[0-9]{1,3}[.,][0-9]{1,15}")
_MAX_CACHED_CELLS = 500


def cached_cell_test(
    cells: pl.Series, test: Callable[[pl.Series], pl.Series], result_for_decimals: bool
) -> pl.Series:
    """Return `test(cells)`, using a cache if the column is short.

    `result_for_decimals` is what the test gives for any plain decimal like 4,25, so those cells
    need no test. The other cells, such as names and tenors, tend to be the same in each of many
    daily files, so their result is cached.
    """
    if len(cells) > _MAX_CACHED_CELLS:
        return test(cells)
    texts = cells.to_list()
    others = _cached(test, tuple(text for text in texts if not (text and _DECIMAL.fullmatch(text))))
    return pl.Series(
        cells.name, [others.get(text, result_for_decimals) for text in texts], pl.Boolean
    )


@lru_cache(maxsize=64)
def _cached(
    test: Callable[[pl.Series], pl.Series], texts: tuple[str | None, ...]
) -> dict[str | None, bool]:
    return dict(zip(texts, test(pl.Series(texts, dtype=pl.String)), strict=True)) if texts else {}
