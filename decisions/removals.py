"""Find the stored positions that a what-if is to take out."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from ..schemas.errors import ZinsriskError
from ..schemas.misspellings import nearest
from ..schemas.text import first_few

_KEY = ["desk", "position_id"]


def positions_named(
    names: Sequence[str], stored: pl.DataFrame, as_of: date
) -> tuple[pl.DataFrame, list[str]]:
    """Return `desk, position_id` of the named positions, and a note on each leg that goes too.

    A name is a position id, or `DESK:ID`. The legs of one trade can only be removed together.
    `stored` has `desk, position_id, trade_id`.
    """
    found = [stored.clear()]
    for name in names:
        rows = stored.filter(position_id=name)
        if rows.is_empty():
            rows = stored.filter(pl.format("{}:{}", *_KEY) == name)
        if rows.is_empty():
            similar = nearest(name, stored["position_id"].head(100_000))
            hint = f"; did you mean {similar}?" if similar else ""
            raise ZinsriskError(f"there is no position {name} on {as_of}{hint}")
        if len(desks := rows["desk"].unique().sort()) > 1:
            raise ZinsriskError(
                f"{first_few(desks.to_list())} each have a position {name}; name one, as in "
                f"{desks[0]}:{name}"
            )
        found.append(rows)
    named = pl.concat(found)
    legs = stored.join(named, "trade_id", "semi").join(named, _KEY, "anti")
    notes = [
        f"{leg} is removed too, as a leg of the trade {trade}" for _, leg, trade in legs.rows()
    ]
    return pl.concat([named, legs]).select(_KEY).unique(), notes
