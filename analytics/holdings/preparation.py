"""Check the positions of a date once, and prepare them for valuation."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas import terms
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message, json_of
from ...schemas.validation import REASON_JSON, reason_columns
from ..parameters.parameters import Parameters
from ..portfolio.desks import Desks
from ..portfolio.parts import in_common_codes, split
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from .checks import check_terms, extra_columns
from .portfolio_builder import build_portfolio
from .warnings import term_warnings

A = TypeVar("A", bound=NDArray[Any])
_LABELS = (
    *(terms.AS_OF, terms.DESK, terms.POSITION_ID, terms.TYPE),
    *(terms.CURRENCY, terms.BOOK, terms.PRODUCT, terms.CURVE),
)
_CATEGORICAL_LABELS = [
    term.name for term in _LABELS if term not in (terms.AS_OF, terms.POSITION_ID)
]


@dataclass(frozen=True)
class Holdings:
    """The checked positions of a date, as a portfolio in one or more parts.

    `labels` has the id, desk and other names of each position, in the order of `Portfolio.row`.
    `rejected` lists the positions that failed a check and are not in the portfolio.
    """

    parts: list[Portfolio]
    labels: pl.DataFrame
    rejected: pl.DataFrame
    warnings: tuple[DataWarning, ...] = ()
    """Warnings about terms that may not mean what the user thinks."""

    @property
    def book(self) -> Portfolio:
        """Return the portfolio. The holdings must have a single part."""
        [book] = self.parts
        return book

    def column(self, select: Callable[[Portfolio], A]) -> A:
        """Return the array that `select` takes from each part, joined in the order of `labels`."""
        whole = np.empty(len(self.labels), select(self.parts[0]).dtype)
        for part in self.parts:
            whole[part.row] = select(part)
        return cast(A, whole)

    def rejections(self, rejections: list[Rejection]) -> pl.DataFrame:
        """Return the positions that failed a check, and those that valuation has rejected."""
        late = (
            self.labels[rejection.rows].with_columns(
                column=pl.lit(rejection.column),
                value=pl.lit(None, pl.String),
                **_reason_columns(rejection),
            )
            for rejection in rejections
        )
        parts = [self.rejected, *(rows.select(self.rejected.columns) for rows in late)]
        return pl.concat(parts, how="vertical_relaxed")


def _reason_columns(rejection: Rejection) -> Mapping[str, pl.Expr | pl.Series]:
    if isinstance(reasons := rejection.reasons, str):
        return reason_columns(reasons)
    as_json = pl.Series([json_of(reason) for reason in reasons], dtype=pl.String)
    return {"reason": pl.Series(reasons, dtype=pl.String), REASON_JSON: as_json}


def prepare(
    positions: pl.DataFrame, parameters: Parameters, desks: Iterable[str] = (), warns: bool = False
) -> Holdings:
    """Check validated rows of positions, and return them as holdings.

    `desks` appear in the results even if they hold nothing. Looking for doubtful terms takes time,
    so it is done only if `warns` is true.
    """
    carried = extra_columns(positions)
    if "line" not in positions.columns:
        positions = positions.with_row_index("line", offset=1)
    good, rejected = check_terms(positions, parameters)
    if "file_id" in carried and good["file_id"].n_unique() > 1:
        good, repeated = _without_repeats(good)
        rejected = pl.concat([rejected, repeated.select(rejected.columns)])
    tree = Desks([*desks, *positions[terms.DESK.name].unique()], parameters.benchmark_desks)
    book = build_portfolio(good, tree, parameters)
    labels = good.select("line", *(term.name for term in _LABELS), *carried)
    warnings = term_warnings(positions, good, book, parameters) if warns else ()
    return Holdings([book], labels, rejected, tuple(warnings))


def prepare_in_parts(
    blocks: Iterable[pl.DataFrame],
    parameters: Parameters,
    desks: list[str],
    warns: bool = False,
) -> Holdings:
    """Do what `prepare` does one block at a time, which takes much less memory.

    Each block holds whole desks, and `desks` lists the desks of all blocks.
    """
    parts, labels, rejected, warnings = [], [], [], []
    for block in map(partial(_prepare_block, parameters, desks, warns), blocks):
        parts += [replace(part, row=part.row + sum(map(len, labels))) for part in block.parts]
        labels.append(block.labels)
        rejected.append(block.rejected)
        warnings += block.warnings
    if len(labels) > 1:
        parts = in_common_codes(parts)
    return Holdings(parts, pl.concat(labels), pl.concat(rejected), tuple(warnings))


def _prepare_block(
    parameters: Parameters, desks: list[str], warns: bool, positions: pl.DataFrame
) -> Holdings:
    holdings = prepare(positions, parameters, desks, warns)
    labels = holdings.labels.cast(dict.fromkeys(_CATEGORICAL_LABELS, pl.Categorical))
    return replace(holdings, parts=split(holdings.book), labels=labels)


def _without_repeats(positions: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the positions without duplicates, and the duplicates as rejections.

    Where two files give a desk the same id, the file that was loaded first counts. An id that is
    only a line number gets its file's number appended instead, unless the notionals agree too.
    """
    key = (terms.DESK.value, terms.POSITION_ID.value)
    ids = terms.POSITION_ID.value
    file = pl.col("file_id")
    first_file, is_line = file.min().over(key), ids == pl.col("line").cast(pl.String)
    if positions.select(is_line.any()).item():
        is_other = (
            is_line & (file != first_file) & (file == file.min().over(*key, terms.NOTIONAL.value))
        )
        apart = pl.when(is_other).then(pl.format("{} of file {}", ids, file)).otherwise(ids)
        positions = positions.with_columns(apart.alias(terms.POSITION_ID.name))
    is_repeat = positions.select(pl.col("file_id") != first_file).to_series()
    repeated = positions.filter(is_repeat).with_columns(
        column=pl.lit(terms.POSITION_ID.name),
        value=terms.POSITION_ID.value,
        **reason_columns(Message("position_id_in_earlier_file")),
    )
    return positions.filter(~is_repeat) if len(repeated) else positions, repeated
