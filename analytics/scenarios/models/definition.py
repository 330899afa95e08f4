"""The definition of a scenario model, and its source of random numbers."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....schemas.arrays import Bools, Days, Floats, Ints
from ..estimation import Estimates


@dataclass(frozen=True)
class Scenarios:
    """Equally likely factor moves [scenario, factor], shared by all desks."""

    moves: Floats
    independent: float
    """How many independent observations they amount to, for the standard error."""
    counts: Ints | None = None
    """For each factor, how many of the last scenarios move it. None means that all of them do."""
    first_row: int = 0
    """For a chosen window, the row at which it begins among all the model's scenarios."""
    days: Days | None = None
    """The day on which the past move behind each scenario ended. Random draws have none."""

    @property
    def shared_moves(self) -> Floats:
        """Return the moves of the scenarios that cover every factor."""
        return self.moves if self.counts is None else self.moves[-self.counts.min() :]

    @property
    def overlap_days(self) -> int:
        """Return the days that each scenario spans if they are overlapping periods, or else 1."""
        return round(len(self.moves) / self.independent)

    def sample_sizes(self, is_exposed: Bools) -> Ints:
        """Return how many scenarios each holder has, from their exposure [holder, factor]."""
        if self.counts is None:
            return np.full(len(is_exposed), len(self.moves))
        return np.where(is_exposed, self.counts, len(self.moves)).min(axis=1)

    def windows(self, is_exposed: Bools) -> Iterator[tuple[Bools, slice]]:
        """Yield a mask of the holders that share a sample size, and their slice of scenarios.

        `is_exposed` is [holder, factor].
        """
        counts = self.sample_sizes(is_exposed)
        return ((counts == count, slice(-count, None)) for count in np.unique(counts))


Formula = Callable[[Floats, Floats, Floats, float], tuple[Floats, Floats]]
"""A function from delta, gamma, the covariance's root and a confidence to the quantile and the
expected shortfall."""


@dataclass(frozen=True)
class Model:
    """A scenario model. If it has a `formula`, its scenarios serve only for contributions."""

    name: str
    scenarios: Callable[[Estimates, int], Scenarios]
    formula: Formula | None = None
    has_own_windows: bool = False
    """Whether it replays each factor separately, so that each series can use its full window."""
    choose: Callable[[Scenarios, Floats, float], Scenarios] | None = None
    """A function that selects scenarios, given the whole book's loss in each and the confidence."""


def normal_draws(estimates: Estimates, model: str, dimensions: int) -> Floats:
    """Return antithetic standard normal draws, which depend only on seed, date and model."""
    zp = estimates.parameters.zp
    generator = np.random.default_rng(
        [zp.seed, estimates.market.today % 2**32, zlib.crc32(model.encode())]
    )
    half = generator.standard_normal(((zp.scenarios + 1) // 2, dimensions))
    return np.concatenate([half, -half])[: zp.scenarios]
