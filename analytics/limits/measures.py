"""List the figures on which a limit can be set, and the result column that holds each."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from ...schemas.messages.message import Message
from ...schemas.results.banking import (
    BankingRows,
    CapacityRows,
    IncomeRows,
    IrrbbRows,
    MismatchRows,
)
from ...schemas.results.funds import FundingRows, RelativeRows, SolvencyRows
from ...schemas.results.income import IncomeRiskRows, IncomeShockRows
from ...schemas.results.pnl import PnlRows
from ...schemas.results.risk import (
    CurrencyRows,
    DeskRows,
    GapRows,
    KeyRateRows,
    LimitRows,
    RiskRows,
    SliceRows,
    StressRows,
)
from ...schemas.results.table import Column
from ..market.factors.layout import risk_classes
from ..measures.gap import bucket_names
from ..parameters.banking import BASEL_SCENARIOS
from ..parameters.parameters import Parameters
from ..parameters.solvency import SOLVENCY_SCENARIOS
from ..scenarios.shocks import DEFAULT_SCENARIOS

DIMENSIONS = tuple(
    column.name
    for column in LimitRows.columns.values()
    if column.is_key and column not in (LimitRows.as_of, LimitRows.desk, LimitRows.measure)
)
"""The columns of a limit that pick one of a desk's figures."""
FORECAST_DIMENSIONS = tuple(name for name in DIMENSIONS if name in RiskRows.columns)
VAR_MEASURES = ("var", "es", "active_var", "var_ratio")
"""The measures whose limits use the forecast of VaR by default. All others use that of ZP."""
BANKING_TABLES = {
    *(BankingRows, CapacityRows, IrrbbRows, MismatchRows),
    *(IncomeRows, IncomeRiskRows, IncomeShockRows),
}


@dataclass(frozen=True)
class Limitable:
    """A column of a result table that can be limited.

    Rows that differ only in a dimension that the limit leaves empty are added up.
    """

    column: Column[Any]
    needs: tuple[Column[Any], ...] = ()
    """The dimensions that a limit must give."""
    is_loss: bool = False
    """Whether the limit bounds the signed figure, and not its absolute value."""
    is_gain: bool = False
    """Whether the column holds a gain, whose negative the limit bounds."""
    worst_of: tuple[Column[Any], ...] = ()
    """The keys over which the worst row counts, if the limit leaves them empty."""
    is_sparse: bool = False
    """Whether a desk with no row has a figure of zero."""
    scales: bool = True
    """Whether the figure is proportional to the positions, so that a scale factor makes sense."""
    is_ratio: bool = False
    """Whether the figure is no amount of money, so that its limit cannot be in percent of one."""
    base: Column[Any] | None = None
    """For the loss in a shock, the desk's figure before the shock."""
    why_missing: Message = field(default=Message("limit_figure_missing"), compare=False)

    @property
    def is_of_banking_book(self) -> bool:
        """Whether only a bank has the figure."""
        return self.column.table in BANKING_TABLES or self.column is StressRows.csrbb_pnl

    @property
    def is_of_income(self) -> bool:
        """Whether the figure is net interest income, or a change in it."""
        columns = BankingRows.net_interest_income, BankingRows.nii_loss, BankingRows.nii_loss_pct
        tables = IncomeRows, IncomeRiskRows, IncomeShockRows
        return self.column.table in tables or any(self.column is column for column in columns)

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The dimensions that the column's table has. In `risk`, only forecasts have any.

        The ZP of income has a single confidence, which a limit does not pick.
        """
        if self.column.table is RiskRows and not self.is_loss:
            return ()
        if self.column.table is IncomeRiskRows:
            return ()
        if self.needs and self.needs[0].table is LimitRows:
            return (self.needs[0].name,)
        return tuple(name for name in DIMENSIONS if name in self.column.table.columns)


STOP_LOSS = Limitable(PnlRows.pnl, (LimitRows.period,), is_loss=True, is_gain=True, scales=False)
_FORECAST = Limitable(RiskRows.value, is_loss=True, why_missing=Message("limit_forecast_missing"))
_AMOUNT = Limitable(RiskRows.value)
_RATIO = Limitable(
    RiskRows.value, scales=False, is_ratio=True, why_missing=Message("limit_ratio_missing")
)
_ACTIVE_VAR = replace(_FORECAST, why_missing=Message("limit_relative_forecast_missing"))
_NO_BENCHMARK = Message("limit_relative_figure_missing")
_NO_SHOCK, _NO_STRESS = Message("limit_shock_missing"), Message("limit_stress_missing")


def _by_slice(column: Column[Any], is_loss: bool = False) -> Limitable:
    missing = Message("limit_slice_figure_missing")
    return Limitable(column, (LimitRows.slice,), is_loss=is_loss, why_missing=missing)


def _by_currency(column: Column[Any], is_loss: bool = False) -> Limitable:
    return Limitable(column, (CurrencyRows.currency,), is_loss=is_loss, is_sparse=True)


def _loss_in(column: Column[Any], *worst_of: Column[Any], **kind: Any) -> tuple[Limitable]:
    """Return the entry for the loss in one scenario, or in the worst if the limit names none."""
    return (Limitable(column, is_loss=True, is_gain=True, worst_of=worst_of, **kind),)


def _sparse(*columns: Column[Any], **kind: Any) -> dict[str, tuple[Limitable, ...]]:
    """Return an entry under each column's name, for figures that are zero where there is no row."""
    return {column.name: (Limitable(column, is_sparse=True, **kind),) for column in columns}


def _ratios(*columns: Column[Any], why_missing: Message) -> dict[str, tuple[Limitable, ...]]:
    """Return an entry under each column's name, for figures that do not grow with the book."""
    return {
        column.name: (Limitable(column, scales=False, is_ratio=True, why_missing=why_missing),)
        for column in columns
    }


def limit_measures() -> dict[str, tuple[Limitable, ...]]:
    """Return the figures that a limit can bound, by the name of their measure.

    Of a measure's entries, the first that takes all of a limit's dimensions applies.
    """
    banking = BankingRows
    return {
        "zp": (
            _FORECAST,
            _by_currency(CurrencyRows.zp, is_loss=True),
            _by_slice(SliceRows.zp, True),
        ),
        "var": (
            _FORECAST,
            _by_currency(CurrencyRows.var, is_loss=True),
            _by_slice(SliceRows.var, True),
        ),
        "es": (_FORECAST, _by_slice(SliceRows.es, True)),
        **{f"zp_{name}": (_FORECAST,) for name in risk_classes()},
        "pv": (_AMOUNT, _by_currency(CurrencyRows.pv), _by_slice(SliceRows.pv)),
        "dv01": (
            _AMOUNT,
            Limitable(KeyRateRows.dv01, is_sparse=True),
            _by_currency(CurrencyRows.dv01),
            _by_slice(SliceRows.dv01),
        ),
        "cs01": (_AMOUNT, _by_slice(SliceRows.cs01)),
        "notional": (Limitable(DeskRows.notional), _by_slice(SliceRows.notional)),
        "net_notional": (Limitable(DeskRows.net_notional), _by_slice(SliceRows.net_notional)),
        "stop_loss": (STOP_LOSS,),
        **dict.fromkeys(("assets", "liabilities", "vega", "breakeven_dv01"), (_AMOUNT,)),
        **dict.fromkeys(
            ("modified_duration", "macaulay_duration", "effective_duration"), (_RATIO,)
        ),
        **dict.fromkeys(("convexity", "effective_convexity"), (_RATIO,)),
        **dict.fromkeys(("duration_gap", "asset_duration", "liability_duration"), (_RATIO,)),
        **_ratios(
            FundingRows.funding_ratio_pct,
            FundingRows.hedge_ratio_pct,
            why_missing=Message("limit_needs_liabilities"),
        ),
        "scr_interest": (
            Limitable(
                SolvencyRows.loss,
                is_loss=True,
                worst_of=(SolvencyRows.scenario,),
                base=DeskRows.pv,
                why_missing=Message("limit_solvency_missing"),
            ),
        ),
        "active_dv01": (Limitable(RelativeRows.active_dv01, why_missing=_NO_BENCHMARK),),
        **_ratios(
            RelativeRows.active_duration, RelativeRows.tracking_error_pct, why_missing=_NO_BENCHMARK
        ),
        "active_var": (_ACTIVE_VAR,),
        "var_ratio": (replace(_ACTIVE_VAR, scales=False, is_ratio=True),),
        "fx_delta": (_by_currency(CurrencyRows.fx_delta),),
        **_sparse(GapRows.gap, GapRows.cumulative_gap, needs=(GapRows.bucket,)),
        "stress": _loss_in(
            StressRows.pnl, StressRows.scenario, base=DeskRows.pv, why_missing=_NO_STRESS
        ),
        "csrbb": _loss_in(
            StressRows.csrbb_pnl, StressRows.scenario, base=banking.eve, why_missing=_NO_STRESS
        ),
        "delta_eve": _loss_in(
            IrrbbRows.delta_eve, IrrbbRows.scenario, base=banking.eve, why_missing=_NO_SHOCK
        ),
        "delta_nii": _loss_in(
            IncomeShockRows.delta_nii,
            IncomeShockRows.scenario,
            needs=(IncomeShockRows.scenario,),
            base=banking.base_nii,
            why_missing=Message("limit_income_shock_missing"),
        ),
        "income_zp": (
            Limitable(
                IncomeRiskRows.income_zp,
                is_loss=True,
                base=IncomeRiskRows.base_income,
                why_missing=Message("limit_income_zp_missing"),
            ),
        ),
        # It is discounted at the return on equity, and equity can be Tier 1, which stays as it is.
        "variable_rate_risk": _loss_in(
            IncomeRows.variable_rate_pv, IncomeRows.scenario, scales=False
        ),
        "period_loss": _loss_in(IncomeRows.income, IncomeRows.scenario, IncomeRows.period),
        **_sparse(banking.result_risk, is_loss=True),
        **_sparse(banking.eve_loss, is_loss=True, base=banking.eve, why_missing=_NO_SHOCK),
        **_sparse(banking.nii_loss, is_loss=True, base=banking.base_nii, why_missing=_NO_SHOCK),
        **_sparse(
            banking.eve_loss_pct,
            banking.nii_loss_pct,
            is_loss=True,
            is_ratio=True,
            why_missing=Message("limit_needs_tier1_and_shocks"),
        ),
        **_sparse(banking.largest_open_cash_flow, banking.net_interest_income),
        "equity_change": (
            Limitable(banking.equity_change_exact, is_sparse=True, base=banking.eve),
        ),
        **_sparse(MismatchRows.running_result, MismatchRows.closing_result),
        "capacity_shortfall": (Limitable(CapacityRows.shortfall, is_loss=True, scales=False),),
    }


def known_dimensions(parameters: Parameters) -> dict[str, Collection[str]]:
    """Return the values that each dimension can have under these settings."""
    return {
        LimitRows.model.name: dict.fromkeys(parameters.zp.models + parameters.var.models),
        LimitRows.currency.name: parameters.currencies,
        LimitRows.curve.name: parameters.curves,
        LimitRows.bucket.name: bucket_names(parameters.gap_buckets),
        LimitRows.tenor.name: parameters.key_rates,
        LimitRows.period.name: ("day", "month", "year"),
        LimitRows.percent_of.name: ("tier1", "pv", "assets", "base"),
        LimitRows.scenario.name: (
            *BASEL_SCENARIOS,
            *(parameters.stress or DEFAULT_SCENARIOS),
            *(SOLVENCY_SCENARIOS if parameters.solvency else ()),
        ),
    }
