"""Predictive checks: series simulated from the prior or the posterior, at the observed SSBs, beside the real one."""

import numpy as np
import pandas as pd

from jaxfish._recruitment.bayes.samples import BayesianModel, ParameterDraws
from jaxfish._recruitment.fitting.likelihood import accumulate, carried_share

_LEVELS = {"p5": 0.05, "p50": 0.5, "p95": 0.95}


def replicate(
    model: BayesianModel, draws: ParameterDraws, pairs: pd.DataFrame, random: np.random.Generator
) -> np.ndarray:
    """Log recruits, as (draws, years)."""
    calendar = pairs.index.to_numpy()
    expected, sd, rho = draws.by_year(model, calendar, pairs["ssb"].to_numpy())
    _, previous, gap = (array[draws.layout] for array in model.years(calendar))
    share, precision = carried_share(rho, gap)
    noise = (
        random.normal(size=sd.shape)
        if model.method.loss == "l2"
        else random.laplace(size=sd.shape) / np.sqrt(2)
    )
    return np.log(np.maximum(expected, 1e-300)) + accumulate(
        noise * sd / np.sqrt(precision), share, previous
    )


def intervals(replicates: np.ndarray, pairs: pd.DataFrame) -> pd.DataFrame:
    levels = {
        name: np.exp(np.quantile(replicates, level, axis=0)) for name, level in _LEVELS.items()
    }
    return pairs.assign(**levels).reset_index()


def checks(replicates: np.ndarray, pairs: pd.DataFrame) -> pd.DataFrame:
    """`p_value` is the share of the simulated series whose statistic is above the real one's."""
    series = np.vstack([np.log(pairs["recruits"].to_numpy()), replicates])
    success = series - np.log(pairs["ssb"].to_numpy())
    centred, neighbours = success - success.mean(axis=1, keepdims=True), np.diff(pairs.index) == 1
    statistics = {
        "mean of log recruits": series.mean(axis=1),
        "sd of log recruits": series.std(axis=1),
        "lowest log recruits per SSB": success.min(axis=1),
        "highest log recruits per SSB": success.max(axis=1),
        "autocorrelation of log recruits per SSB": (centred[:, 1:] * centred[:, :-1])
        @ neighbours
        / (centred**2).sum(axis=1),
    }
    rows = []
    for name, (observed, *others) in statistics.items():
        levels = {column: np.quantile(others, level) for column, level in _LEVELS.items()}
        rows.append(
            {
                "statistic": name,
                "observed": observed,
                **levels,
                "p_value": np.mean(np.greater(others, observed)),
            }
        )
    return pd.DataFrame(rows)
