"""The likelihood around the estimates of a and b."""

import functools

import numpy as np
import pandas as pd

from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.data_sets import DataSets
from jaxfish._recruitment.fitting.profile import Profile, Trials
from jaxfish._recruitment.fitting.sharing import SharedLikelihood

_POINTS = 20  # of the grid, on each side of the estimate
_DROP = 6.0  # the grid reaches about this far below the best log-likelihood
_REACH = 3  # the widest that the grid is made for that, in the logarithm of a parameter
_SCAN = 60  # trials on each side of the estimate, which find how far log b must go


def likelihood_surface(candidate: Candidate, pairs: pd.DataFrame) -> pd.DataFrame:
    """log L on a grid of each regime's a and b, with the scale and rho at their best.

    The other regimes stay at their estimates, except in what they share.
    """
    layout = candidate.layout
    regime_of_year = layout.regime_of(pairs.index)
    profiles = [
        Profile(candidate.method, DataSets.of(pairs, regime_of_year == regime))
        for regime in layout.regimes
    ]
    together = SharedLikelihood(profiles, layout.shared)
    tables = []
    for regime, profile in zip(layout.regimes, profiles, strict=True):
        bounds = together.informing("b", profile).bounds()
        log_a, log_b = _grid(profile, candidate.estimates[regime], np.ravel(bounds))
        cost_at = functools.partial(_cost, candidate, together, regime)
        cost = profile.in_pieces(cost_at, log_a, log_b, searches=True)
        columns = {"a": np.exp(log_a[0]), "b": np.exp(log_b[0]), "log_likelihood": -cost[0]}
        tables.append(pd.DataFrame({"regime": regime, **columns}))
    return pd.concat(tables, ignore_index=True)


def _cost(
    candidate: Candidate, together: SharedLikelihood, varied: str, log_a: Trials, log_b: Trials
) -> Trials:
    """-log L of all the regimes, when the regime `varied` has these trials of a and b."""

    def log_parameter(regime: str, name: str, trials: Trials) -> Trials:
        if regime == varied or name in together.shared:
            return trials
        return np.log([[candidate.estimates[regime][name]]])

    mean_losses = []
    joint_costs = []
    for regime, profile in zip(candidate.layout.regimes, together.profiles, strict=True):
        offsets = profile.offsets(log_parameter(regime, "b", log_b))
        residuals = offsets - log_parameter(regime, "a", log_a)[..., None]
        if candidate.method.is_joint:
            fit = likelihood.autoregression(residuals, profile.data.neighbours, positive=True)
            joint_costs.append(fit.cost)
        else:
            mean_losses.append(profile.mean_loss(residuals))
    if candidate.method.is_joint:
        return functools.reduce(np.add, joint_costs)
    return together.cost(mean_losses)


def _grid(
    profile: Profile, estimates: dict[str, float], bounds: np.ndarray
) -> tuple[Trials, Trials]:
    """The points of log a and log b: through the estimates, and as far as the data allow."""
    log_a, log_b = np.log([estimates["a"], estimates["b"]])

    scan = log_b + np.linspace(-_REACH, _REACH, 2 * _SCAN + 1)
    scan = np.clip(scan, *bounds)[None]
    costs = profile.cost(scan)
    cost_at_estimate = costs[0, _SCAN]
    likely_log_b = scan[costs <= cost_at_estimate + _DROP]
    axis_of_b = _axis(likely_log_b.min(), log_b, likely_log_b.max())

    # At any one b, log L falls by _DROP this far from the best log a.
    likely_log_a, _ = profile.centred(likely_log_b[None])
    margin = np.sqrt(2 * _DROP / profile.used.sum()) * max(estimates["sd"], 1e-3)
    margin = min(margin / (1 - max(estimates["rho"], 0)), _REACH)
    axis_of_a = _axis(likely_log_a.min() - margin, log_a, likely_log_a.max() + margin)

    grid_of_a, grid_of_b = np.meshgrid(axis_of_a, axis_of_b)
    return grid_of_a.reshape(1, -1), grid_of_b.reshape(1, -1)


def _axis(low: float, middle: float, high: float) -> np.ndarray:
    """Points from `low` to `high`, with as many on each side of `middle`, which is one of them."""
    both_sides = np.linspace(middle, [min(low, middle), max(high, middle)], _POINTS + 1)
    return np.unique(both_sides)
