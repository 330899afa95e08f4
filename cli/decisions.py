"""The decision commands `whatif`, `stress`, `hedge` and `optimise`, which store nothing."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from .options import (
    BREACHED,
    HERE,
    FailOnBreach,
    Format,
    Money,
    Scenario,
    Scenarios,
    StoredDate,
    Workspace,
    WrongUsage,
)

Output = Annotated[Path | None, Parameter(help="Write the trades to this CSV position file.")]
_FRONTIER = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
"""The multiples of the ZP limit at which `optimise --frontier` finds the optimum."""


def whatif(
    *files: Path,
    remove: tuple[str, ...] = (),
    forecast: Scenario = None,
    failure: Scenarios = (),
    desk: str = "TOTAL",
    fail_on_breach: FailOnBreach = False,
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Show every headline figure and limit before and after some trades.

    Example: zinsrisk whatif trades.csv

    Example: zinsrisk whatif --remove SWAP-17

    Example: zinsrisk whatif lend.csv borrow.csv --forecast 50bp --failure -100bp

    Parameters
    ----------
    files
        Position files; as_of may be left out. Several files are alternatives.
    remove
        A position to take out, as its id or as DESK:ID; may be repeated.
    forecast
        Compare the files as strategies under this scenario, written as for `stress`.
    failure
        A scenario in which the forecast fails; may be repeated. Default: the settings' others.
    desk
        The desk for which strategies are compared.
    """
    if not (files or remove):
        raise WrongUsage(
            "name a file of trades, as in: zinsrisk whatif trades.csv; or use --remove"
        )
    from .. import decisions
    from .decision_summaries import show, show_whatif

    answer = decisions.whatif(
        workspace, files, remove=remove, as_of=as_of, forecast=forecast, failures=failure, desk=desk
    )
    status = show(answer, format_name, show_whatif)
    is_breached = len(answer.limits) and "breach" in answer.limits["status_after"]
    return BREACHED if fail_on_breach and is_breached else status


def stress(
    scenario: Scenario = None,
    *,
    reverse: bool = False,
    desk: str = "TOTAL",
    loss: Money = None,
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Revalue the book in one scenario, or find the moves that use up a limit.

    Example: zinsrisk stress 200bp

    Example: zinsrisk stress --reverse --desk Markets/Swaps

    Parameters
    ----------
    scenario
        A name from the settings; a parallel move (-100bp); a move of credit spreads (spread=50);
        moves by tenor (3M=150,10Y=-25) or
        by factor in standard deviations (level=2); or a replay (1994-02-03..1994-11-07).
        Add curve=NAME to move one curve alone.
    reverse
        Find the most likely move and the parallel move that lose the desk's limit.
    desk
        This desk, with those below it.
    loss
        With --reverse: the amount to be lost, instead of the limit.
    """
    if reverse == (scenario is not None) or (loss is not None and not reverse):
        raise WrongUsage("give either a scenario, such as 200bp, or --reverse with any --loss")
    from .. import decisions
    from .decision_summaries import show, show_reversal, show_stress

    if scenario is None:
        answer = decisions.reverse_stress(workspace, as_of=as_of, desk=desk, loss=loss)
        return show(answer, format_name, show_reversal)
    answer = decisions.stress(workspace, scenario, as_of=as_of, desk=desk)
    return show(answer, format_name, show_stress)


def hedge(
    instruments: Path,
    *,
    desk: str = "TOTAL",
    by: Literal["key-rates", "factors", "risk"] = "risk",
    zp_limit: Money = None,
    eve_limit: Money = None,
    eve_limit_pct: float | None = None,
    max_cost: Money = None,
    output: Output = None,
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Propose a hedge from the instruments that are allowed.

    Example: zinsrisk hedge swaps.csv --desk Markets/Swaps --by key-rates --output hedge.csv

    Parameters
    ----------
    instruments
        A position file, with any of cost_bp, min_notional, max_notional and lot_size.
        It needs no as_of, desk or notional; tenors and `par` are allowed.
    desk
        The desk to hedge.
    by
        Remove key rate DV01s, remove factor DV01s, or leave the least risk.
    zp_limit
        Hedge only down to this ZP, as cheaply as possible.
    eve_limit
        Bring the worst loss of economic value in Basel's shocks down to this, as cheaply as
        possible.
    eve_limit_pct
        The same, in percent of Tier 1 capital; the outlier test has 15.
    max_cost
        The most that the trades may cost.
    """
    if zp_limit is not None and by != "risk":
        raise WrongUsage("--zp-limit goes with --by risk")
    from .. import decisions
    from .decision_summaries import show, show_hedge

    answer = decisions.hedge(
        workspace,
        instruments,
        as_of=as_of,
        desk=desk,
        by=by,
        zp_limit=zp_limit,
        eve_limit=eve_limit,
        eve_limit_pct=eve_limit_pct,
        max_cost=max_cost,
        output=output,
    )
    return show(answer, format_name, show_hedge, output)


def optimise(
    instruments: Path,
    *,
    desk: str = "TOTAL",
    zp_limit: Money = None,
    share: tuple[str, ...] = (),
    own_funds: Money = None,
    budget: Money = None,
    forecast: Scenario = None,
    frontier: bool = False,
    output: Output = None,
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Propose the trades with the greatest expected gain within a ZP limit.

    Example: zinsrisk optimise offers.csv --zp-limit 5e6 --share loan=40:60 --own-funds 2e7

    Parameters
    ----------
    instruments
        As for `hedge`, and with capital_pct. A negative notional marks a liability.
    desk
        The desk whose gain and ZP count.
    zp_limit
        Default: the desk's limit on its headline ZP.
    share
        NAME=LEAST:MOST or NAME=EXACT, in percent of total assets, for a product, type or
        position_id; may be repeated.
    own_funds
        What is free to cover the capital charges of the trades.
    budget
        The most that the trades may cost, net of what they raise.
    forecast
        The move expected by the horizon, written as for `stress`. Default: none.
    frontier
        Also trace the gain from a quarter of the limit to twice the limit.
    """
    shares_pct = dict(map(_share, share))
    from .. import decisions
    from .decision_summaries import show, show_optimum

    answer = decisions.optimise(
        workspace,
        instruments,
        as_of=as_of,
        desk=desk,
        zp_limit=zp_limit,
        shares_pct=shares_pct,
        own_funds=own_funds,
        budget=budget,
        forecast=forecast,
        frontier=_FRONTIER if frontier else (),
        output=output,
    )
    return show(answer, format_name, show_optimum, output)


def _share(text: str) -> tuple[str, tuple[float, float]]:
    """Parse `NAME=LEAST:MOST` or `NAME=EXACT` into the name and its bounds in percent."""
    name, _, span = text.rpartition("=")
    least, colon, most = span.replace("%", "").partition(":")
    try:
        if name:
            return name, (float(least), float(most if colon else least))
    except ValueError:
        pass
    raise WrongUsage(f"--share {text}: write it like loan=40:60 or loan=50")


COMMANDS = (whatif, stress, hedge, optimise)
