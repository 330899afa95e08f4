"""All laws on the random contracts of one instrument, in one random market."""

from itertools import compress
from random import Random

from .coverage import covering, with_one_term_each
from .ignored_terms import no_term_is_ignored
from .laws import LAWS
from .random_contracts import Draw, accepted_terms, pairs_of
from .random_markets import RandomMarket
from .valuing import Valued

_FURTHER_CONTRACTS = 220


def drawn(key, seed):
    """A market, and the source of contracts for it."""
    market = RandomMarket.drawn(Random(f"{key} {seed}"))
    return market, Draw(f"{key} {seed}", market.level_pct)


def sample(key, draw, count):
    """Contracts for some pairs of terms, each with further terms."""
    return [draw.contract(key, pair, 10) for pair in draw.sample(pairs_of(key), count)]


def violations(contracts, market, draw):
    valued = Valued(contracts, market)
    return [found for law in (*LAWS, no_term_is_ignored) for found in law(valued, draw)]


def swept(key, seed):
    """The number of contracts, which hold every pair of terms, and the laws that they break."""
    market, draw = drawn(key, seed)
    contracts = covering(key, draw, market)[0]
    if "notice_days" not in accepted_terms(key):  # Rights with several dates are slow to value.
        more = Valued(sample(key, draw, _FURTHER_CONTRACTS), market)
        contracts += compress(more.contracts, more.is_valued)
    found = violations(contracts, market, draw)
    if seed == 0:
        found += no_term_is_ignored(Valued(with_one_term_each(key, draw), market), draw)
    return len(contracts), [f"{of}\n    in {market}" for of in found]
