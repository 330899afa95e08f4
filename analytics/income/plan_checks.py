"""Check the products' plans against the positions and the other settings."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from ...schemas.attributes import BUILT_IN
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ..measures.coverage import Coverage
from ..parameters.parameters import Parameters
from ..parameters.products import Product
from ..portfolio.desks import TOTAL
from ..portfolio.portfolio import ANNUITY, LINEAR
from .pool_terms import Terms
from .records import ALWAYS_RENEWED, NOT_RENEWED, RENEWED

_GROWTH, _NEW_BUSINESS = "growth_pct", "new_business"


class DeliveredProducts(NamedTuple):
    """The names of the products in a date's position files."""

    accepted: set[str]
    rejected: frozenset[str] = frozenset()
    """Those of rejected rows, whose desks are incomplete."""
    may_lack_some: bool = False
    """Whether a row or a whole file could not be read, and so may have any product."""

    @classmethod
    def of(
        cls, accepted: pl.DataFrame, rejected: pl.DataFrame, coverage: Coverage
    ) -> "DeliveredProducts":
        """Return the products of a date's accepted and rejected positions, and its unread rows."""

        def names(rows: pl.DataFrame) -> set[str]:
            return set(rows.get_column("product", default=pl.Series()).drop_nulls().unique())

        unread = coverage.unread_rows
        is_unknown = pl.all_horizontal(
            True, *(pl.col(name).is_null() for name in BUILT_IN if name in unread.columns)
        )
        may_lack_some = None in coverage.reasons or not unread.filter(is_unknown).is_empty()
        return cls(names(accepted), frozenset(names(rejected) | names(unread)), may_lack_some)


def plan_faults(parameters: Parameters, delivered: DeliveredProducts) -> Iterator[DataWarning]:
    """Name each key of a plan in use whose product is certain to be in no row."""
    names = sorted(delivered.accepted | delivered.rejected)
    known = {name.casefold() for name in names}
    for name, setting in _plans(parameters, is_used=True):
        if name.casefold() not in known and not delivered.may_lack_some:
            key = f"products.{name}.{setting}"
            message = Message("income_plan_unknown_product", key=key)
            if similar := nearest(name, names):
                message = Message("income_plan_misspelt_product", key=key, nearest=similar)
            yield DataWarning("income_plan", message, TOTAL)


def unused_plans(
    parameters: Parameters, delivered: DeliveredProducts, terms: Terms
) -> Iterator[DataWarning]:
    """Name each key of a plan that some kind of position ignores, given the terms of all pools."""
    accepted = {name.casefold() for name in delivered.accepted}
    rejected = {name.casefold() for name in delivered.rejected}
    messages: list[Message] = []
    for name, setting in _plans(parameters, is_used=True):
        key = f"products.{name}.{setting}"
        if len(own := terms[terms["product"] == [*parameters.products].index(name)]):
            messages += _ignored(key, setting, parameters.products[name], own)
        elif name.casefold() in accepted - rejected:
            messages.append(Message("income_plan_not_banking", key=key))
        elif name.casefold() not in rejected:
            messages.append(Message("income_plan_product_unread", product=name))
    for name, setting in _plans(parameters, is_used=False):
        key, chosen = f"products.{name}.{setting}", parameters.income.balance_sheet
        messages.append(Message("income_plan_unused", key=key, balance_sheet=chosen))
    return (DataWarning("assumption", message, TOTAL) for message in dict.fromkeys(messages))


def _ignored(key: str, setting: str, product: Product, terms: Terms) -> Iterator[Message]:
    """Yield a message for each kind among a product's pools on which a setting has no effect."""
    is_derivative, renewal = terms["is_derivative"] == 1, terms["renewal"]
    is_renewed = renewal == RENEWED
    if (is_derivative & ~is_renewed).any():
        yield Message("income_plan_of_derivative", key=key)
    # Most loan products have a few non-accrual loans, which need no warning.
    elif (renewal == NOT_RENEWED).all():
        yield Message("income_plan_not_renewed", key=key)
    if setting != _NEW_BUSINESS or not (new := product.new_business):
        return
    if (~is_derivative & (renewal == ALWAYS_RENEWED)).any():
        if product.is_capital:
            yield Message("income_plan_of_capital", key=key)
        else:
            yield Message("income_plan_of_idle_cash", key=key)
    if new.margin_bp is not None and (is_derivative & is_renewed).any():
        yield Message("income_plan_swap_margin", key=key)
    if new.term:
        has_instalments = (terms["amortisation"] == ANNUITY) | (terms["amortisation"] == LINEAR)
        has_instalments &= terms["frequency"] > 0
        ignores = is_renewed & (terms["floats"] == 1) & ~has_instalments
        has_one_rate = ignores & ~is_derivative & (terms["index"] < 0)
        if has_one_rate.any():
            yield Message("income_plan_one_rate", key=key)
        # A swap's floating leg needs no warning if its fixed leg takes the term.
        has_fixed_leg = (is_derivative & is_renewed & ~ignores).any()
        if (ignores & ~has_one_rate & ~(is_derivative & has_fixed_leg)).any():
            yield Message("income_plan_floating_term", key=key)


def _plans(parameters: Parameters, is_used: bool) -> Iterator[tuple[str, str]]:
    """Yield the product and the setting of each plan that is used, or of each that is not."""
    chosen = parameters.income.balance_sheet
    for name, product in parameters.products.items():
        if product.growth_pct and (chosen == "plan") == is_used:
            yield name, _GROWTH
        if product.new_business and (chosen != "run_off") == is_used:
            yield name, _NEW_BUSINESS
