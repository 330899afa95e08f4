"""Behaviour that the settings attach to a position through its `product`."""

import re
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...schemas.tenors import canonical_tenor, tenor_parts, tenor_years
from .base import Table, Tenor

OVERNIGHT = "1D"
OWN_FUNDS_YEARS = 10
DEPOSIT_REFERENCE_TENOR = "3M"
"""A deposit's rate follows the zero rate of this tenor, where it does so in value."""
_PSA_PLATEAU_PCT, _PSA_MONTHS = 6, 30
_ALTERNATIVES = (
    ("prepayment_pct", "psa_pct", "prepayment_by_incentive", "early_withdrawal_pct"),
    ("psa_pct", "seasoning_months"),
    ("profile_pct", "decay_pct"),
    ("moving_average_pct", "decay_pct"),
    ("core_years", "decay_pct"),
    ("own_funds", "pass_through_in_value"),
    ("fixed_assets", "pass_through_in_value"),
)
"""Sets of keys of which a product may have only one."""
_NEEDS = {
    "prepayment_by_incentive": "reference_tenor",
    "reference_tenor": "prepayment_by_incentive",
    "reference_spread_bp": "prepayment_by_incentive",
    "max_years": "decay_pct",
}
"""For some keys, another one without which they mean nothing."""
CORE_CAPS = {"retail_transactional": (90, 5.0), "retail_other": (70, 4.5), "wholesale": (50, 4.0)}
"""Basel's bounds on core deposits: their share in percent, and their mean life in years."""

DepositCategory = Literal["retail_transactional", "retail_other", "wholesale", "financial", "none"]
Percent = Annotated[float, Field(ge=0, le=100)]


def unique_tenors(table: object) -> object:
    """Return a table by tenor, or raise `ValueError` if it names a tenor twice."""
    if isinstance(table, dict) and len({canonical_tenor(str(key)) for key in table}) < len(table):
        raise ValueError("names one tenor twice, in two spellings")
    return table


def _sorted_by_incentive(table: dict[str, float]) -> dict[str, float]:
    for key in table:
        if not re.fullmatch(r"[-+]?\d{1,4}", key):
            raise ValueError(f'its keys are whole basis points, such as "-200", and not "{key}"')
    if len({*map(int, table)}) < len(table):
        raise ValueError("names one incentive twice, in two spellings")
    if len(table) == 1:
        raise ValueError("list at least two incentives, or give prepayment_pct instead")
    if table and max(abs(int(key)) for key in table) < 10:
        raise ValueError('its keys are basis points, so write "100" for one percentage point')
    return {key: table[key] for key in sorted(table, key=int)}


ByTenor = Annotated[dict[Tenor, float], BeforeValidator(unique_tenors)]
ByIncentive = Annotated[dict[str, Percent], AfterValidator(_sorted_by_incentive)]
PassThrough = Annotated[float, Field(ge=0, le=200)]


class NewBusiness(Table):
    """The terms of a product's new business. Those left out are each contract's own."""

    term: Tenor | None = None
    margin_bp: float | None = Field(default=None, ge=-2000, le=5000)
    """The margin over the par rate for the term, or over the index of a floating rate."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.term is None and self.margin_bp is None:
            raise ValueError("give term, margin_bp or both")
        if not 0 < tenor_years(self.term or OVERNIGHT) <= 100:
            raise ValueError("term is from 1D to 100Y")
        return self


class Product(Table):
    """Assumptions for all positions of one product."""

    own_funds: bool = False
    perpetual: bool | None = None
    """Whether these own funds are CET1, or have neither a maturity nor a call date. The EU's
    outlier tests leave out only those. By default, positions of the type `non_maturity` are
    perpetual."""
    fixed_assets: bool = False
    profile_pct: ByTenor = {}
    """The share of the balance that runs off at each tenor."""
    moving_average_pct: ByTenor = {}
    """The share of the balance in each moving average, which runs off in equal monthly parts."""
    core_years: int | None = Field(default=None, ge=1, le=50)
    """The years over which the core runs off in equal parts. The rest runs off overnight."""
    core_pct: Percent = 100
    decay_pct: float | None = Field(default=None, gt=0, lt=100)
    """The share of the remaining core that leaves each year, in monthly steps."""
    max_years: int = Field(default=30, ge=1, le=50)
    """The years after which all that decay has left runs off."""
    deposit_category: DepositCategory | None = None
    """Whose deposits they are; `none` is for a liability that is no deposit. If it is not given,
    they count as retail or non-financial ones."""
    five_year_cap: bool | None = None
    """Whether it counts towards the EU's cap. By default, retail and non-financial deposits do."""
    pass_through_pct: PassThrough | None = None
    pass_through_up_pct: PassThrough | None = None
    """The pass-through of a rise in rates. The default is `pass_through_pct`."""
    pass_through_down_pct: PassThrough | None = None
    """The pass-through of a fall in rates. The default is `pass_through_pct`."""
    pass_through_in_value: bool = False
    """Whether a scenario moves the rate of a position without maturity in its value too."""
    lag: Tenor | None = None
    margin_bp: float | None = Field(default=None, ge=-2000, le=5000)
    """The margin over the market rate at which it is renewed under the EU's rules. By default it is
    the margin of recent contracts."""
    rate_floor_pct: float | None = None
    """The lowest customer rate that a renewal can have."""
    prepayment_pct: Percent = 0
    """The share of the balance that is prepaid each year."""
    psa_pct: float | None = Field(default=None, ge=0, le=1600)
    """The speed of prepayment, in percent of the PSA standard."""
    prepayment_by_incentive: ByIncentive = {}
    """The share that is prepaid each year, by the bp that a borrower would save on a new loan."""
    reference_tenor: Tenor | None = None
    """A new loan costs the zero rate of this tenor, plus `reference_spread_bp`."""
    reference_spread_bp: float = Field(default=0, ge=-2000, le=5000)
    seasoning_months: int | None = Field(default=None, ge=1, le=360)
    """The age up to which prepayment rises evenly from zero to its full rate."""
    exercised_pct: Percent = 100
    """The share of customers who use their right to repay when that pays."""
    early_withdrawal_pct: Percent = 0
    """The share of the balance that is withdrawn overnight."""
    growth_pct: float = Field(default=0, gt=-100, le=1000)
    """The yearly growth of its balance, if `income.balance_sheet` is `plan`."""
    new_business: NewBusiness | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_keys()
        shares = [*self.profile_pct.values(), *self.moving_average_pct.values()]
        if shares and (min(shares) < 0 or abs(sum(shares) - 100) > 0.01):
            raise ValueError(
                "the shares in profile_pct and moving_average_pct must be positive and add "
                "up to 100"
            )
        if shares and self.core_years:
            raise ValueError("give core_years, or profile_pct and moving_average_pct, not both")
        if not all(0 < tenor_parts(tenor)[0] <= 600 for tenor in self.moving_average_pct):
            raise ValueError("a moving average is over whole months, up to 50Y")
        if self.core_pct != 100 and not (self.core_years or self.decay_pct):
            raise ValueError("core_pct needs core_years or decay_pct, by which the core runs off")
        if self.own_funds and self.fixed_assets:
            raise ValueError("a product is own_funds or fixed_assets, not both")
        if self.perpetual is not None and not self.own_funds:
            raise ValueError("perpetual describes own funds; add own_funds = true")
        if self.five_year_cap is not None and not (self.profile() and self.is_deposit):
            raise ValueError("five_year_cap is for deposits that have a profile")
        if any(tenor_years(tenor) > 100 for tenor in (*self.profile_pct, self.lag or OVERNIGHT)):
            raise ValueError("the tenors of profile_pct and lag may be up to 100Y")
        self._check_core()
        return self

    def _check_keys(self) -> None:
        """Raise `ValueError` if two keys contradict each other, or one lacks another."""
        stated = self.stated_settings()
        for keys in _ALTERNATIVES:
            for first, second in combinations(filter(stated.__contains__, keys), 2):
                raise ValueError(f"give {first} or {second}, not both")
        for key, needed in _NEEDS.items():
            if key in stated and needed not in stated:
                raise ValueError(f"{key} needs {needed}")
        if self.seasoning_months and not (self.prepayment_pct or self.prepayment_by_incentive):
            raise ValueError("seasoning_months needs prepayment_pct or prepayment_by_incentive")
        if tenor_years(self.reference_tenor or OVERNIGHT) > 50:
            raise ValueError("reference_tenor may be up to 50Y")

    def stated_settings(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults, by key."""
        return self.model_dump(exclude_defaults=True)

    @property
    def constant_prepayment_pct(self) -> float:
        """Return the yearly prepayment of a seasoned loan, unless that depends on rates."""
        return self.prepayment_pct or (self.psa_pct or 0) * _PSA_PLATEAU_PCT / 100

    @property
    def ramp_months(self) -> int:
        """Return the age from which a loan is prepaid at its full rate, or zero if it always is."""
        return _PSA_MONTHS if self.psa_pct else self.seasoning_months or 0

    @property
    def pass_throughs_pct(self) -> tuple[float, float] | None:
        """Return the pass-through of a rise and of a fall, or None if the product states none."""
        stated = self.pass_through_up_pct, self.pass_through_down_pct
        if stated == (None, None) and self.pass_through_pct is None:
            return (100, 100) if self.pass_through_in_value else None
        both = 100 if self.pass_through_pct is None else self.pass_through_pct
        up, down = (both if pct is None else pct for pct in stated)
        return up, down

    def _check_core(self) -> None:
        """Raise `ValueError` if the core deposits exceed Basel's caps for their category."""
        core = self._stated_core()
        if self.deposit_category not in CORE_CAPS or not core:
            return
        most_pct, most_years = CORE_CAPS[self.deposit_category]
        share = sum(core.values())
        years = sum(tenor_years(tenor) * part for tenor, part in core.items()) / share
        if share > most_pct + 1e-9 or years > most_years + 1e-9:
            raise ValueError(
                f"the core is {share:g}% with a mean life of {years:.3g} years, but Basel allows "
                f"{self.deposit_category} deposits at most {most_pct}% and {most_years:g} years; "
                "shorten the profile, or leave out deposit_category"
            )

    @property
    def is_capital(self) -> bool:
        """Return whether it is own funds or fixed assets, which bear no market interest."""
        return self.own_funds or self.fixed_assets

    @property
    def is_deposit(self) -> bool:
        """Return whether its liabilities with no maturity are deposits."""
        return not self.is_capital and self.deposit_category != "none"

    @property
    def is_disclosed(self) -> bool:
        """Return whether it holds retail or non-financial deposits, which a bank discloses."""
        return self.is_deposit and self.deposit_category != "financial"

    @property
    def is_capped(self) -> bool:
        """Return whether it counts towards the EU's cap on the average repricing maturity."""
        return self.is_disclosed if self.five_year_cap is None else self.five_year_cap

    def counts_in_eu_tests(self, has_dates: bool) -> bool:
        """Return whether the EU's outlier tests count a position, whose type may have dates."""
        if not self.own_funds:
            return not self.fixed_assets
        return has_dates if self.perpetual is None else not self.perpetual

    def _stated_core(self) -> dict[str, float]:
        return {tenor: share for tenor, share in self._stated().items() if tenor != OVERNIGHT}

    def _stated(self) -> dict[str, float]:
        """Return the percentage that runs off at each tenor, before the lag is applied."""
        shares: dict[str, float] = {}
        for _, tranche in self._stated_tranches():
            for tenor, share in tranche.items():
                shares[tenor] = shares.get(tenor, 0) + share
        return shares

    def _stated_tranches(self) -> list[tuple[str, dict[str, float]]]:
        """Return each part's term of renewal, with the percentage that runs off at each tenor."""
        years = self.core_years or OWN_FUNDS_YEARS * self.is_capital
        tranches = [(tenor, {tenor: share}) for tenor, share in self.profile_pct.items()]
        for tenor, share in self.moving_average_pct.items():
            months = tenor_parts(tenor)[0]
            dues = (canonical_tenor(f"{month + 1}M") for month in range(months))
            tranches.append((tenor, dict.fromkeys(dues, share / months)))
        overnight = OVERNIGHT, {OVERNIGHT: 100 - self.core_pct}
        if self.decay_pct:
            months, kept = 12 * self.max_years, 1 - self.decay_pct / 100
            left = [*(self.core_pct * kept ** (month / 12) for month in range(months)), 0]
            shares = {canonical_tenor(f"{n + 1}M"): left[n] - left[n + 1] for n in range(months)}
            mean_life = f"{max(round(sum(left) / max(self.core_pct, 1e-9)), 1)}M"
            tranches = [(mean_life, shares), overnight]
        if years and not tranches:
            shares = {f"{year + 1}Y": self.core_pct / years for year in range(years)}
            tranches = [(f"{years}Y", shares), overnight]
        return [(term, shares) for term, shares in tranches if any(shares.values())]

    def tranches(self) -> list[tuple[str, dict[str, float]]]:
        """Return the parts of `profile`, each with the term for which it is renewed.

        A part of `profile_pct` or a moving average is renewed for its own tenor, a core for its
        years, and a decaying balance for its mean life.
        """
        stated = self._stated_tranches() or ([(self.lag, {self.lag: 100.0})] if self.lag else [])
        total = sum(sum(shares.values()) for _, shares in stated)
        return [
            (max(term, self.lag or term, key=tenor_years), self._after_lag(shares, total))
            for term, shares in stated
        ]

    def profile(self) -> dict[str, float]:
        """Return the share that runs off at each tenor, shortest first; empty without any.

        The shares add up to one.

        A lag is a short fixed period: nothing runs off before it ends.
        """
        stated = self._stated() or ({self.lag: 100.0} if self.lag else {})
        return self._after_lag(stated, sum(stated.values()))

    def core_profile(self) -> dict[str, float]:
        """Return the core of `profile`: all that would not run off overnight without a lag."""
        return self._after_lag(self._stated_core(), sum(self._stated().values()))

    def _after_lag(self, stated: dict[str, float], total: float) -> dict[str, float]:
        """Return the shares divided by `total`, with earlier tenors moved to the lag's end."""
        shares: dict[str, float] = {}
        for tenor in sorted(stated, key=tenor_years):
            due = max(tenor, self.lag or tenor, key=tenor_years)
            shares[due] = shares.get(due, 0) + stated[tenor] / total
        return shares
