"""Pool like contracts, so that the cost of a projection does not grow with their number."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured
from numpy.typing import NDArray

from ...schemas.arrays import Floats, Texts
from ..numerics.rows import join_rows
from ..numerics.sums import sum_by, summing_matrix
from .pool_terms import Facts, Terms, unbounded_rates
from .records import MEAN_TERMS, NEVER_DAYS, NO_BOUND, POOL_AMOUNTS, SHARED_TERMS, TERMS
from .steps import DAYS_PER_MONTH

_RATE_BUCKET = 0.0025
_FARTHEST_RATE = 0.1
"""A floor, cap or call that is further away than this counts as that far."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Pools:
    """Sums over the contracts of each pool. Those of two books add up with `+`."""

    key: NDArray[np.uint64]
    product: Texts
    """The name of its positions' product, or None."""
    shared: Floats
    """The values [pool, term] of `SHARED_TERMS`."""
    weighted: Floats
    """The sums [pool, term] of `MEAN_TERMS` times the weight."""
    weight: Floats
    balance: Floats
    premium: Floats
    amounts: Floats
    """The contractual amounts [pool, step, amount]."""

    @classmethod
    def empty(cls, steps: int) -> Pools:
        """Return no pools, for a projection of so many steps."""
        shared, weighted = np.empty((0, len(SHARED_TERMS))), np.empty((0, len(MEAN_TERMS)))
        keys, names = np.empty(0, np.uint64), np.empty(0, object)
        sizes, amounts = np.empty((3, 0)), np.empty((0, steps, POOL_AMOUNTS))
        return cls(keys, names, shared, weighted, *sizes, amounts=amounts)

    @classmethod
    def of(
        cls,
        terms: Terms,
        facts: Facts,
        product: Texts,
        balance: Floats,
        amounts: Sequence[Floats],
        is_wanted: NDArray[np.bool_],
    ) -> Pools:
        """Pool those balances that are wanted. `amounts` holds theirs in consecutive blocks."""
        from .step_kernels import add_rows  # Loading numba takes time.

        terms["side"] = np.sign(balance)
        rows = np.flatnonzero(is_wanted)
        key, first, number = np.unique(
            _keys(terms, facts, product)[rows], return_index=True, return_inverse=True
        )
        pool = np.full(len(terms), -1)
        pool[rows] = number
        sums, start = np.zeros((len(key), amounts[0].shape[1], POOL_AMOUNTS)), 0
        rates = np.column_stack([terms["base_new_rate"], terms["base_reset_rate"]])
        for block in amounts:
            own = slice(start, start + len(block))
            add_rows(sums, pool[own], block, rates[own])
            start += len(block)
        values, weight = structured_to_unstructured(terms), np.abs(balance[rows]) + 1e-9
        sizes = weight, balance[rows], np.nan_to_num(facts.premium[rows])
        return cls(
            key,
            product[rows[first]],
            values[rows[first], : len(SHARED_TERMS)],
            summing_matrix(number, len(key), weight) @ values[rows, len(SHARED_TERMS) :],
            *(sum_by(number, size, len(key)) for size in sizes),
            amounts=sums,
        )

    def __len__(self) -> int:
        return len(self.key)

    def __add__(self, other: Pools) -> Pools:
        return merged([self, other])

    @cached_property
    def terms(self) -> Terms:
        """Return each pool's terms."""
        means = self.weighted / self.weight[:, None]
        return unstructured_to_structured(np.hstack([self.shared, means]), TERMS)


def merged(parts: Sequence[Pools]) -> Pools:
    """Return the pools of several books together, of which there must be at least one."""
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    whole = join_rows(parts)
    key, first, number = np.unique(whole.key, return_index=True, return_inverse=True)
    adding = summing_matrix(number, len(key))

    def added(values: Floats) -> Floats:
        return (adding @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    names = "weighted", "weight", "balance", "premium", "amounts"
    sums = {name: added(getattr(whole, name)) for name in names}
    return replace(whole, key=key, product=whole.product[first], shared=whole.shared[first], **sums)


def _keys(terms: Terms, facts: Facts, product: Texts) -> NDArray[np.uint64]:
    """Return a hash that is equal for balances which are alike enough to be pooled.

    Income is linear in rates and amounts, which therefore add up. Contracts are kept apart by what
    it is not linear in: when they reprice, and how far they are from a bound or from being repaid.
    """

    def bucket(rates: Floats) -> Floats:
        return np.floor(np.clip(rates, -_FARTHEST_RATE, _FARTHEST_RATE) / _RATE_BUCKET + 0.5)

    def tenor(days: Floats) -> Floats:
        """Weeks up to a month, months up to a year, and then steps of a sixth."""
        months = np.rint(days / DAYS_PER_MONTH)
        return np.select(
            [days < 26, months <= 12],
            [np.rint(days / 7), 10 + months],
            8 + 6 * np.log(months + 1e-9) // 1,
        )

    is_kinked = terms["pass_through_up"] != terms["pass_through_down"]
    resets = terms["first_reset_day"] < NEVER_DAYS
    columns = [terms[name] for name in SHARED_TERMS]
    for rule, bound in (("new", "new_"), ("later", ""), ("reset", "")):
        free, drift = unbounded_rates(terms, rule), terms[f"{rule}_drift"]
        columns += [bucket(free - terms[f"{bound}{side}"]) for side in ("floor", "cap")]
        columns.append(bucket(drift) * is_kinked)
    is_held_back = np.minimum(terms["first_cap"], terms["periodic_cap"]) < NO_BOUND
    responds = terms["reference_curve"] >= 0
    is_prepaid = (terms["prepayment"] > 0) | responds
    columns += [
        bucket(terms["reset_rate"] + terms["reset_drift"] - terms["rate"]) * is_held_back,
        np.where(resets, np.minimum(terms["first_reset_day"] // DAYS_PER_MONTH, 120), -1),
        *(tenor(terms[name]) for name in ("fixed_days", "reset_days", "index_days")),
        np.log(terms["term_days"]) // 1 * (terms["amortisation"] > 0),
        bucket(terms["customer_rate"] - terms["refinancing_rate"]),
        bucket(terms["new_rate"] + terms["new_drift"] - terms["refinancing_rate"]) // 4 * responds,
        terms["age_months"] // 3 * is_prepaid,
        np.nan_to_num(facts.call_step),
        np.nan_to_num(bucket(facts.call_move - terms["call_spread"])),
        np.nan_to_num(facts.call_years) ** 0.5 // 1,
    ]
    return _hashed([_name_codes(product), *((column + 0.0).view(np.uint64) for column in columns)])


def _name_codes(names: Texts) -> NDArray[np.uint64]:
    """Return a number for each name that is the same in every process."""
    listed = names.tolist()
    codes = {
        name: int.from_bytes(hashlib.blake2b(repr(name).encode(), digest_size=8).digest())
        for name in set(listed)
    }
    return np.array([codes[name] for name in listed], dtype=np.uint64)


def _hashed(columns: Iterable[NDArray[Any]]) -> NDArray[np.uint64]:
    """Mix columns of 64 bits into one. Two of a million pools collide once in ten million runs."""
    key = np.zeros(1, np.uint64)
    for column in columns:
        key = (key ^ column ^ (column >> np.uint64(32))) * _MIXER
        key ^= key >> np.uint64(29)
    return key
