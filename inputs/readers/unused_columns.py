"""Drafts what becomes of the columns of an export that match no term of a position."""

import re

from ...schemas.text import listed
from .column_matcher import PRICES
from .column_names import candidate_columns, value_changing_term
from .draft import Draft
from .export_column import ExportColumn

_DESCRIBES = (
    r"\b(name|desc\w*|comments?|remarks?|bezeichnung|bemerkung|kommentar|issuer|emittent|officer"
    r"|branch|filiale|sector|country|rating|ticker|sedol|wkn|customer|counterparty|kunde)$"
)
_RESULT = (
    r"(market|mkt|fair|book) val|marktwert|kurswert|buchwert|\bweight\b|gewicht|accrued|stückzins"
    r"|duration|convexity|yield|rendite|\byt[mwc]\b|dv01"
)
"""Matches the figures that follow from a position's terms."""
_TERM_IN_CELLS = (
    r"(?i)^(dirty|callable|putt?able|kündbar|float\w*|variab\w*|annuit\w*|amorti\w*|linear"
    r"|short|liabilit\w*|passiv\w*|payer|inflation.*|index.linked|perpetual)$"
)
_SHOWN_CELLS = 3


def draft_unused_columns(
    draft: Draft, unused: list[ExportColumn], found: dict[str, ExportColumn]
) -> None:
    """Ignore the unused columns, each with a comment unless it is known to change no value.

    One that probably changes the value stays unmapped, so that every run warns of it.
    """
    has_price = not {*found, *draft.compute}.isdisjoint(PRICES)
    for column in unused:
        terms = candidate_columns(column.name)
        rival = next((term for term in terms if term in found), None)
        is_term = value_changing_term(column.name) or column.any_match(_TERM_IN_CELLS)
        if is_term or ("dirty_price" in terms and not has_price):
            draft.remarks.append(f"'{column.name}' is not mapped, but may change the value.")
        elif _is_harmless(column, terms) or (rival and column.cells.equals(found[rival].cells)):
            draft.columns[column.name] = ""
        elif rival:
            draft.add_column(column.name, "", f"Or is this {rival}, and not '{found[rival].name}'?")
        else:
            cells = listed(column.distinct[:_SHOWN_CELLS].to_list())
            draft.add_column(column.name, "", f"Does it change the value? It has {cells}.")


def _is_harmless(column: ExportColumn, terms: list[str]) -> bool:
    is_label = terms[:1] in (["position_id"], ["desk"])
    return is_label or bool(re.search(f"{_DESCRIBES}|{_RESULT}", column.words))
