"""Propose hedges and optimal trades from a file of instruments, and write a position file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl

from ..analytics.banking.shocks import BaselShocks
from ..analytics.decisions.beyond_quotes import missing_key_rates, trades_beyond_quotes
from ..analytics.decisions.candidates import Candidates, grouped_by_column
from ..analytics.decisions.eve_limit import EveLimit
from ..analytics.decisions.explicit_terms import with_explicit_terms
from ..analytics.decisions.hedges import Method, exposures_of, find_hedge
from ..analytics.decisions.optimum import Optimiser, OptimumConstraints
from ..analytics.decisions.programme import NoSolution
from ..analytics.holdings.preparation import prepare
from ..analytics.instruments.registry import position_table
from ..analytics.measures.coverage import incompleteness
from ..analytics.parameters.risk_measures import RiskMeasure, headline
from ..analytics.portfolio.desks import TOTAL, lineage
from ..analytics.portfolio.groups import BANKING
from ..analytics.pricing.priced_portfolio import price
from ..analytics.valuation import value_book
from ..inputs.readers.trades import (
    PROPOSAL_DESK,
    read_instruments,
    refuse_rejected,
    refuse_rows,
    write_positions,
)
from ..schemas import terms
from ..schemas.arrays import Floats
from ..schemas.errors import ZinsriskError
from .scenarios import scenario_of
from .stored_date import Answer, StoredDate, is_under, load_date


@dataclass(frozen=True)
class Proposal(Answer):
    """Proposed trades, with their cost and their effect on the desk's headline ZP.

    A ZP is None if there is too little history or there are too few scenarios for it.
    """

    desk: str
    trades: pl.DataFrame
    """The trades with explicit dates and rates, each with its `instrument` and its `cost`."""
    cost: float
    zp_before: float | None
    zp_after: float | None
    binding: list[str]
    """The names of the constraints that are binding, that is, met with no slack."""


@dataclass(frozen=True)
class Hedge(Proposal):
    """A proposed hedge.

    `exposures` has currency, exposure (a key rate or a factor), dv01_before and dv01_after.
    """

    method: Method
    exposures: pl.DataFrame
    eve_limit: float | None = None
    eve_loss_before: float | None = None
    eve_loss_after: float | None = None
    """The loss of economic value in the worst Basel shock, if the hedge had a limit on it."""


@dataclass(frozen=True)
class Optimum(Proposal):
    """The trades with the greatest expected gain within a ZP limit.

    Gains are over the horizon of ZP and net of funding. `gain_after` is also net of trading costs.
    """

    zp_limit: float
    gain_before: float
    gain_after: float
    fresh_zp: float
    standard_error: float
    is_confirmed: bool
    """Whether `fresh_zp` exceeds the limit by neither two standard errors nor a fifth."""
    frontier: pl.DataFrame
    """zp_limit, zp and gain; the last two are null where the limit cannot be met."""


def hedge(
    workspace: str | Path,
    instruments: str | Path,
    *,
    as_of: date | str | None = None,
    desk: str = TOTAL,
    by: Method = "risk",
    zp_limit: float | None = None,
    max_cost: float | None = None,
    output: str | Path | None = None,
    eve_limit: float | None = None,
    eve_limit_pct: float | None = None,
) -> Hedge:
    """Return trades that remove a desk's key rate or factor exposure, or minimise its risk.

    With `zp_limit`, return the cheapest trades that bring its ZP down to that limit. `eve_limit`
    does the same for the worst loss of economic value in the Basel shocks, and `eve_limit_pct`
    gives that limit in percent of Tier 1 capital.
    """
    if by not in get_args(Method):
        raise ZinsriskError(f"a hedge is by {', '.join(get_args(Method))}, not by {by}")
    if zp_limit is not None and by != "risk":
        raise ZinsriskError("a ZP limit goes with a hedge by risk")
    _check_amounts(zp_limit, max_cost)
    problem = _Problem(load_date(workspace, as_of), Path(instruments), desk, output)
    problem.stored.check_desk(desk)
    solve = partial(find_hedge, problem.candidates, by, max_cost, zp_limit)
    eve = problem.eve_limit(eve_limit, eve_limit_pct)
    solution = eve.solve_within(solve) if eve else solve()
    notionals = _in_cents(solution.notionals)
    exposures = exposures_of(problem.candidates, by == "factors")
    table = {
        "currency": exposures.currencies,
        "exposure": exposures.names,
        "dv01_before": exposures.dv01[:, 0],
        "dv01_after": exposures.dv01 @ np.append(1, notionals),
    }
    problem.notes += missing_key_rates(problem.candidates.valued.revaluation, notionals)
    proposal = problem.proposal(notionals, "hedge", solution.binding)
    found = Hedge(**vars(proposal), method=by, exposures=pl.DataFrame(table))
    if eve is None:
        return found
    before, after = eve.loss(0 * notionals), eve.loss(notionals)
    return replace(found, eve_limit=eve.limit, eve_loss_before=before, eve_loss_after=after)


def optimise(
    workspace: str | Path,
    instruments: str | Path,
    *,
    as_of: date | str | None = None,
    desk: str = TOTAL,
    zp_limit: float | None = None,
    shares_pct: Mapping[str, tuple[float, float]] | None = None,
    own_funds: float | None = None,
    budget: float | None = None,
    forecast: str | None = None,
    frontier: Sequence[float] = (),
    output: str | Path | None = None,
) -> Optimum:
    """Return the trades with the greatest expected gain that keep a desk's ZP within its limit.

    `shares_pct` bounds a product, type or position as a share of total assets. `own_funds` must
    cover the trades' capital charges, and `budget` their net price. `frontier` lists multiples of
    the limit for which the best gain is also computed.
    """
    _check_amounts(zp_limit, own_funds, *frontier)
    if budget is not None and not np.isfinite(budget):
        raise ZinsriskError("the budget must be a number")
    for item, (least, most) in (shares_pct or {}).items():
        if not 0 <= least <= most < np.inf:
            raise ZinsriskError(f"the share of {item} must run from a lower to a higher percentage")
    problem = _Problem(load_date(workspace, as_of), Path(instruments), desk, output)
    stored, candidates = problem.stored, problem.candidates
    limit = _zp_limit(stored, desk) if zp_limit is None else zp_limit
    gains = candidates.expected_gains(scenario_of(forecast, stored.settings) if forecast else None)
    constraints = OptimumConstraints(shares_pct or {}, own_funds, budget)
    positions = problem.live_positions()
    optimiser = Optimiser(candidates, gains, positions, constraints, limit)
    solution, check, aim = optimiser.confirmed(limit)
    if aim < limit:
        problem.notes.append(f"the optimum failed on fresh scenarios, so ZP is held to {aim:,.0f}")
    if own_funds is None and candidates.column_values("capital_pct", 0).any():
        problem.notes.append("capital_pct has no effect, as no own funds are given")
    if (
        shares_pct
        and not (positions["notional"] > 0).any()
        and not _in_cents(solution.notionals).any()
    ):
        problem.notes.append(
            f"the shares hold only because {desk} is left with no assets: they contradict each "
            "other or another demand, or no mix that keeps them gains"
        )

    def gain(notionals: Floats) -> float:
        return float(gains @ np.append(1, notionals) - candidates.costs @ np.abs(notionals))

    def frontier_point(limit: float) -> tuple[float, float | None, float | None]:
        try:
            notionals = optimiser.best(limit, in_lots=False).notionals
        except NoSolution:
            return limit, None, None
        return limit, candidates.zp(notionals), gain(notionals)

    points = [frontier_point(multiple * limit) for multiple in frontier]
    notionals = _in_cents(solution.notionals)
    binding = ["the ZP limit"] * solution.is_limit_binding + solution.binding
    columns = [(name, pl.Float64) for name in ("zp_limit", "zp", "gain")]
    return Optimum(
        **vars(problem.proposal(notionals, "optimum", binding)),
        zp_limit=limit,
        gain_before=float(gains[0]),
        gain_after=gain(notionals),
        fresh_zp=check.zp,
        standard_error=check.standard_error,
        is_confirmed=check.is_confirmed,
        frontier=pl.DataFrame(points, columns, orient="row"),
    )


class _Problem:
    """A desk's stored book, and the instruments that it may trade."""

    def __init__(
        self, stored: StoredDate, path: Path, desk: str, output: str | Path | None
    ) -> None:
        self.stored, self._desk, self._output = stored, desk, Path(output) if output else None
        if self._output and self._output.suffix.lower() != ".csv":
            raise ZinsriskError(f"{output}: a proposal is a CSV file; end its name in .csv")
        if self._output and self._output.resolve() == path.resolve():
            raise ZinsriskError(
                f"{output} is the file of instruments; name another for the proposal"
            )
        rows, self.notes = read_instruments(path, stored.as_of, stored.settings)
        desk_positions = stored.positions_of(desk, rows["desk"])
        is_own = is_under(desk, stored.benchmarks)
        if len(rows.filter(~is_own, pl.col("desk") != PROPOSAL_DESK)):
            self.notes.append(f"{path}: instruments of other desks are booked to {desk}")
        is_repeat = ~pl.col("position_id").is_first_distinct()
        refuse_rows(path, rows.filter(is_repeat), "position_id", "an earlier row has this id")
        rows = rows.with_columns(desk=pl.when(is_own).then("desk").otherwise(pl.lit(desk)))
        books = desk_positions["book"].unique()
        rows = rows.with_columns(
            pl.col("book").fill_null(books[0] if len(books) == 1 else "banking")
        )
        units, rejected = with_explicit_terms(
            rows.with_columns(notional=1.0), stored.market, stored.settings
        )
        refuse_rejected(path, rejected)

        numbered = stored.as_stored(units).with_columns(choice=pl.int_range(1, pl.len() + 1))
        positions = pl.concat(
            [desk_positions.with_columns(choice=0), numbered], how="diagonal_relaxed"
        )
        desks = [name for name in stored.desks if desk in lineage(name, stored.benchmarks)]
        self._holdings = holdings = prepare(positions, stored.settings, desks)
        refuse_rejected(path, holdings.rejected.filter(pl.col("choice") > 0))
        book = grouped_by_column(holdings.book, holdings.labels["choice"].to_numpy(), desk)
        valued = price(book, stored.market)
        refuse_rejected(path, holdings.rejections(valued.rejections).filter(pl.col("choice") > 0))
        self.candidates = Candidates(valued, stored.scenarios, units.with_columns(rows["notional"]))
        reason = incompleteness(holdings, valued, stored.coverage)[book.groups.desk[0]]
        if reason and not any((part.group == 0).any() for part in valued.parts):
            raise ZinsriskError(f"{desk} holds no position that can be valued: {reason}")
        self._incomplete = {desk: str(reason)} if reason else {}

    def eve_limit(self, amount: float | None, tier1_pct: float | None) -> EveLimit | None:
        """Return the EVE limit on the desk's banking book, or None if none is given.

        The shocks and the rules are those of the date's settings.
        """
        settings, book, market = self.stored.settings, self._holdings.book, self.stored.market
        if tier1_pct is not None:
            if amount is not None:
                raise ZinsriskError("give the EVE limit as an amount or in percent, not both")
            if settings.irrbb.tier1_capital is None:
                raise ZinsriskError("a limit in percent needs tier1_capital in the date's [irrbb]")
            amount = tier1_pct / 100 * settings.irrbb.tier1_capital
        if amount is None:
            return None
        if not 0 < amount < np.inf:
            raise ZinsriskError(f"the EVE limit must be above zero, not {amount:g}")
        column, is_banking = self._holdings.labels["choice"].to_numpy(), book.segment == BANKING
        if not is_banking[column > 0].all() or not is_banking[column == 0].any():
            raise ZinsriskError(
                "EVE is of the banking book; the desk and each instrument must be in it"
            )
        banking = grouped_by_column(book.take(is_banking), column[is_banking], self._desk, BANKING)
        eve = EveLimit(value_book(banking, market, settings), settings.irrbb, amount)
        sizes = BaselShocks(market, settings.irrbb).in_words()
        self.notes.append(f"EVE is under the {settings.irrbb.rules} rules, with shocks of {sizes}")
        return eve

    def live_positions(self) -> pl.DataFrame:
        """Return the book's unexpired positions, with their notionals in the reporting currency."""
        market, parts = self.stored.market, []
        for part in self.candidates.valued.parts:
            last_day = np.maximum(part.maturity, part[terms.EXPIRY])
            book = part.take((part.group == 0) & (last_day > market.today))
            notional = book.notional * market.curve_fx[book.curve]
            parts.append(self._holdings.labels[book.row].with_columns(notional=notional))
        return pl.concat(parts)

    def proposal(self, notionals: Floats, prefix: str, binding: list[str]) -> Proposal:
        """Return the proposal for these notionals, and write it to any output file."""
        candidates, stored = self.candidates, self.stored
        trades = candidates.rows.select(*position_table().dtypes).with_columns(
            instrument="position_id", notional=notionals, cost=candidates.costs * np.abs(notionals)
        )
        taken = stored.positions["position_id"]
        stems = (f"{prefix}-{stored.as_of:%Y%m%d}-{number}-" for number in count(1))
        stem = next(stem for stem in stems if not taken.str.starts_with(stem).any())
        trades = trades.with_columns(position_id=stem + pl.col("instrument"))
        first, trades = trades.head(1), trades.filter(notionals != 0)
        if self._output:
            # A file with no rows would be refused; one with a notional of zero means no trade.
            write_positions(self._output, trades if len(trades) else first, stored.settings)
        before, after = candidates.zp(0 * notionals), candidates.zp_of_a_run(notionals)
        if after > (fitted := candidates.zp(notionals)) + 1e-6 * abs(fitted):
            self.notes.append(
                f"the trades were fitted to today's worst window, in which ZP is {fitted:,.0f}; "
                "they make another the worst, so a ZP limit may not be kept"
            )
        self.notes += trades_beyond_quotes(candidates.valued.revaluation, notionals)
        notes = [*self.notes, *candidates.sample_warnings, *stored.gap_notes([self._desk])]
        return Proposal(
            *stored.answer_fields(self._incomplete, notes),
            self._desk,
            trades.select(
                column
                for column in trades.drop("line", "is_par")
                if column.count() or not len(column)
            ),
            float(trades["cost"].sum()),
            before if np.isfinite(before) else None,
            after if np.isfinite(after) else None,
            binding,
        )


def _in_cents(notionals: Floats) -> Floats:
    return np.round(notionals, 2) + 0.0


def _check_amounts(limit: float | None, *others: float | None) -> None:
    if limit is not None and not 0 < limit < np.inf:
        raise ZinsriskError(f"the ZP limit must be above zero, not {limit:g}")
    for amount in others:
        if amount is not None and not 0 <= amount < np.inf:
            raise ZinsriskError(f"own funds and costs must be zero or more, not {amount:g}")


def _zp_limit(stored: StoredDate, desk: str) -> float:
    """Return the desk's limit on its headline ZP, or raise an error if it has none."""
    wanted = headline(stored.settings, "zp")
    for row in stored.limits_of(desk).iter_rows(named=True):
        if tuple(row[name] for name in RiskMeasure._fields) == wanted and row["limit_value"] > 0:
            return row["limit_value"]
    raise ZinsriskError(f"{desk} has no limit on its headline ZP; give one with --zp-limit")
