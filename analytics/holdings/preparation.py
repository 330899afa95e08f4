"""The positions in force on a date, checked once and ready for the engine."""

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
from ...schemas.schedules import SCHEDULE
from ...schemas.validation import REASON_JSON, REJECTIONS, reason_columns
from ..instruments.registry import position_table
from ..parameters.parameters import Parameters
from ..portfolio.desks import Desks
from ..portfolio.parts import in_common_codes, split
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from .checks import check_terms
from .portfolio_builder import build_portfolio
from .warnings import term_warnings

A = TypeVar("A", bound=NDArray[Any])
_LABELS = (
    *(terms.AS_OF, terms.DESK, terms.POSITION_ID, terms.TYPE),
    *(terms.CURRENCY, terms.BOOK, terms.PRODUCT, terms.CURVE),
)
_FEW_VALUES = [term.name for term in _LABELS if term not in (terms.AS_OF, terms.POSITION_ID)]


@dataclass(frozen=True)
class Holdings:
    """`labels` has one row for each `Portfolio.row`; `rejected` the positions not in the book."""

    parts: list[Portfolio]
    labels: pl.DataFrame
    rejected: pl.DataFrame
    warnings: tuple[DataWarning, ...] = ()
    """Of terms that may not mean what the user thinks."""

    @property
    def book(self) -> Portfolio:
        """Of holdings that are not in parts."""
        [book] = self.parts
        return book

    def column(self, of: Callable[[Portfolio], A]) -> A:
        """One entry for each row of `labels`."""
        first = of(self.parts[0])
        if len(self.parts) == 1:
            return first
        whole = np.empty(len(self.labels), first.dtype)
        for part in self.parts:
            whole[part.row] = of(part)
        return cast(A, whole)

    def rejections(self, rejections: list[Rejection]) -> pl.DataFrame:
        """The rejected positions, with those that the market of a date could not value."""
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
    """Check validated rows of positions. `desks` are shown even if they hold nothing.

    Looking for doubtful terms takes time, and is done only if it `warns`.
    """
    carried = [
        name for name in positions.columns if name not in (*position_table().dtypes, SCHEDULE)
    ]
    if "line" not in positions.columns:
        positions = positions.with_row_index("line", offset=1)
    good, rejected = check_terms(positions, parameters)
    if "file_id" in carried and good["file_id"].n_unique() > 1:
        good, repeated = _without_repeats(good)
        rejected = pl.concat([rejected, repeated.select(rejected.columns)])
    book = build_portfolio(good, Desks([*desks, *positions[terms.DESK.name].unique()]), parameters)
    labels = good.select("line", *(term.name for term in _LABELS), *carried)
    rejected = rejected.select(*REJECTIONS, *carried)
    warnings = term_warnings(positions, good, book, parameters) if warns else ()
    return Holdings([book], labels, rejected, tuple(warnings))


def prepare_in_parts(
    blocks: Iterable[pl.DataFrame],
    parameters: Parameters,
    desks: list[str],
    warns: bool = False,
) -> Holdings:
    """As `prepare`, in much less memory, for blocks of whole desks. `desks` are those of all."""
    parts, labels, rejected, warnings = [], [], [], []
    for own in map(partial(_in_parts, parameters, desks, warns), blocks):
        parts += [replace(part, row=part.row + sum(map(len, labels))) for part in own.parts]
        labels.append(own.labels)
        rejected.append(own.rejected)
        warnings += own.warnings
    if len(labels) > 1:
        parts = in_common_codes(parts)
    return Holdings(parts, pl.concat(labels), pl.concat(rejected), tuple(warnings))


def _in_parts(
    parameters: Parameters, desks: list[str], warns: bool, positions: pl.DataFrame
) -> Holdings:
    own = prepare(positions, parameters, desks, warns)
    labels = own.labels.cast(dict.fromkeys(_FEW_VALUES, pl.Categorical))
    return replace(own, parts=split(own.book), labels=labels)


def _without_repeats(positions: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Where two files give a desk the same id, the one that was loaded first counts.

    An id that is only the row's line gets its file's number instead, unless the amounts agree too.
    """
    key, ids, file = (
        (terms.DESK.value, terms.POSITION_ID.value),
        terms.POSITION_ID.value,
        pl.col("file_id"),
    )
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
