"""Select positions by a property of their type."""

from collections.abc import Callable

import numpy as np

from ...schemas.arrays import Bools
from ..instruments.definition import Instrument
from ..instruments.registry import INSTRUMENTS
from ..portfolio.portfolio import Portfolio


def instrument_mask(book: Portfolio, test: Callable[[Instrument], bool]) -> Bools:
    """Return for each position whether its instrument passes the test."""
    return np.array([test(INSTRUMENTS[key]) for key in book.types], dtype=bool)[book.type]


def is_of_type(book: Portfolio, *names: str) -> Bools:
    """Return for each position whether it is of one of these types, in any of their variants."""
    return instrument_mask(book, lambda instrument: instrument.name in names)
