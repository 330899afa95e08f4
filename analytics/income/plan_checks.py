"""Check the products' plans against the positions and the other settings."""

from collections.abc import Iterator

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ..parameters.parameters import Parameters
from ..portfolio.desks import TOTAL


def plan_faults(parameters: Parameters, product_names: set[str]) -> Iterator[DataWarning]:
    """Name each key of a plan in use whose product no position has."""
    known = {name.casefold() for name in product_names}
    for name, key in _plan_keys(parameters, is_used=True):
        if name.casefold() not in known:
            message = Message("income_plan_unknown_product", key=key)
            if similar := nearest(name, sorted(product_names)):
                message = Message("income_plan_misspelt_product", key=key, nearest=similar)
            yield DataWarning("income_plan", message, TOTAL)


def unused_plans(parameters: Parameters, projected: set[str]) -> Iterator[DataWarning]:
    """Name each key of a plan that changes nothing, given the products of the banking book."""
    known = {name.casefold() for name in projected}
    for name, key in _plan_keys(parameters, is_used=True):
        product = parameters.products[name]
        new = product.new_business if key.endswith("new_business") else None
        if name.casefold() not in known:
            yield DataWarning("assumption", Message("income_plan_not_banking", key=key), TOTAL)
        elif new and product.is_capital:
            yield DataWarning("assumption", Message("income_plan_of_capital", key=key), TOTAL)
        elif new and new.term and product.pass_throughs_pct and product.profile():
            yield DataWarning("assumption", Message("income_plan_one_rate", key=key), TOTAL)
    for _, key in _plan_keys(parameters, is_used=False):
        chosen = parameters.income.balance_sheet
        message = Message("income_plan_unused", key=key, balance_sheet=chosen)
        yield DataWarning("assumption", message, TOTAL)


def _plan_keys(parameters: Parameters, is_used: bool) -> Iterator[tuple[str, str]]:
    """Yield the product and the full key of each plan that is used, or of each that is not."""
    chosen = parameters.income.balance_sheet
    for name, product in parameters.products.items():
        if product.growth_pct and (chosen == "plan") == is_used:
            yield name, f"products.{name}.growth_pct"
        if product.new_business and (chosen != "run_off") == is_used:
            yield name, f"products.{name}.new_business"
