"""Match a row of a limit file to the figure that it bounds."""

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...schemas.attributes import BUILT_IN, known_attribute, slice_name, slice_parts
from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ..parameters.parameters import Parameters
from ..parameters.risk_measures import risk_measures
from ..portfolio.desks import TOTAL
from ..portfolio.renames import Renames
from .measures import DIMENSIONS, FORECAST_DIMENSIONS, VAR_MEASURES, Limitable, known_dimensions

Row = dict[str, Any]
_TYPO_SIMILARITY = 0.85


@dataclass(frozen=True)
class LimitContext:
    """The settings and desks with which rows of limits are interpreted."""

    parameters: Parameters
    first_days: Mapping[str, int]
    """The first day of each desk that has ever been delivered."""
    warn_pct: float
    attributes: tuple[str, ...] = ()
    renames: Renames = field(default_factory=Renames)
    is_whole: bool = True
    """False if a limit file was refused. Then every limit that is not breached is `incomplete`."""


class Unusable(Exception):
    """A row of limits cannot be applied. The arguments are the column at fault and the reason."""


def matched(
    row: Row, measures: Mapping[str, tuple[Limitable, ...]], context: LimitContext
) -> tuple[Limitable, Row]:
    """Return the figure that a row limits, and the row with its defaults. Or raise `Unusable`."""
    for column, known in ({"measure": measures} | known_dimensions(context.parameters)).items():
        _require_known(row, column, known)
    figure = _figure_of(row, measures[row["measure"]])
    if figure.is_of_banking_book and not context.parameters.is_bank:
        raise Unusable("measure", Message("limit_needs_bank", measure=row["measure"]))
    if row["percent_of"] and figure.is_ratio:
        raise Unusable("percent_of", Message("limit_percent_of_ratio", measure=row["measure"]))
    if row["percent_of"] == "base" and figure.base is None:
        raise Unusable("percent_of", Message("limit_has_no_base", measure=row["measure"]))
    row = row | {"warn_pct": row["warn_pct"] or context.warn_pct}
    if row["slice"] is not None:
        row["slice"] = _known_slice(row["slice"], context.attributes)
    if figure.dimensions == FORECAST_DIMENSIONS:
        row |= _forecast_of(row, context.parameters)
    return figure, row


def refuse_misspelt_desk(desk: str, known: Collection[str]) -> None:
    """Raise `Unusable` if a desk is unknown, and so like a known one that it may be a typo."""
    if desk == TOTAL or desk in known:
        return
    spellings = {name.casefold(): name for name in (TOTAL, *known)}
    similar = difflib.get_close_matches(desk.casefold(), spellings, n=1, cutoff=_TYPO_SIMILARITY)
    if similar:
        raise Unusable("desk", Message("limit_desk_misspelt", nearest=spellings[similar[0]]))


def picks_of(row: Row) -> tuple[str, ...]:
    """Return the dimensions with which a row picks one of a desk's figures."""
    return tuple(name for name in DIMENSIONS if row[name] is not None and name != "percent_of")


def _require_known(row: Row, column: str, known: Collection[str]) -> None:
    """Raise `Unusable` if a row's value in a column is none of the known ones."""
    if row[column] is not None and row[column] not in known:
        similar = difflib.get_close_matches(row[column], list(known), n=1, cutoff=0.5)
        if similar and column != "tenor":  # Any two tenors look alike.
            reason = Message("limit_unknown_near_value", column=column, nearest=similar[0])
        else:
            reason = Message("limit_unknown_value", column=column, known=list(known)[:40])
        raise Unusable(column, reason)


def _figure_of(row: Row, figures: tuple[Limitable, ...]) -> Limitable:
    """Return the first of a measure's figures that takes all that the row picks."""
    picks = picks_of(row)
    for figure in figures:
        if set(picks) <= set(figure.dimensions):
            for dimension in (column.name for column in figure.needs):
                if dimension not in picks:
                    reason = Message("limit_needs_dimension", measure=row["measure"])
                    raise Unusable(dimension, reason)
            return figure
    listed = picks[0]
    for dimension in picks[1:]:
        listed = Message("limit_dimensions", first=listed, last=dimension)
    reason = Message("limit_unfit_dimensions", measure=row["measure"], dimensions=listed)
    raise Unusable(picks[-1], reason)


def _known_slice(text: str, attributes: tuple[str, ...]) -> str:
    """Return a slice's name with its attribute spelt as in the settings."""
    name, value = slice_parts(text)
    if not value:
        raise Unusable("slice", Message("limit_slice_malformed"))
    if attribute := known_attribute(name, attributes):
        return slice_name(attribute, value)
    known = [*dict.fromkeys([*attributes, *BUILT_IN])]
    if similar := nearest(name, known):
        raise Unusable("slice", Message("limit_attribute_misspelt", name=name, nearest=similar))
    raise Unusable("slice", Message("limit_attribute_unknown", name=name, known=known))


def _forecast_of(row: Row, parameters: Parameters) -> Row:
    """Return the model, horizon and confidence of a limit on a forecast.

    Those that the limit leaves empty come from the first computed forecast that matches it, which
    is the headline if that matches. A limit on `es` uses VaR's, unless only ZP has what it names.
    """
    filled = {name: row[name] for name in FORECAST_DIMENSIONS if row[name] is not None}
    measures = ["var"] if row["measure"] in VAR_MEASURES else ["zp"]
    measures += ["zp"] * (row["measure"] == "es")
    figures = [figure._asdict() for name in measures for figure in risk_measures(parameters, name)]
    default = next((figure for figure in figures if filled.items() <= figure.items()), figures[0])
    dimensions = {dimension: default[dimension] for dimension in FORECAST_DIMENSIONS} | filled
    return dimensions | {"confidence": round(dimensions["confidence"], 12)}
