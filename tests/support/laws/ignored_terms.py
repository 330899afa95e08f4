"""The law that no term is ignored: another value changes a figure, or the run objects to it."""

from itertools import compress

import numpy as np
import polars as pl

from .harmless import reason_to_ignore
from .laws import Violation
from .random_contracts import Draw
from .random_markets import MILD
from .valuing import Valued

_FIGURES = ("positions", "gaps", "key_rates", "vegas", "irrbb", "income", "banking", "model_gaps")
_ECHOES = ("rate_pct", "spread_bp", "notional")
_TRIES = (2, 6, 30, 120)


def no_term_is_ignored(valued, draw):
    """A term can happen to have no effect, as a floor far below the market has none.

    So it counts as ignored only if it also has none in several contracts with the same terms
    and other values, near the money.
    """
    cases = [
        (number, draw.choice(terms))
        for number, contract in enumerate(valued.contracts)
        if (
            terms := [
                t for t in contract.tested if t in contract and not reason_to_ignore(contract, t)
            ]
        )
    ]
    suspects = _without_effect(valued, cases, draw)
    mild = Draw(draw.random(), MILD.level_pct, is_near_the_money=True)
    for tries in _TRIES:
        if suspects:
            again = [mild.with_terms(of.outline.key, of.terms) for of, _ in suspects * tries]
            cases = [*enumerate(term for _, term in suspects * tries)]
            others = Valued(again, MILD)
            is_ignored = _has_no_effect(others, cases, mild) | ~others.is_valued
            is_ignored = is_ignored.reshape(tries, -1).all(axis=0)
            if tries == _TRIES[-1]:  # Terms that are always rejected are not ignored.
                is_ignored &= others.is_valued.reshape(tries, -1).any(axis=0)
            suspects = [*compress(suspects, is_ignored)]
    for contract, term in suspects:
        yield Violation("no term is ignored", contract, term)


def _without_effect(valued, cases, draw):
    found = compress(cases, _has_no_effect(valued, cases, draw) if cases else ())
    return [(valued.contracts[number], term) for number, term in found]


def _has_no_effect(valued, cases, draw):
    """For each number of a contract and one of its terms: whether another value passes unseen."""
    numbers = [number for number, _ in cases]
    twins = [draw.other_value(valued.contracts[number], term) for number, term in cases]
    changed = Valued(twins, valued.random_market)
    before, after = (
        pl.concat([_figures(valued)[numbers], _figures(changed)], how="diagonal")
        .fill_null(0)
        .to_numpy()
        .reshape(2, len(cases), -1)
    )
    is_same = (np.abs(before - after) <= 1e-11 * np.abs(changed.notional[:, None])).all(axis=1)
    is_told = [
        any(
            _name_in_messages(term) in text
            for text in (*valued.messages(number), *changed.messages(place))
        )
        for place, (number, term) in enumerate(cases)
    ]
    return is_same & ~np.array(is_told) & valued.is_valued[numbers] & changed.is_valued


def _name_in_messages(term):
    return "par in rate_pct" if term == "is_par" else term.rpartition(".")[2]


def _figures(valued):
    """[contract, figure]: each column's sum over a desk's rows, weighted by their order."""
    found = pl.DataFrame({"desk": valued.names})
    for name in _FIGURES:
        if len(rows := valued.tables[name]):
            if name == "key_rates":
                rows = rows.with_columns(pl.col("curve").hash() % 1000 * 1.0)
            numbers = pl.selectors.float().exclude(_ECHOES).fill_null(0.123)
            sums = rows.group_by("desk").agg(
                (numbers * (1 + pl.int_range(pl.len()).sqrt())).sum().name.prefix(name)
            )
            found = found.join(sums, on="desk", how="left", maintain_order="left")
    return found.drop("desk")
