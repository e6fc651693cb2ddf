"""Likelihoods of log residuals, with the intercept, the scale and the autocorrelation at their best values.

Residuals have the axes (samples, trials, years), and `used` says which years of each sample count.
"""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.median import LARGE, ordered
from jaxfish._numerics.search import global_minimum, least

LOSSES = ("l2", "l1")
MAX_RHO = 0.999
_TINY = 1e-30  # keeps the logarithm of a perfect fit's loss finite


def mean(values: Values, used: Values) -> Values:
    if namespace(values) is not np:
        return (values * used).sum(axis=-1) / used.sum(axis=-1)
    return np.einsum("...i,...i", values, used.astype(float)) / np.maximum(used.sum(axis=-1), 1)


def medians(values: Values, used: Values) -> tuple[Values, Values]:
    """The lower and the upper median. Every value between them has the same sum of absolute differences."""
    xp = namespace(values)
    values = ordered(xp.where(used, values, LARGE))
    count = xp.broadcast_to(
        xp.maximum(used.sum(axis=-1, keepdims=True), 1), (*values.shape[:-1], 1)
    )
    low, high = (
        xp.take_along_axis(values, rank, -1)[..., 0] for rank in ((count - 1) // 2, count // 2)
    )
    return low, high


def centre(loss: str, values: Values, used: Values) -> Values:
    """The constant with the least loss: the mean, or the middle of the medians."""
    return mean(values, used) if loss == "l2" else sum(medians(values, used)) / 2


def mean_loss(loss: str, residuals: Values, used: Values) -> Values:
    return mean(residuals**2 if loss == "l2" else abs(residuals), used)


def negative_log_likelihood(loss: str, mean_loss: Values, count: Values) -> Values:
    """Normal for L2 and Laplace for L1, each with its scale at the maximum."""
    xp = namespace(mean_loss)
    if loss == "l2":
        return count / 2 * (xp.log(2 * math.pi * xp.maximum(mean_loss, _TINY)) + 1)
    return count * (xp.log(2 * xp.maximum(mean_loss, _TINY)) + 1)


@dataclass(frozen=True)
class Neighbours:
    """Each used year's previous used year. Years left out between them are a gap in the AR(1) process."""

    previous: Int[np.ndarray, "samples 1 years"]
    gaps: Int[np.ndarray, " gaps"]  # the distances that occur; 0 marks a first year
    has_gap: Float[np.ndarray, "samples years gaps"]

    @classmethod
    def of(
        cls, years: Int[np.ndarray, " years"], used: Bool[np.ndarray, "samples years"]
    ) -> "Neighbours":
        previous = _previous_used(used)
        gap = np.where(previous < 0, 0, years - years[previous])
        gaps = np.unique(gap[used])
        return cls(
            previous[:, None], gaps, ((gap[..., None] == gaps) & used[..., None]).astype(float)
        )


def _previous_used(used: Bool[np.ndarray, "samples years"]) -> Int[np.ndarray, "samples years"]:
    """The position of the last used year before each year, or -1 if there is none."""
    latest = np.maximum.accumulate(np.where(used, np.arange(used.shape[-1]), -1), axis=-1)
    return np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)


def regime_neighbours(years: np.ndarray, regime: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of regimes by year: the position of the regime's previous year, and the gap to it, or 0."""
    previous = np.zeros(regime.shape, int)
    for label in np.unique(regime):
        own = regime == label
        previous[own] = _previous_used(own)[own]
    return np.maximum(previous, 0), np.where(previous < 0, 0, years - years[previous])


def accumulate(
    innovations: Float[np.ndarray, "samples years"], share: np.ndarray, previous: np.ndarray
) -> np.ndarray:
    """Residuals, each made of its innovation and a share of the previous one."""
    residuals, rows = innovations.copy(), np.arange(len(innovations))
    for year in range(residuals.shape[1]):
        residuals[:, year] += share[..., year] * residuals[rows, previous[..., year]]
    return residuals


def carried_share(rho: Values, gap: Values) -> tuple[Values, Values]:
    """The share of a residual that lasts over a gap, and the precision of the rest relative to a year's innovation."""
    share = namespace(rho).where(gap > 0, rho**gap, 0.0)
    return share, (1 - rho**2) / (1 - share**2)


def autoregression(
    residuals: Float[np.ndarray, "samples trials years"],
    neighbours: Neighbours,
    *,
    positive: bool = False,
    free_mean: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fit a stationary AR(1) by exact likelihood. Returns -log L, the mean, rho and the innovations' sd.

    Unless asked otherwise, rho has either sign and the mean is zero.
    """
    before = np.take_along_axis(
        residuals, np.broadcast_to(neighbours.previous, residuals.shape), -1
    )
    products = (residuals, before, residuals**2, residuals * before, before**2)
    x, p, xx, xp, pp = (
        np.moveaxis(product @ neighbours.has_gap, -1, 0)[..., None] for product in products
    )
    count = neighbours.has_gap.sum(axis=1).T[..., None, None]
    years = count.sum(axis=0)

    def fit(rho: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        share, precision = carried_share(rho, neighbours.gaps[:, None, None, None])
        square = (precision * (xx - share * (2 * xp - share * pp))).sum(axis=0)
        linear = (precision * (1 - share) * (x - share * p)).sum(axis=0)
        level = linear / (precision * (1 - share) ** 2 * count).sum(axis=0) * free_mean
        variance = np.maximum(square - level * linear, 0) / years
        cost = (
            negative_log_likelihood("l2", variance, years)
            - (count * np.log(precision)).sum(axis=0) / 2
        )
        return cost, level, variance

    grid = np.linspace(0, MAX_RHO, 6) if positive else np.linspace(-MAX_RHO, MAX_RHO, 21)
    grid = np.broadcast_to(grid, (*residuals.shape[:-1], len(grid)))
    rho, _ = least(*global_minimum(lambda rho: fit(rho)[0], grid, valleys=1, steps=28))
    cost, level, variance = (each[..., 0] for each in fit(rho[..., None]))
    return cost, level, rho, np.sqrt(variance)
