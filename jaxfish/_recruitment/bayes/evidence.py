"""How much the data favour each model: by marginal likelihood, or by predicting a year left out.

NumPyro and SciPy have neither bridge sampling nor Pareto smoothing. ArviZ has the latter, but it is
an optional extra, and a saved posterior must give the same weights with any version of it or none.
The tests hold `leave_one_out` to ArviZ's answers, and `stacking_weights` to SciPy's optimiser.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

_TOLERANCE = 1e-10  # a fixed-point iteration ends with a step smaller than this


def bridge_sampling(
    positions: Float[np.ndarray, "chains samples dimensions"],
    log_density: Float[np.ndarray, "chains samples"],
    evaluate: Callable[[np.ndarray], np.ndarray],
    effective_size: Callable[[np.ndarray], np.ndarray],
    random: np.random.Generator,
) -> tuple[float, float]:
    """The log of a density's integral, and its standard error.

    The first half of each chain shapes a normal distribution, the proposal. The second half is
    bridged to as many draws from it (Meng and Wong 1996; the error is Frühwirth-Schnatter's, 2004).

    Args:
        positions: Draws from the density.
        log_density: Its logarithm at each of them.
        evaluate: Gives that logarithm at other points, which are the rows of its argument.
        effective_size: Gives the effective sample size of an array of (chains, samples).
        random: For the draws from the proposal.
    """
    chains, samples, dimensions = positions.shape
    half = samples // 2
    proposal = _Normal.fitted_to(positions[:, :half].reshape(-1, dimensions))
    sampled = positions[:, half:].reshape(-1, dimensions)
    proposed = proposal.draw(len(sampled), random)

    # log(density / proposal) at both kinds of point
    at_sampled = log_density[:, half:].ravel() - proposal.log_density(sampled)
    at_proposed = np.nan_to_num(evaluate(proposed), nan=-np.inf) - proposal.log_density(proposed)

    estimate = float(np.median(at_sampled))
    for _ in range(1000):
        log_numerators = at_proposed - np.logaddexp(at_proposed, estimate)
        log_denominators = -np.logaddexp(at_sampled, estimate)
        previous = estimate
        estimate = float(_log_mean_exp(log_numerators) - _log_mean_exp(log_denominators))
        if abs(estimate - previous) < _TOLERANCE:
            break

    # The error is the relative error of both means. The terms from the chains are autocorrelated.
    numerators = np.exp(log_numerators - _log_mean_exp(log_numerators))
    denominators = np.exp(log_denominators - _log_mean_exp(log_denominators))
    variance = numerators.var() / len(numerators)
    variance += denominators.var() / effective_size(denominators.reshape(chains, -1))
    return estimate, float(np.sqrt(variance))


class _Normal(NamedTuple):
    """A multivariate normal distribution. `root` is the Cholesky factor of its covariance."""

    mean: Float[np.ndarray, " dimensions"]
    root: Float[np.ndarray, "dimensions dimensions"]

    @classmethod
    def fitted_to(cls, points: Float[np.ndarray, "points dimensions"]) -> "_Normal":
        covariance = np.cov(points.T) + 1e-12 * np.eye(points.shape[1])
        return cls(points.mean(axis=0), np.linalg.cholesky(covariance))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        return self.mean + random.normal(size=(count, len(self.mean))) @ self.root.T

    def log_density(self, points: Float[np.ndarray, "points dimensions"]) -> np.ndarray:
        scores = np.linalg.solve(self.root, (points - self.mean).T)
        of_scores = -((scores**2).sum(axis=0) + len(self.mean) * np.log(2 * np.pi)) / 2
        return of_scores - np.log(np.diag(self.root)).sum()


def _log_mean_exp(values: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(values, axis=0) - np.log(len(values))


def marginal_weights(
    log_marginal: Float[np.ndarray, " models"], errors: Float[np.ndarray, " models"]
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior probabilities of models that are equally likely a priori, and their errors."""
    weights = np.exp(log_marginal - np.logaddexp.reduce(log_marginal))
    slopes = np.eye(len(weights)) - weights  # of each log weight, by each log marginal likelihood
    return weights, weights * np.linalg.norm(slopes * errors, axis=1)


class LeaveOneOut(NamedTuple):
    """Each year's log predictive density without that year, and the Pareto shape behind it.

    The density is unreliable where the shape is above 0.7.
    """

    log_predictive: Float[np.ndarray, " years"]
    pareto_k: Float[np.ndarray, " years"]


def leave_one_out(pointwise: Float[np.ndarray, "draws years"]) -> LeaveOneOut:
    """Leave out each year by Pareto-smoothed importance sampling (Vehtari et al. 2024)."""
    draws = len(pointwise)
    tail = int(np.ceil(min(draws / 5, 3 * np.sqrt(draws))))
    levels = (np.arange(tail) + 0.5) / tail
    log_predictive = []
    shapes = []
    # The densities fall along each column, so the importance weights, 1 / density, rise to 1.
    for log_densities in np.sort(pointwise, axis=0)[::-1].T:
        highest, lowest = log_densities[0], log_densities[-1]
        weights = np.exp(lowest - log_densities)

        # The largest weights are replaced by the quantiles of a distribution fitted to them.
        threshold = weights[-tail - 1]
        shape, scale = _generalised_pareto(np.maximum(weights[-tail:] - threshold, 1e-300))
        quantiles = threshold + scale * np.expm1(-shape * np.log1p(-levels)) / shape
        weights[-tail:] = np.minimum(quantiles, 1)

        mean_density = np.average(np.exp(log_densities - highest), weights=weights)
        log_predictive.append(np.log(mean_density) + highest)
        shapes.append(shape)
    return LeaveOneOut(np.array(log_predictive), np.array(shapes))


def _generalised_pareto(excess: np.ndarray) -> tuple[float, float]:
    """The shape and the scale that fit these sorted values (Zhang and Stephens 2009).

    The rate, -shape / scale, is the mean of a grid of rates, weighted by their profile likelihood.
    """
    count = len(excess)
    points = 30 + int(np.sqrt(count))
    quartile = max(excess[int(count / 4 + 0.5) - 1], 1e-12 * excess[-1])
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    profile = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(profile - profile.max()))
    shape = np.log1p(-rate * excess).mean()
    # A weak prior, worth ten values, draws the shape towards 0.5.
    return (count * shape + 5) / (count + 10), -shape / rate


def stacking_weights(log_predictive: Float[np.ndarray, "models years"]) -> np.ndarray:
    """The mix with the best summed log predictive density (Yao et al. 2018).

    The EM algorithm finds it. Its steps keep the weights positive and their sum at 1, so it needs
    no constrained optimiser, and spares the 0.2 s of CPU that importing `scipy.optimize` takes.
    Models that predict alike make its steps tiny, so it leaps ahead (Varadhan and Roland 2008).
    """
    densities = np.exp(log_predictive - log_predictive.max(axis=0))

    def improved(weights: np.ndarray) -> np.ndarray:
        return weights * (densities / (weights @ densities)).mean(axis=1)

    def score(weights: np.ndarray) -> float:
        return float(np.log(weights @ densities).sum())

    weights = np.full(len(log_predictive), 1 / len(log_predictive))
    for _ in range(100_000):
        once = improved(weights)
        twice = improved(once)
        if np.abs(twice - once).max() < _TOLERANCE:
            break
        step, bend = once - weights, twice - 2 * once + weights
        length = np.linalg.norm(step) / (np.linalg.norm(bend) + 1e-15)
        start, weights = weights, twice
        while length > 1:
            leap = start + 2 * length * step + length**2 * bend
            if (leap >= twice / 10).all() and score(leap / leap.sum()) >= score(twice):
                weights = improved(leap)
                break
            length /= 2
    return twice
