"""Fits the candidates that a projection follows again, to each replicate of the assessment."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfish._base import progress
from jaxfish._base.errors import InputError
from jaxfish._recruitment.ensemble import Ensemble, MemberGroup
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.result import LikelihoodFit
from jaxfish._recruitment.relationship import log_residuals
from jaxfish._recruitment.series import PairFactors, RecruitmentSeries
from jaxfish._stock.assessed import AssessedStock


def is_fit_of(fit: LikelihoodFit, series: RecruitmentSeries) -> bool:
    """Whether the fitted pairs are this stock's, and so have replicates."""
    own = series.pairs.reindex(index=fit.data.index, columns=fit.data.columns)
    return np.allclose(own, fit.data, rtol=1e-9, atol=0)


@functools.lru_cache(maxsize=8)  # scenarios that differ in something else share the work
def replicated_ensemble(fit: LikelihoodFit, stock: AssessedStock) -> Ensemble:
    """The fit's ensemble, with each member replaced by its refit to every replicate in turn.

    The choice among the candidates, their weights and their breaks stay those of the estimate.
    """
    series = RecruitmentSeries.of_stock(stock)
    factors = PairFactors.of(stock)
    weighted = [each for each in zip(fit.candidates, fit.weights, strict=True) if each[1] > 0]
    task = "Fitting the curve to each replicate"
    groups = [
        _refitted(fit, candidate, fit.group_of(candidate, weight, series), series, factors)
        for candidate, weight in progress.track(task, weighted, len(weighted))
    ]
    return Ensemble.of_groups(groups)


def _refitted(
    fit: LikelihoodFit,
    candidate: Candidate,
    group: MemberGroup,
    series: RecruitmentSeries,
    factors: PairFactors,
) -> MemberGroup:
    count = len(factors.ssb)
    estimates = _estimates(candidate, fit.data, factors.of_years(series.pairs, fit.data.index))
    residuals = _residuals(candidate, estimates, series.pairs, factors)
    _, order = fit.chain_of(candidate)
    regimes = []
    for member, regime in zip(group.regimes, order, strict=True):
        own = estimates[candidate.layout.regimes[regime]]
        repeated = member.parameters.loc[[0] * count].reset_index(drop=True)
        members = replace(
            member,
            parameters=repeated.assign(**own),
            curves=member.curves * count,
            residuals=residuals,
            is_fitted=member.is_fitted.repeat(count, axis=0),
        )
        regimes.append(members)
    return MemberGroup(regimes, group.transitions.repeat(count, axis=0))


def _estimates(
    candidate: Candidate, pairs: pd.DataFrame, factors: PairFactors
) -> dict[str, dict[str, np.ndarray]]:
    """By regime and then by name, each parameter in every replicate."""
    log_recruits = np.log(pairs["recruits"].to_numpy() * factors.recruits)
    ssb = pairs["ssb"].to_numpy() * factors.ssb
    tables = candidate.refit(pairs, np.ones(len(pairs), bool), log_recruits, ssb)
    columns = list(candidate.method.columns)
    for table in tables.values():
        has_failed = ~np.isfinite(table[columns].to_numpy(float)).all(axis=1)
        if has_failed.any():
            which = f"{has_failed.sum():,} of the assessment's replicates"
            raise InputError(f"the {candidate.method.curve} curve cannot be fitted to {which}")
    return {
        regime: {name: table[name].to_numpy(float) for name in columns}
        for regime, table in tables.items()
    }


def _residuals(
    candidate: Candidate,
    estimates: dict[str, dict[str, np.ndarray]],
    pairs: pd.DataFrame,
    factors: PairFactors,
) -> pd.DataFrame:
    """Each replicate's residual in every year, from the curve of the year's own regime."""
    method = candidate.method
    regime_of_year = candidate.layout.regime_of(pairs.index)
    residuals = np.empty(factors.ssb.shape)
    for regime, parameters in estimates.items():
        columns = {name: values[:, None] for name, values in parameters.items()} | method.centres
        own = log_residuals(method.curve, columns, method.bend, method.covariates, pairs, factors)
        residuals[:, regime_of_year == regime] = own[:, regime_of_year == regime]
    return pd.DataFrame(residuals, columns=pairs.index)
