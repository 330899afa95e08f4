"""The commands `risk` and `explain`, which answer questions on a stored date and store nothing."""

from typing import Annotated

from cyclopts import Parameter

from .options import HERE, Format, StoredDate, Workspace, WrongUsage


def risk(
    *,
    where: str | None = None,
    by: str | None = None,
    desk: str = "TOTAL",
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Show the risk of any selection of positions, as if it were a desk.

    Example: zinsrisk risk --by issuer

    Example: zinsrisk risk --where "rating = 'BBB' AND maturity_date > '2030-01-01'" --by trader

    Parameters
    ----------
    where
        An SQL condition on attributes and position columns. Default: all positions.
    by
        An attribute or a column; gives one row for each of its values.
    desk
        Select within this desk. The contributions are to its ZP and VaR.
    """
    from .. import decisions
    from .question_summaries import show_risk

    answer = decisions.risk(workspace, where=where, by=by, desk=desk, as_of=as_of)
    return show_risk(answer, format_name)


def explain(
    desk: str = "TOTAL",
    /,
    *,
    measure: str = "zp",
    slice_name: Annotated[str | None, Parameter(name="--slice")] = None,
    top: int = 5,
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Say why a figure has moved since the date before: trades, market or model.

    Example: zinsrisk explain Markets/Swaps

    Example: zinsrisk explain TOTAL --measure pnl --date 2025-03-11

    Parameters
    ----------
    desk
        A desk, a parent or TOTAL.
    measure
        zp, var, es, pv, dv01, cs01, notional or net_notional; or pnl, for what the date's
        positions earned by the next business day.
    slice_name
        Only the positions with one value of an attribute, as in issuer=ACME.
    top
        How many items of each part the table shows. The formats csv and json have all.
    """
    if top < 1:
        raise WrongUsage("--top must be 1 or more")
    from .. import decisions
    from .question_summaries import show_explanation

    answer = decisions.explain(workspace, desk, as_of=as_of, measure=measure, slice=slice_name)
    return show_explanation(answer, format_name, top)
