"""What a scenario model is, and where its random numbers come from."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints
from ..estimation import Estimates


@dataclass(frozen=True)
class Scenarios:
    """Equally likely factor moves [scenario, factor], shared by all desks."""

    moves: Floats
    independent: float
    """How many independent observations they amount to, for the standard error."""
    counts: Ints | None = None
    """For each factor, how many of the last scenarios move it; None if all move each."""
    first_row: int = 0
    """Of a window that was chosen, where it begins among all the model's scenarios."""

    @property
    def shared_moves(self) -> Floats:
        """Of the scenarios that move every factor."""
        return self.moves if self.counts is None else self.moves[-self.counts.min() :]

    @property
    def overlap_days(self) -> int:
        """The days that each scenario spans if they are overlapping past periods, or else 1."""
        return round(len(self.moves) / self.independent)

    def sample_sizes(self, is_exposed: Bools) -> Ints:
        """Return how many scenarios each holder has, from their exposure [holder, factor]."""
        if self.counts is None:
            return np.full(len(is_exposed), len(self.moves))
        return np.where(is_exposed, self.counts, len(self.moves)).min(axis=1)

    def windows(self, is_exposed: Bools) -> Iterator[tuple[Bools, slice]]:
        """Holders, by their exposure [holder, factor], and the scenarios that are theirs."""
        counts = self.sample_sizes(is_exposed)
        return ((counts == count, slice(-count, None)) for count in np.unique(counts))


Formula = Callable[[Floats, Floats, Floats, float], tuple[Floats, Floats]]
"""From delta, gamma, the covariance's root and a confidence to quantile and expected shortfall."""


@dataclass(frozen=True)
class Model:
    """A model with a `formula` uses its scenarios only to share the figure out."""

    name: str
    scenarios: Callable[[Estimates, int], Scenarios]
    formula: Formula | None = None
    has_own_windows: bool = False
    """It replays the past factor by factor, so each series can go back as far as it reaches."""
    choose: Callable[[Scenarios, Floats, float], Scenarios] | None = None
    """Picks among its scenarios, given the whole book's loss in each and the confidence."""


def normal_draws(estimates: Estimates, model: str, dimensions: int) -> Floats:
    """Standard normal draws in mirrored pairs, which depend on seed, date and model alone."""
    zp = estimates.parameters.zp
    generator = np.random.default_rng(
        [zp.seed, estimates.market.today % 2**32, zlib.crc32(model.encode())]
    )
    half = generator.standard_normal(((zp.scenarios + 1) // 2, dimensions))
    return np.concatenate([half, -half])[: zp.scenarios]
