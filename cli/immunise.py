"""The command `immunise`."""

import sys
from contextlib import suppress
from datetime import date as Date
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from .options import HERE, Day, Format, Horizon, Money, Workspace, WrongUsage

Part = Literal["holdings", "solutions", "shifts", "replay"]


def immunise(
    *,
    bonds: Path,
    budget: Money = None,
    horizon: Horizon = None,
    liabilities: Path | None = None,
    floor: Money = None,
    flat_rate: float | None = None,
    workspace: Workspace = HERE,
    date: Day | None = None,
    curve: str | None = None,
    currency: str | None = None,
    gain_shift: float = 2.0,
    replay: bool = False,
    rebalance: str = "3M",
    output: Path | None = None,
    gain_from: Literal["fall", "rise"] = "fall",
    format_name: Format = "table",
    part: Annotated[Part, Parameter(help="The table that --format csv prints.")] = "holdings",
) -> None:
    """Choose bonds whose end value, or cover of liabilities, survives a shift of rates.

    Example: zinsrisk immunise --bonds ab.csv --budget 100000 --horizon 5 --flat-rate 10 --floor 9.5

    Parameters
    ----------
    bonds
        The bonds to choose from: position_id, rate_pct, maturity_date (5Y or a date), frequency.
    budget
        What is invested. For liabilities, by default what they are worth.
    horizon
        When the money is needed: years, a tenor (18M) or a date.
    liabilities
        Instead of a horizon, a file of payments to cover: maturity_date, amount.
    floor
        The least return, in percent a year. Without it the immunisation is full.
    flat_rate
        In percent, compounded annually. It replaces the stored curve, and needs no workspace.
    date
        Any date of the stored curve, YYYY-MM-DD or DD.MM.YYYY. Default: the latest computed date.
    curve
        Default: that of the bonds, or of their currency.
    currency
        Default: that of the bonds, or the reporting currency.
    gain_shift
        With a floor: the fall and the rise, in points, from which the gain is to be greatest.
    replay
        Carry the strategy from --date through the stored history, and show if the floor held.
    rebalance
        The time between the replay's rebalancings.
    output
        Write the purchases as a position file.
    gain_from
        With a floor: which of the two solutions --output writes.
    """
    from ..decisions import immunisation
    from .immunisation_summary import print_immunisation

    if part == "replay" and not replay:
        raise WrongUsage("--part replay needs --replay")
    if output and output.resolve() in (path.resolve() for path in (bonds, liabilities) if path):
        raise WrongUsage(f"--output would overwrite {output}, which is read; take another name")
    end: str | Date | None = horizon
    with suppress(ValueError):
        end = Date.fromisoformat(horizon or "")
    try:
        result = immunisation.immunise(
            bonds,
            budget=budget,
            horizon=end,
            liabilities=liabilities,
            floor_pct=floor,
            flat_rate_pct=flat_rate,
            workspace=workspace,
            as_of=date,
            curve=curve,
            currency=currency and currency.upper(),
            gain_shift_pct=gain_shift,
            replay=replay,
            rebalance=rebalance,
        )
    except immunisation.Contradiction as error:
        raise WrongUsage(str(error)) from None
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if output:
        solution = "full" if floor is None else f"gains_from_{gain_from}"
        result.write_proposal(solution, output)
        print(f"Wrote the solution {solution} to {output}.", file=sys.stderr)
    print_immunisation(result, format_name, part)
