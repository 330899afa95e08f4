"""Quantile and expected shortfall of equally likely losses. A gain is a negative loss."""

import math
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats

ROUNDING_NOISE = 1e-5
"""Amounts up to this size are floating-point error from positions that cancel."""
ENOUGH_BEYOND = 5
"""With fewer scenarios beyond it than this, a quantile is uncertain."""
_MAX_NEIGHBOURS = 50


class Tail(NamedTuple):
    """The tail statistics, with one entry for each row of losses."""

    quantile: Floats
    shortfall: Floats
    standard_error: Floats


def scenarios_needed(confidence: float, beyond: int = 1) -> int:
    """Return the least number n of scenarios for which n (1 - confidence) is at least `beyond`."""
    # Rounded, as 5 / (1 - 0.9) is above 50 in floating point.
    return math.ceil(round(beyond / (1 - confidence), 4))


def loss_tail(losses: Floats, confidence: float, independent: float | None = None) -> Tail:
    """Return the quantile, expected shortfall and standard error of losses [..., scenario].

    The quantile is the loss of rank (n + 1) a, interpolated. The expected shortfall is the mean
    of the worst n (1 - a), the last weighted by its fraction. The standard error is half the
    distance between the quantiles at a +- sqrt(a (1 - a)/m), for m `independent` scenarios.

    With fewer than `scenarios_needed` all three are merely the worst loss and no error, which
    serves to compare samples but must not be shown.
    """
    ordered = np.array(losses, dtype=float, order="C")
    count = ordered.shape[-1]
    spread = math.sqrt(confidence * (1 - confidence) / (independent or count))
    # Only the tail needs sorting.
    first = max(math.floor(count * (confidence - spread)) - 2, 0)
    ordered.partition(first)
    ordered[..., first:].sort()

    def at(level: float) -> Floats:
        place = min(max(round((count + 1) * level, 9), 1), count) - 1
        low, high = ordered[..., math.floor(place)], ordered[..., math.ceil(place)]
        return low + (place % 1) * (high - low)

    weights = tail_weights(count, confidence)
    error = (at(confidence + spread) - at(confidence - spread)) / 2
    return Tail(at(confidence), ordered[..., -len(weights) :] @ weights, error)


def tail_weights(count: int, confidence: float) -> Floats:
    """Return the weights of the worst losses in the expected shortfall, smallest loss first."""
    # Rounded, as (1 - 0.99) x 500 is above 5 in floating point.
    size = max(round(count * (1 - confidence), 9), 1e-9)
    return np.minimum(size - np.arange(math.ceil(size)), 1)[::-1] / size


def shortfall_weights(losses: Floats, confidence: float, shortfall: Floats) -> Floats:
    """Return weights [row, scenario] under which each row's mean loss is its `shortfall`."""
    tail = tail_weights(losses.shape[1], confidence)
    weights = np.zeros(losses.shape)
    np.put_along_axis(weights, np.argsort(losses, axis=1)[:, -len(tail) :], tail, axis=1)
    return _scaled(weights, losses, shortfall)


def quantile_weights(losses: Floats, confidence: float, quantile: Floats) -> Floats:
    """Return weights [row, scenario] under which each row's mean loss is its `quantile`.

    The scenarios just below it are mixed with those just above, which needs no division by the
    quantile and so holds where that is near zero.
    """
    count = losses.shape[1]
    width = int(np.clip(count * (1 - confidence) / 4, 1, _MAX_NEIGHBOURS))
    order = np.argsort(losses, axis=1)
    split = np.clip((losses < quantile[:, None]).sum(axis=1), 1, count - 1)[:, None]
    rows, steps = np.arange(len(losses))[:, None], np.arange(width)
    below = order[rows, np.maximum(split - 1 - steps, 0)]
    above = order[rows, np.minimum(split + steps, count - 1)]
    low, high = losses[rows, below].mean(axis=1), losses[rows, above].mean(axis=1)
    share = np.clip((quantile - low) / np.where(high > low, high - low, np.inf), 0, 1)[:, None]
    weights = np.zeros(losses.shape)
    np.add.at(weights, (rows, below), (1 - share) / width)
    np.add.at(weights, (rows, above), share / width)
    return _scaled(weights, losses, quantile)


def _scaled(weights: Floats, losses: Floats, target: Floats) -> Floats:
    # Changes nothing unless the target comes from a formula instead of these scenarios.
    mean = np.einsum("rs,rs->r", weights, losses)
    return weights * np.divide(target, mean, out=np.ones(len(mean)), where=mean != 0)[:, None]
