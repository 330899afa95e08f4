"""Settings of the banking book, of Basel's tests and of stress scenarios."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...schemas.tenors import tenor_parts, tenor_years
from .base import Currency, Table, Tenor, Tenors
from .products import ByTenor, unique_tenors

CLOSING_TENORS = ("1M", "3M", "6M", "9M", *(f"{year}Y" for year in range(1, 181)))
"""The periods of the run-off balance end at these tenors, and so do the trades that close it."""
BASEL_SCENARIOS = (
    *("parallel_up", "parallel_down", "steepener"),
    *("flattener", "short_up", "short_down"),
)


class Scenario(Table):
    """A stress scenario, which is a move of the market. Its parts add up.

    Value takes the whole move at once. Income does so too, unless a ramp or a path spreads it out.
    """

    parallel_bp: float = Field(default=0, ge=-5000, le=5000)
    tenors_bp: ByTenor = {}
    factors_sd: dict[Literal["level", "steepness", "curvature"], float] = {}
    """The move of each principal component, in standard deviations over the horizon of ZP."""
    spread_bp: float = Field(default=0, ge=-5000, le=5000)
    """The rise in the spread of every security that bears a credit spread, on any curve."""
    breakeven_bp: float = Field(default=0, ge=-5000, le=5000)
    """The rise in breakeven inflation. Real rates fall by it, and nominal rates stay."""
    curves: tuple[str, ...] = ()
    """The curves that move, together with the spread curves on them. By default all move."""
    from_date: date | None = None
    to_date: date | None = None
    ramp_months: int = Field(default=0, ge=0, le=60)
    """The months over which the move builds up evenly."""
    path_bp: Annotated[dict[Tenor, ByTenor | float], BeforeValidator(unique_tenors)] = {}
    """A forecast of rates: the move from today at each horizon, in parallel or by tenor."""

    @model_validator(mode="after")
    def _path_is_whole(self) -> Self:
        if self.path_bp and (others := self.model_fields_set - {"path_bp", "curves"}):
            raise ValueError(f"give path_bp or {min(others)}, not both")
        tables = {at: moves for at, moves in self.path_bp.items() if isinstance(moves, dict)}
        tenors = {tenor for moves in tables.values() for tenor in moves}
        for at, moves in self.path_bp.items():
            months, days = tenor_parts(at)
            if days or not 0 < months <= 1200:
                raise ValueError(f"path_bp.{at}: a horizon is a number of whole months or years")
            if isinstance(moves, dict) and (not moves or moves.keys() != tenors):
                lacking = ", ".join(sorted(tenors - moves.keys(), key=tenor_years)) or "any tenor"
                raise ValueError(f"path_bp.{at} has a gap: it gives no move for {lacking}")
            if max(map(abs, moves.values() if isinstance(moves, dict) else [moves])) > 5000:
                raise ValueError(f"path_bp.{at} takes moves up to 5000 bp")
        return self

    def stages(self) -> dict[int, "Scenario"]:
        """Return the instant moves that it passes through, by their months from today, in order."""
        stages: dict[int, Scenario] = {self.ramp_months: self} if not self.path_bp else {}
        for at, moves in sorted(self.path_bp.items(), key=lambda entry: tenor_years(entry[0])):
            key = "tenors_bp" if isinstance(moves, dict) else "parallel_bp"
            stages[tenor_parts(at)[0]] = self.model_copy(update={"path_bp": {}, key: moves})
        return stages

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.path_bp or self.model_fields_set - {"curves", "ramp_months", "path_bp"}):
            raise ValueError(
                "give parallel_bp, tenors_bp, factors_sd, spread_bp, breakeven_bp, path_bp, or "
                "from_date and to_date"
            )
        if (self.from_date is None) != (self.to_date is None):
            raise ValueError("from_date and to_date go together")
        if self.from_date and self.curves:
            raise ValueError("a replay moves the whole market; leave out curves")
        if any(abs(bp) > 5000 or tenor_years(tenor) > 150 for tenor, bp in self.tenors_bp.items()):
            raise ValueError("tenors_bp takes tenors up to 150Y and moves up to 5000 bp")
        if any(abs(size) > 50 for size in self.factors_sd.values()):
            raise ValueError("factors_sd is in standard deviations, up to 50")
        return self


class Strategy(Table):
    """A set of par trades that the treasury could do today."""

    close_pct: float = 0
    """The share of the closing trades that is done."""
    trades: ByTenor = {}
    """Further notionals in the reporting currency, by maturity; positive lends."""

    @model_validator(mode="after")
    def _on_closing_tenors(self) -> Self:
        if not set(self.trades) <= set(CLOSING_TENORS[:104]):
            raise ValueError("trades mature at 1M, 3M, 6M, 9M or whole years up to 100Y")
        return self


class Banking(Table):
    """Settings of the banking book. Amounts are per year, in the reporting currency."""

    income_periods: Tenors = ("1Y", "2Y", "3Y")
    equity_shift_bp: float = Field(default=200, ge=-2000, le=2000)
    own_funds_in_value: bool = False
    """Whether own funds and fixed assets count in value, DV01, ZP, VaR, stress and hedges."""
    required_result: float | None = None
    fee_income: float = 0
    operating_costs: float = Field(default=0, ge=0)
    planned_transformation_result: float | None = None
    forecast: str | None = None
    """The stress scenario that the treasury expects."""
    strategies: dict[str, Strategy] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.strategies and self.forecast is None:
            raise ValueError('strategies need a forecast = "NAME", one of the [stress.NAME] tables')
        plans = self.fee_income or self.operating_costs or self.planned_transformation_result
        if plans and self.required_result is None:
            raise ValueError("risk-bearing capacity needs required_result too; write 0 for none")
        return self


class ShockSizes(Table):
    """Basel's three shock sizes for one currency, in basis points."""

    parallel: float = Field(gt=0, le=2000)
    short: float = Field(gt=0, le=2000)
    long: float = Field(gt=0, le=2000)


class Irrbb(Table):
    """Settings of the supervisory tests of interest rate risk in the banking book."""

    tier1_capital: float | None = Field(default=None, gt=0)
    rules: Literal["basel", "eu"] = "basel"
    calibration: Literal["d578", "d368", "eu"] = "d578"
    """The table of shock sizes. Under the EU's rules the default is the EU's table."""
    last_period: date | None = None
    """The earlier date that template EU IRRBB1 shows. The default is the end of last year."""
    shocks_bp: dict[Currency, ShockSizes] = {}
    volatility_rise_pct: float = Field(default=0, ge=0, le=200)
    risk_free_curves: dict[Currency, str] = {}
    """The curve on which the EU's outlier test discounts a currency, if not its reference curve."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.risk_free_curves and self.rules != "eu":
            raise ValueError('risk_free_curves is used only with rules = "eu"')
        return self

    @model_validator(mode="before")
    @classmethod
    def _sizes_follow_rules(cls, settings: Any) -> Any:
        """Make the EU's shock sizes the default if the EU's rules are chosen."""
        is_eu = isinstance(settings, dict) and settings.get("rules") == "eu"
        return {"calibration": "eu"} | settings if is_eu else settings
