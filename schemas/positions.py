"""The table of positions: its terms, and the rules that a row must meet whatever its type."""

from collections.abc import Iterable, Mapping

import pandera.polars as pa
import polars as pl

from . import terms
from .columns import choice, rule
from .messages.message import Message
from .tenors import MAX_YEARS, months_in, read_tenor, tenor_parts
from .term import Term
from .text import filled, map_distinct, only_where

TITLE = "Positions"
UNIQUE_KEY = pl.struct(terms.AS_OF.value, terms.DESK.value, terms.POSITION_ID.value)
REPEATED_ID = Message("position_id_repeated")
_PROXY = Message("advice_on_unvalued_types")
_RULES = [
    rule(
        terms.DESK.name,
        terms.DESK.value.str.contains("(?i)^total(/|$)").not_(),
        Message("desk_named_total"),
    ),
    rule(
        terms.MATURITY.name,
        (terms.MATURITY.value <= terms.AS_OF.value.dt.offset_by(f"{MAX_YEARS}y"))
        | terms.IS_PERPETUAL,
        Message("maturity_too_far_after_as_of", years=MAX_YEARS),
    ),
    rule(
        terms.PRICE.name,
        terms.PRICE.value.is_null() | terms.SPREAD.value.is_null(),
        Message("price_given_with_spread"),
    ),
    rule(
        terms.NOTIONAL.name,
        (terms.NOTIONAL.value >= 0) | (terms.SIDE.value != "asset"),
        Message("notional_contradicts_side"),
    ),
    rule(
        terms.TERM_MONTHS.name,
        terms.TERM_MONTHS.value.is_null()
        | pl.coalesce(terms.START.value, terms.MATURITY.value).is_not_null(),
        Message("term_months_without_start_date"),
    ),
    rule(terms.FLOOR.name, terms.FLOOR.value <= terms.CAP.value, Message("floor_above_cap")),
    rule(terms.POSITION_ID.name, UNIQUE_KEY.is_first_distinct(), REPEATED_ID),
]


def completed(rows: pl.DataFrame) -> pl.DataFrame:
    """Fill in the default book, the sign from `side`, and the maturity from `term_months`."""
    notional, maturity = terms.NOTIONAL.value, terms.MATURITY.value
    signed = pl.when(terms.SIDE.value == "liability").then(0.0 - notional.abs()).otherwise(notional)
    rows = rows.with_columns(
        terms.BOOK.value.fill_null("banking"), signed.alias(terms.NOTIONAL.name)
    )
    if not rows[terms.TERM_MONTHS.name].count():
        return rows
    end = terms.START.value.dt.offset_by(pl.format("{}mo", terms.TERM_MONTHS.value))
    return rows.with_columns(
        maturity.fill_null(pl.when(terms.MATURITY_TENOR.value.is_null()).then(end))
    )


def _long_months(text: str) -> str | None:
    """Return the months of a tenor that is longer than a year and can be a reset period."""
    months = tenor_parts(tenor)[0] if (tenor := read_tenor(text.strip())) else 0
    return str(months) if 12 < months <= terms.MAX_RESET_MONTHS else None


def contradictory_resets(cells: Mapping[str, pl.Series]) -> pl.Series:
    """Return the rows that `with_long_resets` has left, as `reset_months` says something else."""
    written = cells.get(terms.RESET_FREQUENCY.name)
    if written is None or written.dtype != pl.String:
        return pl.Series(dtype=pl.Boolean)
    return map_distinct(written, _long_months).is_not_null()


def with_long_resets(cells: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Return a table's cells with each `reset_frequency` of over a year moved to `reset_months`.

    A cell stays where it is, and so is rejected, if `reset_months` says something else.
    """
    written = cells.get(terms.RESET_FREQUENCY.name)
    if written is None or written.dtype != pl.String:
        return dict(cells)

    months = map_distinct(written, _long_months)
    if not months.count():
        return dict(cells)
    stated = filled(cells.get(terms.RESET_MONTHS.name, months).cast(pl.String))
    stated = map_distinct(stated, months_in).fill_null(months)
    return {
        **cells,
        terms.RESET_FREQUENCY.name: only_where((months != stated).fill_null(True), written),
        terms.RESET_MONTHS.name: stated.alias(terms.RESET_MONTHS.name),
    }


class PositionTable:
    """The schema of positions for a set of instrument types, which may add their own terms."""

    def __init__(self, types: Iterable[str], further_terms: Iterable[Term]) -> None:
        self.types = tuple(types)
        self.terms = tuple(dict.fromkeys([*terms.BUILT_IN, *further_terms]))
        for term in self.terms[len(terms.BUILT_IN) :]:
            if term.other_name:
                raise TypeError(f"{term.name}: only the built-in terms can take a tenor or par")
        self.dtypes = pl.Schema(
            [("line", pl.Int64()), *(pair for term in self.terms for pair in term.dtypes.items())]
        )
        """The columns in which positions reach the engine."""
        meaning = str(terms.TYPE.column.description)
        self.schema = pa.DataFrameSchema(
            {term.name: term.column for term in self.terms}
            | {
                terms.TYPE.name: choice(
                    meaning, dict.fromkeys(self.types, ()), required=True, advice=_PROXY
                )
            },
            checks=_RULES,
            title=TITLE,
            description="`inbox/positions/`, one row a position. Which columns a position needs "
            "beside the required ones depends on its type.",
        )
