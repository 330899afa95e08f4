"""Immunise a budget for a horizon, or a stream of liabilities."""

import math
from dataclasses import dataclass, field
from datetime import date as Date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..analytics.conventions.dates import tenor_offsets, to_date, to_day
from ..analytics.decisions.beyond_quotes import beyond_quotes_warning
from ..analytics.decisions.immunisation.basis import Basis, Horizon
from ..analytics.decisions.immunisation.plans import plan_for_horizon, plan_for_liabilities
from ..analytics.decisions.immunisation.profile import SMITH_WILSON_SHIFTS
from ..analytics.decisions.immunisation.replay import replay as replay_strategies
from ..analytics.market.extrapolation import SmithWilson
from ..analytics.pricers.rejections import Rejection
from ..inputs.readers.immunisation import read_liabilities
from ..inputs.readers.trades import refuse_rows, write_positions
from ..schemas.errors import ZinsriskError
from ..schemas.tenors import MAX_YEARS, read_tenor
from .bond_choice import Choice, on_flat_rate, on_stored_curve

_HALF_CENT = 0.005


class Contradiction(ZinsriskError):
    """The arguments do not fit together."""


@dataclass(frozen=True)
class Immunisation:
    """The immunised portfolios: either `full`, or `gains_from_fall` and `gains_from_rise`."""

    figures: dict[str, Any]
    """The problem's inputs, such as the budget and the floor, and the market it was solved in."""
    solutions: pl.DataFrame
    holdings: pl.DataFrame
    """One row for each solution and bond; `share` is its fraction of the budget."""
    by_shift: pl.DataFrame
    """End values, or the surplus over the liabilities, after a parallel shift."""
    replay: pl.DataFrame | None
    """One row for each solution and rebalancing date."""
    warnings: list[str]
    _choice: Choice = field(repr=False)

    def shares(self, solution: str) -> dict[str, float]:
        """Return each bond's fraction of the budget in one solution, by position id."""
        return dict(self._holdings_of(solution).select("position_id", "share").iter_rows())

    def proposal(self, solution: str) -> pl.DataFrame:
        """Return the purchases of one solution, in the columns of a position file."""
        return self._choice.purchases(self._holdings_of(solution).filter(pl.col("share") > 0))

    def write_proposal(self, solution: str, path: str | Path) -> None:
        """Write the purchases of one solution as a CSV file that `whatif` and `run` accept."""
        if Path(path).suffix.lower() != ".csv":
            raise ZinsriskError(f"{path}: name a file that ends in .csv")
        write_positions(Path(path), self.proposal(solution), self._choice.settings)

    @property
    def verdicts(self) -> pl.DataFrame | None:
        """Return the outcome of each solution's replay, or None if there was no replay.

        `floor_held` is null if the history ends before the horizon.
        """
        if self.replay is None:
            return None
        has_ended = pl.col("stance").last() == "horizon"
        return self.replay.group_by("solution", maintain_order=True).agg(
            floor_held=pl.when(has_ended).then(pl.col("cushion").last() >= -_HALF_CENT),
            last_date=pl.col("date").last(),
            value=pl.col("value").last(),
            cushion=pl.col("cushion").last(),
            lowest_cushion=pl.col("cushion").min(),
            exposed_dates=(pl.col("stance") == "exposed").sum(),
        )

    def _holdings_of(self, solution: str) -> pl.DataFrame:
        names = self.solutions["solution"].to_list()
        if solution not in names:
            raise ZinsriskError(f"'{solution}' is none of the solutions {', '.join(names)}")
        return self.holdings.filter(solution=solution)


def immunise(
    bonds: str | Path,
    *,
    budget: float | None = None,
    horizon: float | str | Date | None = None,
    liabilities: str | Path | None = None,
    floor_pct: float | None = None,
    flat_rate_pct: float | None = None,
    workspace: str | Path = ".",
    as_of: Date | None = None,
    curve: str | None = None,
    currency: str | None = None,
    gain_shift_pct: float = 2.0,
    replay: bool = False,
    rebalance: str = "3M",
) -> Immunisation:
    """Return the immunised portfolios of the bonds in a file, without short sales.

    `horizon` is a number of years, a tenor or a date. `floor_pct` is the lowest annual return that
    must be guaranteed; without it the immunisation is full. With `flat_rate_pct` no workspace is
    read. If no portfolio meets the requirements, a `ZinsriskError` names the one that fails.
    """
    is_flat, every = flat_rate_pct is not None, read_tenor(rebalance)
    for is_wrong, reason in (
        ((horizon is None) == (liabilities is None), "give either a horizon or liabilities"),
        (horizon is not None and budget is None, "a horizon needs a budget"),
        (liabilities and floor_pct is not None, "a floor needs a horizon, not liabilities"),
        (liabilities and replay, "a replay needs a horizon, not liabilities"),
        (is_flat and curve, "give either a flat rate or a curve"),
        (is_flat and replay, "a replay needs a stored curve, not a flat rate"),
        (replay and not as_of, "a replay needs the date on which it starts"),
        (is_flat and isinstance(horizon, Date) and not as_of, "a dated horizon needs a date"),
        (not every, f"'{rebalance}' is no time between rebalancings; write it like 1M or 1Y"),
        (not _is_within(budget, 0, 1e16), "the budget must be above 0 and below 1e16"),
        (not _is_within(flat_rate_pct, -50, 200), "the flat rate must be from -50 to 200 percent"),
        (not _is_within(floor_pct, -100, 200), "the floor must be from -100 to 200 percent"),
        (not _is_within(gain_shift_pct, 0, 30), "the gain shift must be above 0 and below 30"),
    ):
        if is_wrong:
            raise Contradiction(reason)
    if flat_rate_pct is None:
        choice = on_stored_curve(Path(bonds), Path(workspace), as_of, curve, currency)
    else:
        choice = on_flat_rate(Path(bonds), flat_rate_pct, as_of, currency)
    basis, steps, warnings = choice.offer.basis, None, list(choice.warnings)
    figures: dict[str, Any] = {
        "as_of": choice.as_of,
        "curve": None if is_flat else basis.curve,
        "currency": choice.currency,
    }
    if liabilities is not None:
        days, amounts = _liability_payments(Path(liabilities), choice, warnings)
        plan = plan_for_liabilities(choice.offer, budget, days, amounts)
        last_days = {"the liabilities": int(days.max())}
    else:
        assert budget is not None and horizon is not None and every
        end = _horizon(horizon, basis)
        figures["horizon_date"] = choice.as_of and to_date(end.day)
        plan = plan_for_horizon(choice.offer, float(budget), end, floor_pct, gain_shift_pct)
        last_days = {"the horizon": end.day}
        if replay:
            rejections: list[Rejection] = []
            steps = replay_strategies(
                choice.book, basis, end, budget, plan.strategies, every, rejections
            )
            warnings += _left_out_of_replay(choice, rejections)
    if not is_flat:
        offer, bought = choice.offer, plan.holdings.filter(pl.col("share") > 0)["row"].to_numpy()
        last_days["the bonds bought"] = int(
            offer.day[np.isin(offer.rows[offer.bond], bought)].max()
        )
        warnings += _curve_warnings(basis, last_days)
    ids = choice.terms["position_id"].gather(plan.holdings["row"])
    holdings = plan.holdings.select("solution", ids, pl.exclude("solution", "row"))
    return Immunisation(
        figures | plan.figures, plan.solutions, holdings, plan.by_shift, steps, warnings, choice
    )


def _curve_warnings(basis: Basis, last_days: dict[str, int]) -> list[str]:
    """Return the warnings on a stored curve, given the last day of each part of the problem."""
    market = basis.market
    if isinstance(market.curves[basis.number], SmithWilson):
        return [
            f"curve {basis.curve} is a Smith-Wilson curve, on which the result is protected "
            f"against shifts of the liquid rates of up to {100 * SMITH_WILSON_SHIFTS[-1]:g} points"
        ]
    reach = basis.today + market.quoted_days[basis.number]
    beyond = [name for name, day in last_days.items() if day > reach]
    return [beyond_quotes_warning(market, basis.number, " and ".join(beyond))] if beyond else []


def _left_out_of_replay(choice: Choice, rejections: list[Rejection]) -> list[str]:
    """Return one warning for each bond that the replay could not buy on some dates."""
    reasons: dict[int, list[str]] = {}
    for rejection in rejections:
        texts = np.broadcast_to(rejection.reasons, len(rejection.rows))
        for row, text in zip(rejection.rows.tolist(), texts, strict=True):
            reasons.setdefault(row, []).append(f"{rejection.column} {text}")
    return [
        f"the replay could not buy {choice.terms['position_id'][row]} on {len(texts)} of its "
        f"dates: {texts[0]}"
        for row, texts in sorted(reasons.items())
    ]


def _is_within(value: float | None, low: float, high: float) -> bool:
    return value is None or low < value < high


def _horizon(horizon: float | str | Date, basis: Basis) -> Horizon:
    """Convert years, a tenor or a date to a `Horizon`, or raise `Contradiction`."""
    if isinstance(horizon, Date):
        years = (to_day(horizon) - basis.today) / 365.25
        if 0 < years <= MAX_YEARS:
            return Horizon.on(basis.today, to_day(horizon))
    elif tenor := read_tenor(str(horizon)):
        return Horizon.on(basis.today, basis.today + int(tenor_offsets(basis.today, (tenor,))[0]))
    else:
        try:
            years = float(horizon)
        except ValueError:
            years = math.nan
        if 1 / 366 <= years <= MAX_YEARS:
            return Horizon.after(basis.today, years)
    raise Contradiction(
        f"the horizon {horizon} must be years, a tenor or a date, "
        f"from a day to {MAX_YEARS} years ahead"
    )


def _liability_payments(
    path: Path, choice: Choice, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the due days and amounts in a file of liabilities, and append its warnings."""
    loaded, today = read_liabilities(path, choice.settings), choice.offer.basis.today
    rows, due = loaded.rows, pl.col("maturity_date")
    warnings += [f"{path}: {warning.message}" for warning in loaded.notes.warnings]
    if choice.as_of is None:
        reason = "is a date, so give the valuation date too, or write a tenor like 5Y"
        refuse_rows(path, rows.filter(due.is_not_null()), "maturity_date", reason)
    is_out = (due <= to_date(today)) | (due > to_date(today + MAX_YEARS * 366))
    reason = f"must lie after {to_date(today)}, by at most {MAX_YEARS} years"
    refuse_rows(path, rows.filter(is_out), "maturity_date", reason)
    days = [
        to_day(day) if day else today + tenor_offsets(today, (tenor,))[0]
        for day, tenor in rows.select("maturity_date", "maturity_tenor").iter_rows()
    ]
    return np.array(days), rows["amount"].to_numpy()
