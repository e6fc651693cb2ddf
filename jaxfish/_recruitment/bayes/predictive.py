"""Predictive checks: series that are simulated at the observed SSBs, beside the real one."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._recruitment.autocorrelation import accumulate, carried_share
from jaxfish._recruitment.bayes.samples import (
    BayesianModel,
    ModelSamples,
    ParameterDraws,
    whole_shares,
)

LogRecruits: TypeAlias = Float[np.ndarray, "series years"]

_REPLICATES = 2000  # of each kind, over all the models
_LEVELS = {"p5": 0.05, "p50": 0.5, "p95": 0.95}


def simulate_series(
    model: BayesianModel, draws: ParameterDraws, pairs: pd.DataFrame, random: np.random.Generator
) -> LogRecruits:
    """One series for each draw."""
    calendar = pairs.index.to_numpy()
    method = model.method
    parameters = draws.by_year(model, calendar)
    expected = method.family.at(pairs["ssb"].to_numpy(), parameters, method.bend)
    if method.covariates is not None:
        expected *= np.exp(method.covariates.log_factor(parameters | method.centres, calendar))
    sd, rho = parameters["sd"], parameters["rho"]
    previous, gap = model.neighbours(calendar)
    share, precision = carried_share(rho, gap[draws.layout])
    if method.loss == "l2":
        standardised = random.normal(size=sd.shape)
    else:
        standardised = random.laplace(size=sd.shape) / np.sqrt(2)
    innovations = standardised * sd / np.sqrt(precision)
    residuals = accumulate(innovations, share, previous[draws.layout])
    return np.log(np.maximum(expected, 1e-300)) + residuals


def replicates(
    sampled: list[ModelSamples], weights: np.ndarray, pairs: pd.DataFrame, seed: int
) -> dict[str, LogRecruits]:
    """Series from the "prior", in which the models are equally likely, and from the "posterior"."""
    random = np.random.default_rng(seed)

    def from_mix(draws: list[ParameterDraws], weights: np.ndarray) -> LogRecruits:
        counts = whole_shares(weights, _REPLICATES)
        series = [
            simulate_series(samples.model, own.thinned(count), pairs, random)
            for samples, own, count in zip(sampled, draws, counts, strict=True)
        ]
        return np.vstack(series)

    return {
        "prior": from_mix([samples.prior for samples in sampled], np.ones(len(sampled))),
        "posterior": from_mix([samples.posterior for samples in sampled], weights),
    }


def interval_table(by_kind: dict[str, LogRecruits], pairs: pd.DataFrame) -> pd.DataFrame:
    """`predictive.csv`: percentiles of each year's simulated recruits, beside the observed ones."""
    parts = []
    for kind, series in by_kind.items():
        part = pairs.reset_index()
        part.insert(0, "kind", kind)
        for column, level in _LEVELS.items():
            part[column] = np.exp(np.quantile(series, level, axis=0))
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def check_table(by_kind: dict[str, LogRecruits], pairs: pd.DataFrame) -> pd.DataFrame:
    """`predictive_checks.csv`: statistics of the simulated series, beside the observed one's."""
    log_recruits = np.log(pairs["recruits"].to_numpy())
    rows = []
    for kind, series in by_kind.items():
        statistics = _statistics(np.vstack([log_recruits, series]), pairs)
        for name, values in statistics.items():
            observed, simulated = values[0], values[1:]
            row = {
                "kind": kind,
                "statistic": name,
                "observed": observed,
                **{column: np.quantile(simulated, level) for column, level in _LEVELS.items()},
                "p_value": np.mean(simulated > observed),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _statistics(series: LogRecruits, pairs: pd.DataFrame) -> dict[str, np.ndarray]:
    """The statistics that are checked, each with a value for each series."""
    per_ssb = series - np.log(pairs["ssb"].to_numpy())
    centred = per_ssb - per_ssb.mean(axis=1, keepdims=True)
    is_consecutive = np.diff(pairs.index) == 1
    products = (centred[:, 1:] * centred[:, :-1]) @ is_consecutive
    return {
        "mean of log recruits": series.mean(axis=1),
        "sd of log recruits": series.std(axis=1),
        "lowest log recruits per SSB": per_ssb.min(axis=1),
        "highest log recruits per SSB": per_ssb.max(axis=1),
        "autocorrelation of log recruits per SSB": products / (centred**2).sum(axis=1),
    }
