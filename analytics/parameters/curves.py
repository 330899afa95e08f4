"""Settings of curves, and of the rate indices that they project."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...schemas import vocabulary
from ...schemas.tenors import tenor_parts, tenor_years
from ...schemas.terms import MAX_RESET_MONTHS
from ..conventions.calendars import holidays_of
from ..conventions.cycles import WEEKS_A_YEAR
from ..conventions.rate_indices import RATE_INDICES, RateIndex
from ..conventions.units import BASIS_POINT
from .base import AdjustmentBp, Currency, Table, Tenor, not_below


def _known_calendar(name: str) -> str:
    if holidays_of(name) is None:
        raise ValueError('write "TARGET", or a country or market code such as "US"')
    return name


def _one_of(words: vocabulary.Words) -> AfterValidator:
    """Return a validator that accepts any spelling of these words, and gives the standard one."""

    def spelt(text: str) -> str:
        if (word := vocabulary.speller(words)(text)) not in words:
            raise ValueError(f"must be one of {', '.join(words)}")
        return word

    return AfterValidator(spelt)


Calendar = Annotated[str, AfterValidator(_known_calendar)]
Compounding = Literal["annual", "semiannual", "continuous"]
IndexName = Annotated[str, AfterValidator(vocabulary.speller(vocabulary.INDICES))]
_DayCount = Annotated[
    str,
    _one_of({name: words for name, words in vocabulary.DAY_COUNTS.items() if "ICMA" not in name}),
]
_Lag = Annotated[int, Field(ge=0, le=10)]
_INDEX_TENORS = ("1D", "1W", "2W", "4W", "1M", "3M", "6M", "1Y")


class IndexSpec(Table):
    """A rate index of the user's own, or other terms for a built-in one. Lags are business days."""

    currency: Currency | None = None
    tenor: Tenor | None = None
    calendar: Calendar | None = None
    day_count: _DayCount | None = None
    fixing_lag_days: _Lag | None = None
    spot_lag_days: _Lag | None = None
    payment_lag_days: _Lag | None = None
    fixed_frequency: Literal[1, 2, 4, 12, 13, 26, 52] | None = None
    fixed_day_count: _DayCount | None = None
    roll: Annotated[str, _one_of(dict(list(vocabulary.ROLLS.items())[1:]))] | None = None
    end_of_month: bool | None = None
    follows: str | None = None
    """The curve that it moves with, if it is an administered rate or a Treasury index."""
    spread_bp: float | None = Field(default=None, ge=-2000, le=5000)
    """How far it lies above that curve. By default its last fixing decides."""

    def as_index(self, name: str) -> RateIndex:
        """Return the rate index with these terms. Raise `ValueError` if any is wrong or missing."""
        terms = self.model_dump(exclude_none=True, exclude={"tenor", "spread_bp"})
        known = RATE_INDICES.get(name)
        if self.spread_bp is not None and not self.follows:
            raise ValueError(f"indices.{name}: spread_bp needs follows, the curve that it is over")
        if not self.follows and self.tenor not in (None, *_INDEX_TENORS):
            raise ValueError(f"indices.{name}: tenor must be one of {', '.join(_INDEX_TENORS)}")
        if self.tenor:
            terms["months"], days = tenor_parts(self.tenor)
            if not self.follows:
                terms |= {"weeks": days // 7, "months": terms["months"] or int(days > 1)}
        if known and not known.is_named:
            raise ValueError(f"indices.{name}: that word is taken; give the index another name")
        if self.follows:
            return self._following(name, terms, known)
        if known:
            return replace(known, **terms)
        needed = ("currency", "tenor", "calendar", "day_count")
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"indices.{name}: give {', '.join(missing)}")
        is_term = bool(terms["months"])
        if is_term and self.day_count == "BUS/252":
            raise ValueError(f'indices.{name}: BUS/252 needs tenor = "1D"')
        lag = terms.get("fixing_lag_days", terms.get("spot_lag_days", 2)) if is_term else 2
        usual: dict[str, Any] = {"fixing_lag_days": lag * is_term, "spot_lag_days": lag}
        usual |= {"fixed_day_count": self.day_count, "end_of_month": not is_term}
        if terms["weeks"]:
            usual |= {"fixed_frequency": WEEKS_A_YEAR // terms["weeks"], "roll": "following"}
        return RateIndex(name, **usual | terms)

    def _following(self, name: str, terms: dict[str, Any], known: RateIndex | None) -> RateIndex:
        """Return an index that follows a curve. It has no fixing lag and no standard swap."""
        used = {"currency", "months", "follows", "day_count", "calendar", "roll"}
        if unused := sorted(terms.keys() - used):
            raise ValueError(f"indices.{name}: give follows or {unused[0]}, not both")
        if self.tenor not in (None, "1D") and not 0 < terms["months"] <= MAX_RESET_MONTHS:
            raise ValueError(f"indices.{name}: tenor must be 1D, or whole months up to 10Y")
        terms["spread"] = None if self.spread_bp is None else self.spread_bp * BASIS_POINT
        if known:
            return replace(known, **terms)
        if missing := [key for key in ("currency", "tenor") if getattr(self, key) is None]:
            raise ValueError(f"indices.{name}: give {', '.join(missing)}")
        usual: dict[str, Any] = {"day_count": "ACT/365F", "roll": "unadjusted"}
        return RateIndex(name, fixed_frequency=12, **usual | terms)


class Extrapolation(Table):
    """How a curve runs from its liquid rates to an ultimate forward rate (UFR)."""

    method: Literal["smith_wilson", "first_smoothing_point"]
    ufr_pct: Annotated[float, Field(ge=-5, le=20), not_below(0.2, "3.3 for 3.3%")]
    """The UFR, annually compounded."""
    last_liquid: Tenor
    """The last liquid point, or the first smoothing point."""
    convergence_years: float | None = Field(default=None, gt=0, le=150)
    """The years after `last_liquid` by which a Smith-Wilson curve has converged. The default is 40,
    or as many as reach 60 years from today."""
    alpha_pct: float = Field(default=11.0, ge=1, le=100)
    """The speed of convergence after a first smoothing point."""
    llfr_weights: dict[Tenor, Annotated[float, Field(ge=0)]] = {}
    """Each tenor's weight in the last liquid forward rate. By default `last_liquid` has all."""
    adjustment_bp: AdjustmentBp = 0.0
    """What is added to each liquid quote, for credit risk and volatility adjustments."""

    @property
    def weights(self) -> dict[str, float]:
        """Return the weights of `last_liquid` and of the later liquid tenors, shortest first."""
        later = sorted((t for t, weight in self.llfr_weights.items() if weight), key=tenor_years)
        return {self.last_liquid: float(not later)} | {t: self.llfr_weights[t] for t in later}

    @property
    def convergence_point_years(self) -> float:
        """Return the term at which a Smith-Wilson curve has converged."""
        last = tenor_years(self.last_liquid)
        return last + self.convergence_years if self.convergence_years else max(last + 40, 60)

    def is_liquid(self, tenor: str) -> bool:
        """Return whether the curve uses the quote of a tenor."""
        return tenor_years(tenor) <= tenor_years(self.last_liquid) or tenor in self.weights

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method == "smith_wilson":
            if self.model_fields_set & {"alpha_pct", "llfr_weights"}:
                raise ValueError(
                    'alpha_pct and llfr_weights belong to method = "first_smoothing_point"'
                )
        elif self.convergence_years is not None:
            raise ValueError('convergence_years belongs to method = "smith_wilson"')
        if not 1 <= (last := tenor_years(self.last_liquid)) <= 100:
            raise ValueError("last_liquid must be from 1Y to 100Y")
        if any(tenor_years(tenor) < last for tenor in self.llfr_weights):
            raise ValueError(f"llfr_weights takes no tenor before last_liquid, {self.last_liquid}")
        if self.llfr_weights and abs((total := sum(self.llfr_weights.values())) - 1) > 1e-6:
            raise ValueError(f"llfr_weights must add up to 1, not {total:g}")
        return self


class CurveSpec(Table):
    """What the quotes of one curve mean, and when they are published."""

    currency: Currency
    quote: Literal[
        "par", "zero", "svensson", "spread", "breakeven", "swap", "fx_points", "fx_basis"
    ]
    compounding: Compounding = "continuous"
    base: str | None = None
    default: bool = False
    index: IndexName = "term"
    discount: str | None = None
    """The curve that discounts its quoted swaps; for an FX curve, that of the other currency."""
    pair: Annotated[str, Field(pattern=r"^[A-Z]{3}/?[A-Z]{3}$")] | None = None
    """The currency pair of forward points, as the market writes it: USDJPY is yen for a dollar."""
    pip: float | None = Field(default=None, gt=0)
    """What one forward point adds to the rate. The default is 0.01 in yen, and otherwise 0.0001."""
    spot_lag_days: _Lag | None = None
    """The spot lag of an FX curve. The default is 1 for USD against CAD, and otherwise 2."""
    lag_days: _Lag | None = None
    """The business days by which its quotes are published late. The default is the lag of its
    recognised publisher, or 0."""
    calendar: Calendar | None = None
    """Its holidays. The default is those of its recognised publisher, or of its currency."""
    credit: bool | None = None
    """Whether its moves include those of a credit spread. By default they do for a spread curve."""

    real: bool = False
    """Whether its quotes are real rates, for inflation-linked bonds."""
    extrapolation: Extrapolation | None = None
    """How it continues beyond its liquid rates. By default its last zero rate is held."""

    @property
    def is_real(self) -> bool:
        return self.real or self.quote == "breakeven"

    @property
    def is_credit(self) -> bool:
        return self.quote == "spread" if self.credit is None else self.credit

    @property
    def is_fx(self) -> bool:
        """Return whether the FX market implies it. Such a curve discounts only exchanges."""
        return self.quote in ("fx_points", "fx_basis")

    @property
    def may_be_risk_free(self) -> bool:
        """Return whether it is nominal, with no credit spread and no cross-currency basis."""
        return not (self.is_credit or self.is_real or self.is_fx)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.quote in ("spread", "breakeven")) != (self.base is not None):
            raise ValueError('quote = "spread" or "breakeven" and base = "NAME" go together')
        if self.is_real and (self.default or self.is_fx or self.index != "term"):
            raise ValueError("a real curve is no default curve and no FX curve, and has no index")
        is_rate = self.quote in ("par", "zero", "svensson")
        if is_rate and "compounding" not in self.model_fields_set:
            raise ValueError("compounding is required: annual, semiannual or continuous")
        if self.quote == "par" and self.compounding == "continuous":
            raise ValueError("par quotes pay coupons: compounding is annual or semiannual")
        if self.quote in ("swap", "fx_basis") and self.index in ("term", "overnight"):
            raise ValueError(f'quote = "{self.quote}" needs a named index, such as index = "SOFR"')
        if self.discount and not (self.quote == "swap" or self.is_fx):
            raise ValueError('discount belongs to quote = "swap", "fx_points" or "fx_basis"')
        if self.is_fx and not self.discount:
            raise ValueError('an FX curve needs discount = "NAME", the other currency\'s curve')
        if self.is_fx and self.default:
            raise ValueError("an FX curve cannot be its currency's default")
        if (self.quote == "fx_points") != (self.pair is not None) or (self.pip and not self.pair):
            raise ValueError('quote = "fx_points" and a pair, such as pair = "USDJPY", go together')
        if self.spot_lag_days is not None and not self.is_fx:
            raise ValueError("spot_lag_days belongs to an FX curve, or to [indices.NAME]")
        if self.extrapolation and (self.base or self.is_fx):
            raise ValueError(
                f'a curve with quote = "{self.quote}" has no extrapolation of its own; '
                "to add a spread to liquid rates, use extrapolation.adjustment_bp"
            )
        return self
