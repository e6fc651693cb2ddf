"""Likelihoods of log residuals, with the intercept, the scale and rho at their best values.

The last axis of the residuals is the years, and `used` says which of them count. The functions for
independent residuals serve NumPy and JAX alike. A cost is a negative log-likelihood.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.median import LARGE, ordered
from jaxfish._numerics.search import global_minimum, least
from jaxfish._recruitment.autocorrelation import carried_share, gaps_to, previous_used

MAX_RHO = 0.999
_TINY = 1e-30  # keeps the logarithm of a perfect fit's loss finite


def mean(values: Values, used: Values) -> Values:
    """The mean over the used years."""
    if namespace(values) is not np:
        return (values * used).sum(axis=-1) / used.sum(axis=-1)
    return np.einsum("...i,...i", values, used.astype(float)) / np.maximum(used.sum(axis=-1), 1)


def medians(values: Values, used: Values) -> tuple[Values, Values]:
    """The lower and the upper median. All values between them have the same L1 loss."""
    xp = namespace(values)
    values = ordered(xp.where(used, values, LARGE))
    count = xp.maximum(used.sum(axis=-1, keepdims=True), 1)
    count = xp.broadcast_to(count, (*values.shape[:-1], 1))
    ranks = ((count - 1) // 2, count // 2)
    lower, upper = (xp.take_along_axis(values, rank, -1)[..., 0] for rank in ranks)
    return lower, upper


def centre(loss: str, values: Values, used: Values) -> Values:
    """The constant with the least loss: the mean for L2, and the middle of the medians for L1."""
    if loss == "l2":
        return mean(values, used)
    return sum(medians(values, used)) / 2


def mean_loss(loss: str, residuals: Values, used: Values) -> Values:
    """The mean square for L2, and the mean absolute value for L1."""
    losses = residuals**2 if loss == "l2" else abs(residuals)
    return mean(losses, used)


def negative_log_likelihood(loss: str, mean_loss: Values, count: Values) -> Values:
    """The cost of `count` independent residuals with this mean loss, at their best scale.

    It is n/2 [log(2 pi m) + 1] for the normal distribution of L2, and n [log(2 m) + 1] for the
    Laplace distribution of L1.
    """
    xp = namespace(mean_loss)
    if loss == "l2":
        return count / 2 * (xp.log(2 * math.pi * xp.maximum(mean_loss, _TINY)) + 1)
    return count * (xp.log(2 * xp.maximum(mean_loss, _TINY)) + 1)


@dataclass(frozen=True)
class Neighbours:
    """How each used year of some data sets follows on the used year before it.

    Attributes:
        previous: The position of that earlier year.
        gaps: The distances to it that occur, in years. A gap of 0 marks a first year.
        has_gap: 1 where a year is used and has that gap, and 0 elsewhere.
    """

    previous: Int[np.ndarray, "sets 1 years"]
    gaps: Int[np.ndarray, " gaps"]
    has_gap: Float[np.ndarray, "sets years gaps"]

    @classmethod
    def of(
        cls, years: Int[np.ndarray, " years"], used: Bool[np.ndarray, "sets years"]
    ) -> "Neighbours":
        previous = previous_used(used)
        gap = gaps_to(previous, years)
        gaps = np.unique(gap[used])
        has_gap = (gap[..., None] == gaps) & used[..., None]
        return cls(previous[:, None], gaps, has_gap.astype(float))


def autoregression_cost(
    residuals: Float[np.ndarray, "sets trials years"],
    rho: Float[np.ndarray, "sets trials"],
    years: Int[np.ndarray, " years"],
    used: Bool[np.ndarray, "sets years"],
) -> Float[np.ndarray, "sets trials"]:
    """The cost of a stationary, normal AR(1) with a mean of 0 and this rho, at its best scale."""
    previous = previous_used(used)[:, None]
    share, precision = carried_share(rho[..., None], gaps_to(previous, years))
    innovations = residuals - share * np.take_along_axis(residuals, previous, -1)
    used = used[:, None]
    count = used.sum(axis=-1)
    variance = mean(precision * innovations**2, used)
    log_precision = mean(np.log(precision), used)
    return negative_log_likelihood("l2", variance, count) - count * log_precision / 2


class Autoregression(NamedTuple):
    """A fitted AR(1) process. `sd` is that of its innovations."""

    cost: Float[np.ndarray, "sets trials"]
    mean: Float[np.ndarray, "sets trials"]
    rho: Float[np.ndarray, "sets trials"]
    sd: Float[np.ndarray, "sets trials"]


def autoregression(
    residuals: Float[np.ndarray, "sets trials years"],
    neighbours: Neighbours,
    *,
    positive: bool = False,
    free_mean: bool = False,
) -> Autoregression:
    """Fit a stationary, normal AR(1) by its exact likelihood.

    With x for a residual, p for the one before it and m for the mean, the sum of squares is that of
    precision x [x - m - share (p - m)]^2. Years with the same gap have the same share and
    precision, so five sums for each gap are enough to give the likelihood at any rho.

    Args:
        residuals: Those of the curve, for each trial of its parameters.
        neighbours: How their years follow on each other.
        positive: Whether rho must be at least 0.
        free_mean: Whether the mean is fitted too. Otherwise it is 0.
    """

    def sum_by_gap(values: np.ndarray) -> Float[np.ndarray, "gaps sets trials 1"]:
        return np.moveaxis(values @ neighbours.has_gap, -1, 0)[..., None]

    previous = np.broadcast_to(neighbours.previous, residuals.shape)
    before = np.take_along_axis(residuals, previous, -1)
    sum_x = sum_by_gap(residuals)
    sum_p = sum_by_gap(before)
    sum_xx = sum_by_gap(residuals**2)
    sum_xp = sum_by_gap(residuals * before)
    sum_pp = sum_by_gap(before**2)
    count = neighbours.has_gap.sum(axis=1).T[..., None, None]
    years = count.sum(axis=0)

    def fit_at(rho: Float[np.ndarray, "sets trials rhos"]) -> tuple[np.ndarray, ...]:
        """The cost, with the best mean and variance."""
        share, precision = carried_share(rho, neighbours.gaps[:, None, None, None])
        # The sum of squares is constant - 2 linear m + quadratic m^2.
        constant = (precision * (sum_xx - share * (2 * sum_xp - share * sum_pp))).sum(axis=0)
        linear = (precision * (1 - share) * (sum_x - share * sum_p)).sum(axis=0)
        quadratic = (precision * (1 - share) ** 2 * count).sum(axis=0)
        level = linear / quadratic if free_mean else np.zeros_like(linear)
        variance = np.maximum(constant - level * linear, 0) / years
        log_precision = (count * np.log(precision)).sum(axis=0)
        cost = negative_log_likelihood("l2", variance, years) - log_precision / 2
        return cost, level, variance

    # If all gaps are even, rho and -rho fit equally well, and the positive one is the cautious one.
    positive = positive or not (neighbours.gaps % 2).any()
    grid = np.linspace(0, MAX_RHO, 6) if positive else np.linspace(-MAX_RHO, MAX_RHO, 21)
    grid = np.broadcast_to(grid, (*residuals.shape[:-1], len(grid)))
    trials, costs = global_minimum(lambda rho: fit_at(rho)[0], grid, valleys=1, steps=28)
    rho, _ = least(trials, costs)
    cost, level, variance = fit_at(rho[..., None])
    return Autoregression(cost[..., 0], level[..., 0], rho, np.sqrt(variance[..., 0]))
