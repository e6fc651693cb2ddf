"""Two tests of normality, each as (statistic, p-value).

SciPy has both, but importing `scipy.stats` would add a sixth to the time of a whole study. The tests hold these to
its answers.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.polynomial.polynomial import polyval

_NORMAL = NormalDist()
# Royston (1992), "Approximating the Shapiro-Wilk W-test for non-normality". Coefficients rise in power.
_OUTER_WEIGHTS = (
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)
_FEW = (
    (0.5440, -0.39978, 0.025054, -6.714e-4),
    (1.3822, -0.77857, 0.062767, -0.0020322),
)  # mean and log sd, in n
_MANY = (-1.5861, -0.31082, -0.083751, 0.0038915), (-0.4803, -0.082676, 0.0030302)  # in log n


def shapiro_wilk(values: np.ndarray) -> tuple[float, float]:
    """For four values or more."""
    n = len(values)
    scores = np.array([_NORMAL.inv_cdf((rank + 0.625) / (n + 0.25)) for rank in range(n)])
    ends = 2 if n > 5 else 1
    outer = np.array(
        [
            scores[-1 - at] / np.linalg.norm(scores) + polyval(n**-0.5, _OUTER_WEIGHTS[at])
            for at in range(ends)
        ]
    )
    inner = (
        scores[ends:-ends] / np.linalg.norm(scores[ends:-ends]) * math.sqrt(1 - 2 * outer @ outer)
    )
    w = float(
        (np.concatenate([-outer, inner, outer[::-1]]) @ np.sort(values)) ** 2 / (n * values.var())
    )
    score = math.log(max(1 - w, 1e-300))
    if n < 12:
        score = -math.log(max(0.459 * n - 2.273 - score, 1e-300))
    mean, log_sd = (
        (polyval(n, terms) for terms in _FEW)
        if n < 12
        else (polyval(math.log(n), terms) for terms in _MANY)
    )
    return w, _NORMAL.cdf((mean - score) / math.exp(log_sd))


def kolmogorov_smirnov(values: np.ndarray) -> tuple[float, float]:
    """Against the standard normal, with the exact distribution of the statistic."""
    n, levels = len(values), np.array([_NORMAL.cdf(value) for value in np.sort(values)])
    ranks = np.arange(1, n + 1)
    distance = float(np.maximum(ranks / n - levels, levels - (ranks - 1) / n).max())
    # n uniform points are a Poisson process of rate n that has n points in all. Follow the distribution of its count
    # from one corner of the band to the next, and drop what leaves the band.
    earliest, latest = ranks / n - distance, (ranks - 1) / n + distance
    counts, log_factorial = np.arange(n + 1), np.append(0, np.cumsum(np.log(ranks)))
    chances, time = 1.0 * (counts == 0), 0.0
    for corner in np.unique(np.clip([*earliest, *latest, 1], 1e-300, 1)):
        rate, time = n * (corner - time), corner
        chances = np.convolve(chances, np.exp(counts * np.log(rate) - rate - log_factorial)[:40])[
            : n + 1
        ]
        chances *= (counts >= (latest <= time).sum()) & (counts <= (earliest < time).sum())
    return distance, max(1 - chances[n] / math.exp(n * math.log(n) - n - log_factorial[n]), 0.0)
