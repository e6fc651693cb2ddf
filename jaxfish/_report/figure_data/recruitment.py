"""The data of the figures of recruitment."""

import numpy as np
import pandas as pd

from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.curves import HOCKEY_STICKS, expected_recruits
from jaxfish._recruitment.fitting.result import RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.figures.recruitment import RecruitmentChart, RegimeCurve

_BAND = np.array([0.05, 0.95])
_SSB_STEPS = 160


def recruitment_chart(
    fit: RecruitmentFit | Posterior | Recruitment, pairs: pd.DataFrame
) -> RecruitmentChart:
    """The curves of a fit's selected candidate, of a posterior's heaviest model, or as given."""
    ssb = np.linspace(0, 1.1 * pairs["ssb"].max(), _SSB_STEPS)
    if isinstance(fit, Posterior):
        regimes = _posterior_curves(fit, ssb)
    elif isinstance(fit, RecruitmentFit):
        regimes = _fitted_curves(fit, pairs, ssb)
    else:
        regimes = [_regime_curve("", fit, pairs, ssb)]
    return RecruitmentChart(pairs, ssb, regimes)


def _fitted_curves(fit: RecruitmentFit, pairs: pd.DataFrame, ssb: np.ndarray) -> list[RegimeCurve]:
    best = likelihood_fit_of(fit).best
    regime_of_year = best.layout.regime_of(pairs.index)
    return [
        _regime_curve(name, best.recruitment(name), pairs[regime_of_year == name], ssb)
        for name in best.layout.regimes
    ]


def _regime_curve(
    name: str, recruitment: Recruitment, pairs: pd.DataFrame, ssb: np.ndarray
) -> RegimeCurve:
    median = recruitment(ssb)
    factors = _lognormal_factors(normal_quantile(_BAND), recruitment.sd, recruitment.rho)
    return RegimeCurve(name, recruitment.curve, pairs, median, np.outer(factors, median))


def _posterior_curves(posterior: Posterior, ssb: np.ndarray) -> list[RegimeCurve]:
    """The heaviest model at its likeliest breaks. The band has the parameters' uncertainty too."""
    samples = samples_of(posterior)
    heaviest = samples.sampled[samples.weights.argmax()]
    method = heaviest.model.method
    layout = heaviest.model.layouts[heaviest.chances.argmax()]
    regime_of_year = layout.regime_of(posterior.data.index)

    regimes = []
    for number, name in enumerate(heaviest.model.regimes):
        a, b, sd, rho = heaviest.posterior.values[:, :, number, None]  # each is draws x 1
        expected = expected_recruits(method.curve, ssb, a, b, method.smoothness)  # draws x SSBs
        normal = np.random.default_rng(0).normal(size=sd.shape)
        band = np.quantile(expected * _lognormal_factors(normal, sd, rho), _BAND, axis=0)
        pairs = posterior.data[regime_of_year == name]
        regimes.append(RegimeCurve(name, method.curve, pairs, np.median(expected, axis=0), band))
    return regimes


def _lognormal_factors(
    normal: np.ndarray, sd: float | np.ndarray, rho: float | np.ndarray
) -> np.ndarray:
    """Recruits over their median. An AR(1) deviation has a long-run SD of sd / sqrt(1 - rho^2)."""
    return np.exp(normal * sd / np.sqrt(1 - rho**2))


def parameter_draws(posterior: Posterior, parameter: str) -> pd.DataFrame:
    """The `curve`, `regime` and `value` of each draw of a parameter. For a and b it is log10.

    So that all curves share an axis, b is the SSB at which density begins to matter. That is b
    itself for a hockey stick, and 1 / b for the others.
    """
    draws = posterior.draws
    values = draws[parameter].to_numpy()
    if parameter in ("a", "b"):
        values = np.log10(values)
    if parameter == "b":
        values = np.where(draws["curve"].isin(HOCKEY_STICKS), values, -values)
    return draws[["curve", "regime"]].assign(value=values)


def weighted_models(fit: RecruitmentFit | Posterior) -> tuple[pd.DataFrame, str]:
    """A row for each model or candidate, the heaviest first, and the column of their weights."""
    if isinstance(fit, Posterior):
        return fit.models, "weight"
    candidates = fit.table.drop_duplicates(["curve", "loss", "autocorrelation", "breaks", "labels"])
    return candidates, "aicc_weight"
