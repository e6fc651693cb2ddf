"""The data of the figures of recruitment."""

import numpy as np
import pandas as pd

from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.bayes.given import GivenDraws
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.curves import CURVES, HOCKEY_STICKS, Curve, family_of
from jaxfish._recruitment.fitting.result import RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.figures.recruitment import RecruitmentChart, RegimeCurve

_BAND = np.array([0.05, 0.95])
_SSB_STEPS = 160
_DRAWS_IN_BAND = 4000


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
    if isinstance(samples, GivenDraws):
        return [_curve_of_given_draws(samples, posterior, ssb)]
    heaviest = samples.sampled[samples.weights.argmax()]
    model = heaviest.model
    regime_of_year = heaviest.likeliest_layout.regime_of(posterior.data.index)
    draws = heaviest.posterior.thinned(_DRAWS_IN_BAND)

    regimes = []
    for number, name in enumerate(model.regimes):
        parameters = pd.DataFrame(draws.of_regime(model, number))
        parameters["smoothness"] = model.method.smoothness
        pairs = posterior.data[regime_of_year == name]
        regimes.append(_curve_of_draws(name, model.method.curve, parameters, pairs, ssb))
    return regimes


def _curve_of_given_draws(given: GivenDraws, posterior: Posterior, ssb: np.ndarray) -> RegimeCurve:
    name = posterior.models["curve"].iloc[0]
    draws = posterior.draws.assign(smoothness=given.followed["smoothness"])
    draws = draws[draws["curve"] == name]
    draws = draws.sample(_DRAWS_IN_BAND, replace=True, weights="weight", random_state=0)
    return _curve_of_draws("", given.curves[name], draws, posterior.data, ssb)


def _curve_of_draws(
    regime: str, curve: Curve, draws: pd.DataFrame, pairs: pd.DataFrame, ssb: np.ndarray
) -> RegimeCurve:
    values = {str(name): column.to_numpy()[:, None] for name, column in draws.items()}
    expected = family_of(curve).at(ssb, values, values["smoothness"])  # draws x SSBs
    normal = np.random.default_rng(0).normal(size=(len(draws), 1))
    factors = _lognormal_factors(normal, values["sd"], values["rho"])
    band = np.quantile(expected * factors, _BAND, axis=0)
    return RegimeCurve(regime, str(curve), pairs, np.median(expected, axis=0), band)


def _lognormal_factors(
    normal: np.ndarray, sd: float | np.ndarray, rho: float | np.ndarray
) -> np.ndarray:
    """Recruits over their median. An AR(1) deviation has a long-run SD of sd / sqrt(1 - rho^2)."""
    return np.exp(normal * sd / np.sqrt(1 - rho**2))


def parameter_draws(posterior: Posterior, parameter: str) -> pd.DataFrame:
    """The `curve`, `regime`, `value` and `weight` of each draw that has a parameter.

    For R0, and for the a and b of the built-in curves, the value is log10, and the column `is_log`
    says so. So that all curves share an axis, b is the SSB at which density begins to matter. That
    is b itself for a hockey stick, and 1 / b for the others.
    """
    draws = posterior.draws
    draws = draws.assign(weight=draws.get("weight", 1 / len(draws)))
    draws = draws[draws[parameter].notna()]
    values = draws[parameter].to_numpy()
    is_log = parameter in ("a", "b", "r0") and set(draws["curve"]) <= set(CURVES)
    if is_log:
        with np.errstate(divide="ignore"):
            values = np.log10(values)
    if is_log and parameter == "b":
        values = np.where(draws["curve"].isin(HOCKEY_STICKS), values, -values)
    return draws[["curve", "regime", "weight"]].assign(value=values, is_log=is_log)


def weighted_models(fit: RecruitmentFit | Posterior) -> tuple[pd.DataFrame, str]:
    """A row for each model or candidate, the heaviest first, and the column of their weights."""
    if isinstance(fit, Posterior):
        return fit.models, "weight"
    candidates = fit.table.drop_duplicates(["curve", "loss", "autocorrelation", "breaks", "labels"])
    return candidates, "aicc_weight"
