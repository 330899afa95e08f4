"""The settings that the calculations need, in addition to market data and positions."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from ..conventions.rate_indices import RATE_INDICES, RateIndex
from .banking import BASEL_SCENARIOS, Banking, Irrbb, Scenario
from .base import Currency, Table, Tenors
from .benchmarks import Benchmarks, BenchmarkTable
from .curves import CurveSpec, IndexName, IndexSpec
from .income import BUILT_IN_RATES, IncomeSettings, forecast_name
from .products import Product
from .solvency import Solvency

MAX_SCENARIOS = 200_000
_BANKING_KEYS_OF_ALL = {"forecast", "own_funds_in_value"}
"""The keys of `[banking]` that matter to an insurer or a fund too."""
BASEL_BUCKETS = (
    *("1D", "1M", "3M", "6M", "9M", "1Y", "18M"),
    *(f"{years}Y" for years in (*range(2, 11), 15, 20)),
)
MODEL_NAMES = [
    "filtered",
    "pca",
    "oberman",
    "historical",
    "delta_gamma",
    "delta_normal",
    "stressed",
]
"""The models that the settings may name. `scenarios.models.registry.add_model` adds to them."""


def _known_models(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names or len(set(names)) < len(names) or not set(names) <= set(MODEL_NAMES):
        raise ValueError(f"list one or more of {', '.join(MODEL_NAMES)}, each once")
    return names


Models = Annotated[tuple[str, ...], AfterValidator(_known_models)]
Confidence = Annotated[float, Field(gt=0.5, lt=1)]
Horizon = Annotated[int, Field(ge=1, le=260)]


class VolatilitySpec(Table):
    """What the quotes of one series of implied volatilities mean."""

    currency: Currency
    quote: Literal["normal", "lognormal"]
    shift_pct: float = Field(default=0.0, ge=0)
    cap_index: IndexName | None = None
    """The index of the caps, if the quotes are flat volatilities of caps by maturity."""
    mean_reversion_pct: float = Field(default=3.0, ge=-10, le=30)
    """The yearly mean reversion of the Hull-White model for rights with several dates."""


class Forecast(Table):
    """The models, horizons and confidences of a risk figure. The first of each is the headline."""

    models: Models = ("filtered", "historical", "delta_gamma", "delta_normal")
    horizon_days: Horizon = 1
    confidence: Confidence = 0.99
    further_horizons_days: tuple[Horizon, ...] = ()
    further_confidences: tuple[Confidence, ...] = ()

    @property
    def horizons_days(self) -> tuple[int, ...]:
        """Return all horizons, with the headline first."""
        return tuple(dict.fromkeys((self.horizon_days, *self.further_horizons_days)))

    @property
    def confidences(self) -> tuple[float, ...]:
        """Return all confidences, with the headline first."""
        return tuple(dict.fromkeys((self.confidence, *self.further_confidences)))


class ZpForecast(Forecast):
    """The settings of ZP, and of the random draws of every model that makes any."""

    models: Models = ("filtered", "pca", "oberman")
    horizon_days: Horizon = 21
    confidence: Confidence = 0.95
    scenarios: int = Field(default=10_000, ge=100, le=MAX_SCENARIOS)
    seed: int = Field(default=0, ge=0)
    ageing: bool = False


class Estimation(Table):
    """Settings for estimating risk from history. Windows are in business days."""

    window_days: int = Field(default=250, ge=20)
    decay: float = Field(default=0.95, gt=0.5, lt=1)
    factors: int = Field(default=3, ge=1)
    keep_residual: bool = True
    historical_days: int = Field(default=500, ge=100)
    filtered_days: int = Field(default=1000, ge=100)
    oberman_days: int = Field(default=21, ge=5, le=249)


class Parameters(Table):
    """All settings that affect a figure, given the market data and the positions."""

    reporting_currency: Currency
    curves: dict[str, CurveSpec] = Field(min_length=1, max_length=100)
    indices: dict[IndexName, IndexSpec] = {}
    volatilities: dict[str, VolatilitySpec] = {}
    products: dict[str, Product] = {}
    key_rates: Tenors = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
    gap_buckets: Tenors = BASEL_BUCKETS
    max_quote_age_days: int = Field(default=7, ge=0)
    zp: ZpForecast = ZpForecast()
    var: Forecast = Forecast()
    estimation: Estimation = Estimation()
    banking: Banking = Banking()
    irrbb: Irrbb = Irrbb()
    income: IncomeSettings = IncomeSettings()
    stress: dict[str, Scenario] = {}
    institution: Literal["bank", "insurer", "fund"] | None = None
    solvency: Solvency | None = None
    benchmarks: BenchmarkTable = {}
    _latest_name: Callable[[str], str] = PrivateAttr(default_factory=lambda: str)

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        for name, scenario in self.stress.items():
            if name in BASEL_SCENARIOS:
                raise ValueError(f"stress.{name}: that is the name of a Basel shock; take another")
            if not set(scenario.curves) <= set(self.curves):
                raise ValueError(f"stress.{name}: curves must be among {', '.join(self.curves)}")
        if self.banking.forecast not in (None, *self.stress):
            raise ValueError("banking.forecast must name one of the [stress.NAME] tables")
        rates = (*BUILT_IN_RATES, *map(forecast_name, self.stress))
        if self.income.base_rates not in rates:
            raise ValueError(f"income.base_rates must be one of {', '.join(rates)}")
        if clash := {*self.stress} & {
            forecast_name(n) for n in self.stress if forecast_name(n) != n
        }:
            raise ValueError(f"stress.{min(clash)}: income shows another scenario under that name")
        has_trades = any(strategy.trades for strategy in self.banking.strategies.values())
        if has_trades and self.reference_curve(self.reporting_currency) is None:
            raise ValueError(f"a strategy's trades need a {self.reporting_currency} curve")
        return self

    @model_validator(mode="after")
    def _curves_fit(self) -> Self:
        for name, curve in self.curves.items():
            if sum(c.default and c.currency == curve.currency for c in self.curves.values()) > 1:
                raise ValueError(f"more than one {curve.currency} curve has default = true")
            if curve.base is None:
                continue
            base = self.curves.get(curve.base)
            if base is None or base.currency != curve.currency or base.base is not None:
                raise ValueError(
                    f"curves.{name}: base must name a {curve.currency} curve that is no spread"
                )
        return self

    @model_validator(mode="after")
    def _risk_free_curves_fit(self) -> Self:
        for key, table in (("irrbb", self.irrbb), ("solvency", self.solvency)):
            for currency, name in table.risk_free_curves.items() if table else ():
                curve = self.curves.get(name)
                if curve is None or curve.currency != currency or not curve.may_be_risk_free:
                    raise ValueError(
                        f"{key}.risk_free_curves.{currency} must name a {currency} curve that is "
                        "no credit curve, real curve or FX curve"
                    )
        for currency in self.solvency.volatility_adjustment_bp if self.solvency else ():
            if self.solvency_curve(currency) is None:
                raise ValueError(f"solvency.volatility_adjustment_bp: no curve is in {currency}")
        return self

    @model_validator(mode="after")
    def _indices_fit(self) -> Self:
        indices = self.rate_indices
        for name, index in self.following_indices.items():
            followed = self.curves.get(index.follows or "")
            if not followed or followed.currency != index.currency or followed.is_real:
                raise ValueError(
                    f"indices.{name}: follows must name a {index.currency} curve of nominal rates"
                )
            if name in self.curves:
                raise ValueError(f"indices.{name} and curves.{name} need different names")
        for name, curve in self.curves.items():
            index, discount = indices.get(curve.index), self.curves.get(curve.discount or name)
            if index is None:
                raise ValueError(
                    f"curves.{name}: index is none of {', '.join(indices)}; "
                    f"define it in [indices.{curve.index}]"
                )
            if index.follows:
                raise ValueError(
                    f"give curves.{name}.index or indices.{index.name}.follows, not both"
                )
            is_calibrated = curve.quote in ("swap", "fx_basis")
            if is_calibrated and "BUS/252" in (index.day_count, index.fixed_day_count):
                raise ValueError(
                    f"curves.{name}: swaps under BUS/252 are not calibrated; "
                    'give their rates as quote = "zero" with compounding = "annual"'
                )
            if index.currency not in (None, curve.currency):
                raise ValueError(f"curves.{name}: {index.name} is an index in {index.currency}")
            if discount is None or (discount.currency == curve.currency) == curve.is_fx:
                wanted = "another currency" if curve.is_fx else curve.currency
                raise ValueError(f"curves.{name}: discount must name a curve in {wanted}")
            if discount.extrapolation and discount is not curve:
                raise ValueError(
                    f"curves.{name}: discount must name a curve without extrapolation, "
                    "as the market's quotes do not rest on one"
                )
            if curve.pair and {curve.pair[:3], curve.pair[-3:]} != {
                curve.currency,
                discount.currency,
            }:
                raise ValueError(
                    f"curves.{name}: pair joins {discount.currency} and {curve.currency}"
                )
            if curve.quote == "fx_basis" and not self.index_curve(curve.index):
                raise ValueError(f'curves.{name}: add a curve with index = "{curve.index}"')
        for name, spec in self.volatilities.items():
            index = indices.get(spec.cap_index or "")
            if spec.cap_index and (index is None or index.currency != spec.currency):
                raise ValueError(
                    f"volatilities.{name}: cap_index must name an index in {spec.currency}"
                )
        try:
            self.curves_in_order()
        except CycleError as error:
            raise ValueError(f"curves rest on each other: {', '.join(error.args[1])}") from None
        return self

    @model_validator(mode="after")
    def _banking_fits(self) -> Self:
        if self._has_banking_settings and not self.is_bank:
            raise ValueError(
                f'institution = "{self.institution}" has no banking book; remove [irrbb], '
                "[income], and all keys of [banking] but forecast and own_funds_in_value"
            )
        return self

    @property
    def is_bank(self) -> bool:
        """Return whether the figures of the banking book are computed.

        Without `institution` they are, unless the settings have a table for insurers or funds and
        none for banks.
        """
        if self.institution:
            return self.institution == "bank"
        is_extrapolated = any(curve.extrapolation for curve in self.curves.values())
        return self._has_banking_settings or not (
            self.solvency or self.benchmarks or is_extrapolated
        )

    @property
    def _has_banking_settings(self) -> bool:
        of_banks = self.banking.model_dump(exclude_defaults=True).keys() - _BANKING_KEYS_OF_ALL
        return bool(of_banks) or self.irrbb != Irrbb() or self.income != IncomeSettings()

    @property
    def benchmark_desks(self) -> Benchmarks:
        """Return the benchmarks, which follow the renames that `with_renames` has given."""
        return Benchmarks(self.benchmarks, self._latest_name)

    def with_renames(self, latest_name: Callable[[str], str]) -> Self:
        """Return these settings for a history in which desks were renamed.

        `latest_name` returns a desk's name after all renames.
        """
        renamed = self.model_copy()
        renamed._latest_name = latest_name
        return renamed

    def solvency_curve(self, currency: str) -> str | None:
        """Return the curve whose rates size a currency's Solvency II shocks.

        Unless `[solvency]` names one, it is the currency's extrapolated curve (of several, the
        default one or the first), or else its reference curve.
        """
        named = self.solvency.risk_free_curves.get(currency) if self.solvency else None
        extrapolated = (
            name
            for name, spec in self.curves.items()
            if spec.currency == currency and spec.extrapolation and spec.may_be_risk_free
        )
        usual = max(extrapolated, key=lambda name: self.curves[name].default, default=None)
        return named or usual or self.reference_curve(currency)

    @property
    def rate_indices(self) -> dict[str, RateIndex]:
        """Return the built-in rate indices and the user's own, by name."""
        return RATE_INDICES | {name: spec.as_index(name) for name, spec in self.indices.items()}

    @property
    def following_indices(self) -> dict[str, RateIndex]:
        """Return the indices that follow a curve, such as Prime, by name."""
        return {name: index for name, index in self.rate_indices.items() if index.follows}

    @property
    def fixing_series(self) -> tuple[str, ...]:
        """Return the names under which fixings are kept: curves, and indices that follow one."""
        return tuple(dict.fromkeys([*self.curves, *self.following_indices]))

    def rests_on(self, name: str) -> tuple[str, ...]:
        """Return the other curves that are directly needed to build a curve."""
        spec = self.curves[name]
        projection = self.index_curve(spec.index) if spec.quote == "fx_basis" else None
        return tuple(n for n in (spec.base, spec.discount, projection) if n and n != name)

    def curves_in_order(self) -> list[str]:
        """Return the curves' names, each one after the curves that it depends on."""
        return list(TopologicalSorter({n: self.rests_on(n) for n in self.curves}).static_order())

    def dependent_curves(self, name: str) -> set[str]:
        """Return a curve's name, and the names of all curves that are built from it."""
        found = {name}
        for other in self.curves_in_order():
            if found.intersection(self.rests_on(other)):
                found.add(other)
        return found

    def index_curve(self, index: str) -> str | None:
        """Return the curve that projects an index; of several, the default one or the first."""
        names = [n for n, spec in self.curves.items() if spec.index == index and not spec.is_fx]
        return max(names, key=lambda name: self.curves[name].default, default=None)

    def exchange_curve(self, currency: str, other: str) -> str | None:
        """Return the curve that discounts a currency where it is exchanged for another."""
        implied = {
            (spec.currency, self.curves[spec.discount].currency): (name, spec.discount)
            for name, spec in reversed(self.curves.items())
            if spec.is_fx and spec.discount
        }
        if (currency, other) in implied:
            return implied[currency, other][0]
        if (other, currency) in implied:
            return implied[other, currency][1]
        crossed = (name for (discounted, _), (name, _) in implied.items() if discounted == currency)
        return next(crossed, self.default_curve(currency))

    @property
    def currencies(self) -> tuple[str, ...]:
        """Return the reporting currency, followed by the other currencies of the curves."""
        quoted = (curve.currency for curve in self.curves.values())
        return tuple(dict.fromkeys([self.reporting_currency, *quoted]))

    def real_curve(self, currency: str) -> str | None:
        """Return the currency's real curve, or None unless it has exactly one."""
        names = [n for n, spec in self.curves.items() if spec.currency == currency and spec.is_real]
        return names[0] if len(names) == 1 else None

    def default_curve(self, currency: str) -> str | None:
        """Return the currency's default curve: the marked one, or else its only one.

        Real curves and FX curves do not count.
        """
        names = [
            n
            for n, spec in self.curves.items()
            if spec.currency == currency and not (spec.is_fx or spec.is_real)
        ]
        marked = [name for name in names if self.curves[name].default]
        return marked[0] if marked else names[0] if len(names) == 1 else None

    def reference_curve(self, currency: str) -> str | None:
        """Return the curve whose moves are a currency's rate risk. Others move by a spread."""
        default = self.default_curve(currency)
        if default is not None:
            return self.curves[default].base or default
        outright = (n for n, c in self.curves.items() if c.currency == currency and not c.base)
        return min(
            outright,
            key=lambda name: self.curves[name].is_fx or self.curves[name].is_real,
            default=None,
        )
