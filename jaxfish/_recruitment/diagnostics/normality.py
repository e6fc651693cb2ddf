"""Two tests of normality, each of which gives its statistic and its p-value.

SciPy has both. But importing `scipy.stats` takes 0.8 s of CPU (SciPy 1.17, with JAX, pandas and
`scipy.special` already loaded), which is an eighth of a whole standard study. The tests hold these
functions to its answers.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.polynomial.polynomial import polyval

_NORMAL = NormalDist()

# The polynomials of Royston (1992), "Approximating the Shapiro-Wilk W-test for non-normality",
# each with its constant first.
_OUTER_WEIGHT_CORRECTIONS = (  # in 1 / sqrt(n), for the last weight and the one before it
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)
_SMALL_SAMPLE_MEAN = (0.5440, -0.39978, 0.025054, -6.714e-4)  # in n
_SMALL_SAMPLE_LOG_SD = (1.3822, -0.77857, 0.062767, -0.0020322)
_LARGE_SAMPLE_MEAN = (-1.5861, -0.31082, -0.083751, 0.0038915)  # in log n
_LARGE_SAMPLE_LOG_SD = (-0.4803, -0.082676, 0.0030302)

# That are followed in a step of the Poisson process, for each one that the step expects.
_MOST_ARRIVALS = 40


def shapiro_wilk(values: np.ndarray) -> tuple[float, float]:
    """The Shapiro-Wilk test, for four values or more."""
    n = len(values)
    w = float((_shapiro_wilk_weights(n) @ np.sort(values)) ** 2 / (n * values.var()))
    # Royston's transformation makes W nearly normal.
    score = math.log(max(1 - w, 1e-300))
    if n < 12:
        score = -math.log(max(0.459 * n - 2.273 - score, 1e-300))
        mean = polyval(n, _SMALL_SAMPLE_MEAN)
        log_sd = polyval(n, _SMALL_SAMPLE_LOG_SD)
    else:
        mean = polyval(math.log(n), _LARGE_SAMPLE_MEAN)
        log_sd = polyval(math.log(n), _LARGE_SAMPLE_LOG_SD)
    return w, _NORMAL.cdf((mean - score) / math.exp(log_sd))


def _shapiro_wilk_weights(n: int) -> np.ndarray:
    """The weights of the sorted values: normal scores of unit length, corrected at both ends."""
    scores = np.array([_NORMAL.inv_cdf((rank + 0.625) / (n + 0.25)) for rank in range(n)])
    ends = 2 if n > 5 else 1
    corrections = [polyval(n**-0.5, terms) for terms in _OUTER_WEIGHT_CORRECTIONS[:ends]]
    outer = scores[::-1][:ends] / np.linalg.norm(scores) + corrections
    inner = scores[ends:-ends]
    inner = inner / np.linalg.norm(inner) * math.sqrt(1 - 2 * outer @ outer)
    return np.concatenate([-outer, inner, outer[::-1]])


def kolmogorov_smirnov(values: np.ndarray) -> tuple[float, float]:
    """The Kolmogorov-Smirnov test against the standard normal, with its exact p-value."""
    n = len(values)
    ranks = np.arange(1, n + 1)
    levels = np.array([_NORMAL.cdf(value) for value in np.sort(values)])
    distance = float(np.maximum(ranks / n - levels, levels - (ranks - 1) / n).max())
    return distance, max(1 - _chance_within(distance, n), 0.0)


def _chance_within(distance: float, n: int) -> float:
    """The chance that the distribution of n uniform points stays within `distance` of the true one.

    The points are a Poisson process of rate n that has n points in all. This follows the
    distribution of its count from one corner of the band to the next, and drops what leaves it.
    """
    ranks = np.arange(1, n + 1)
    earliest = ranks / n - distance  # at which the point of each rank may arrive
    latest = (ranks - 1) / n + distance
    corners = np.unique(np.clip([*earliest, *latest, 1], 1e-300, 1))
    counts = np.arange(n + 1)
    log_factorial = np.append(0, np.cumsum(np.log(ranks)))

    chances = np.where(counts == 0, 1.0, 0.0)
    for corner, step in zip(corners, np.diff(corners, prepend=0), strict=True):
        rate = n * step
        arrivals = np.exp(counts * np.log(rate) - rate - log_factorial)
        arrivals = arrivals[: _MOST_ARRIVALS * max(round(rate), 1)]
        chances = np.convolve(chances, arrivals)[: n + 1]
        fewest = (latest <= corner).sum()
        most = (earliest < corner).sum()
        chances *= (fewest <= counts) & (counts <= most)
    chance_of_n_points = math.exp(n * math.log(n) - n - log_factorial[n])
    return chances[n] / chance_of_n_points
