"""Behaviour that the settings attach to a position through its `product`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...schemas.tenors import canonical_tenor, tenor_parts, tenor_years
from .base import Table, Tenor

OVERNIGHT = "1D"
OWN_FUNDS_YEARS = 10
CORE_CAPS = {"retail_transactional": (90, 5.0), "retail_other": (70, 4.5), "wholesale": (50, 4.0)}
"""Basel's bounds on core deposits: their share in percent, and their mean life in years."""

DepositCategory = Literal["retail_transactional", "retail_other", "wholesale", "financial", "none"]
Percent = Annotated[float, Field(ge=0, le=100)]


def _check_unique_tenors(table: object) -> object:
    if isinstance(table, dict) and len({canonical_tenor(str(key)) for key in table}) < len(table):
        raise ValueError("names one tenor twice, in two spellings")
    return table


ByTenor = Annotated[dict[Tenor, float], BeforeValidator(_check_unique_tenors)]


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
    deposit_category: DepositCategory | None = None
    """Whose deposits they are; `none` is for a liability that is no deposit. If it is not given,
    they count as retail or non-financial ones."""
    five_year_cap: bool | None = None
    """Whether it counts towards the EU's cap. By default, retail and non-financial deposits do."""
    pass_through_pct: float | None = Field(default=None, ge=0, le=200)
    lag: Tenor | None = None
    margin_bp: float | None = Field(default=None, ge=-2000, le=5000)
    """The margin over the market rate at which it is renewed under the EU's rules. By default it is
    the margin of recent contracts."""
    rate_floor_pct: float | None = None
    """The lowest customer rate that a renewal can have."""
    prepayment_pct: Percent = 0
    """The share of the balance that is prepaid each year."""
    exercised_pct: Percent = 100
    """The share of customers who use their right to repay when that pays."""
    early_withdrawal_pct: Percent = 0
    """The share of the balance that is withdrawn overnight."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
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
        if self.core_pct != 100 and not self.core_years:
            raise ValueError("core_pct needs core_years, over which the core runs off")
        if self.own_funds and self.fixed_assets:
            raise ValueError("a product is own_funds or fixed_assets, not both")
        if self.perpetual is not None and not self.own_funds:
            raise ValueError("perpetual describes own funds; add own_funds = true")
        if self.five_year_cap is not None and not (self.profile() and self.is_deposit):
            raise ValueError("five_year_cap is for deposits that have a profile")
        if self.prepayment_pct and self.early_withdrawal_pct:
            raise ValueError("give prepayment_pct or early_withdrawal_pct, not both")
        if any(tenor_years(tenor) > 100 for tenor in (*self.profile_pct, self.lag or OVERNIGHT)):
            raise ValueError("the tenors of profile_pct and lag may be up to 100Y")
        self._check_core()
        return self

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
        years = self.core_years or OWN_FUNDS_YEARS * self.is_capital
        shares = dict(self.profile_pct)
        for tenor, share in self.moving_average_pct.items():
            months = tenor_parts(tenor)[0]
            for due in (canonical_tenor(f"{month + 1}M") for month in range(months)):
                shares[due] = shares.get(due, 0) + share / months
        if years and not shares:
            shares = {f"{year + 1}Y": self.core_pct / years for year in range(years)}
            shares[OVERNIGHT] = 100 - self.core_pct
        return {tenor: share for tenor, share in shares.items() if share}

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
