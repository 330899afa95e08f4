"""Contracts among which every pair of an instrument's terms occurs."""

from itertools import combinations

from .random_contracts import ALL_TERMS, contradict, pairs_of
from .valuing import Valued

_FURTHER_TERMS = (12, 8, 4, 2, 0, 0, 0, 0)
"""For each round. A row with fewer terms is less likely to be rejected."""


def covering(key, draw, market):
    """Valued contracts, and the pairs that were rejected in every round, each with a reason."""
    found, left, reasons = [], dict.fromkeys(pairs_of(key)), {}
    for further in _FURTHER_TERMS:
        drawn, planned = [], set()
        for pair in draw.sample(list(left), len(left)):
            if contradict(*pair) or frozenset(pair) not in planned:
                drawn.append(draw.contract(key, pair, 0 if contradict(*pair) else further))
                planned |= _pairs_in(drawn[-1])
        if not drawn:
            break
        valued = Valued(drawn, market)
        reasons |= {drawn[number].tested: why for number, why in valued.rejections.items()}
        kept = [of for of, is_valued in zip(drawn, valued.is_valued, strict=True) if is_valued]
        covered = set().union(*map(_pairs_in, kept))
        found, left = found + kept, [pair for pair in left if frozenset(pair) not in covered]
    return found, {pair: reasons.get(pair) for pair in left}


def with_one_term_each(key, draw):
    """A contract for each term of any type, with little else than the terms that it needs."""
    return [draw.contract(key, [term]) for term in ALL_TERMS]


def _pairs_in(contract):
    return set(map(frozenset, combinations(contract.terms, 2)))
