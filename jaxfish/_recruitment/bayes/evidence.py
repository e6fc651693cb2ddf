"""How much the data favour each model: by marginal likelihood, or by how well it predicts a year left out."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float

_TOLERANCE = 1e-10


def _log_mean_exp(values: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(values, axis=0) - np.log(len(values))


def bridge_sampling(
    positions: Float[np.ndarray, "chains samples dimensions"],
    log_density: Float[np.ndarray, "chains samples"],
    evaluate: Callable[[np.ndarray], np.ndarray],
    effective_size: Callable[[np.ndarray], np.ndarray],
    random: np.random.Generator,
) -> tuple[float, float]:
    """The log of a density's integral, and its standard error (Meng and Wong 1996; Frühwirth-Schnatter 2004).

    The first half of each chain shapes a normal distribution; the second half is bridged to as many draws from it.
    """
    half, dimensions = positions.shape[1] // 2, positions.shape[2]
    shaping, bridged = (
        part.reshape(-1, dimensions) for part in (positions[:, :half], positions[:, half:])
    )
    centre, root = (
        shaping.mean(axis=0),
        np.linalg.cholesky(np.cov(shaping.T) + 1e-12 * np.eye(dimensions)),
    )

    def log_normal(points: np.ndarray) -> np.ndarray:
        scores = np.linalg.solve(root, (points - centre).T)
        return (
            -((scores**2).sum(axis=0) + dimensions * np.log(2 * np.pi)) / 2
            - np.log(np.diag(root)).sum()
        )

    proposed = centre + random.normal(size=bridged.shape) @ root.T
    own = log_density[:, half:].ravel() - log_normal(bridged)
    others = np.nan_to_num(evaluate(proposed), nan=-np.inf) - log_normal(proposed)
    estimate = float(np.median(own))
    for _ in range(1000):
        upper, lower = others - np.logaddexp(others, estimate), -np.logaddexp(own, estimate)
        last, estimate = estimate, float(_log_mean_exp(upper) - _log_mean_exp(lower))
        if abs(estimate - last) < _TOLERANCE:
            break
    upper, lower = (np.exp(terms - _log_mean_exp(terms)) for terms in (upper, lower))
    return estimate, float(
        np.sqrt(
            upper.var() / len(upper)
            + lower.var() / effective_size(lower.reshape(len(positions), -1))
        )
    )


def marginal_weights(log_marginal: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior probabilities of models that are equally likely a priori, and their numerical errors."""
    weights = np.exp(log_marginal - np.logaddexp.reduce(log_marginal))
    return weights, weights * np.linalg.norm((np.eye(len(weights)) - weights) * errors, axis=1)


def leave_one_out(pointwise: Float[np.ndarray, "draws years"]) -> tuple[np.ndarray, np.ndarray]:
    """Each year's log predictive density without that year, by Pareto-smoothed importance sampling, and the Pareto
    shape, above 0.7 of which it is unreliable (Vehtari et al. 2024)."""
    count = int(np.ceil(min(len(pointwise) / 5, 3 * np.sqrt(len(pointwise)))))
    densities, shapes = [], []
    for column in np.sort(pointwise, axis=0)[::-1].T:  # so that the weights, 1 / density, rise
        weights = np.exp(column[-1] - column)
        threshold = weights[-count - 1]
        shape, scale = _generalised_pareto(np.maximum(weights[-count:] - threshold, 1e-300))
        levels = (np.arange(count) + 0.5) / count
        weights[-count:] = np.minimum(
            threshold + scale * np.expm1(-shape * np.log1p(-levels)) / shape, 1
        )
        densities.append(
            np.log(np.average(np.exp(column - column[0]), weights=weights)) + column[0]
        )
        shapes.append(shape)
    return np.array(densities), np.array(shapes)


def _generalised_pareto(excess: np.ndarray) -> tuple[float, float]:
    """The shape and scale of sorted values (Zhang and Stephens 2009), with the shape drawn weakly towards 0.5."""
    count, points = len(excess), 30 + int(np.sqrt(len(excess)))
    quartile = max(excess[int(count / 4 + 0.5) - 1], 1e-12 * excess[-1])
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    profile = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(profile - profile.max()))
    shape = np.log1p(-rate * excess).mean()
    return (count * shape + 5) / (count + 10), -shape / rate


def stacking_weights(log_predictive: Float[np.ndarray, "models years"]) -> np.ndarray:
    """The mix with the best summed log predictive density (Yao et al. 2018), by the EM algorithm."""
    densities, weights = (
        np.exp(log_predictive - log_predictive.max(axis=0)),
        np.ones(len(log_predictive)),
    )
    for _ in range(100_000):
        last, weights = weights, weights * (densities / (weights @ densities)).mean(axis=1)
        if np.abs(weights - last).max() < _TOLERANCE:
            break
    return weights
