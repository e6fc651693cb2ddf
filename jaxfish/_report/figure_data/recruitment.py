"""The data of the figures of recruitment."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.bayes.given import GivenDraws
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.curves import CURVES, HOCKEY_STICKS, Curve, family_of
from jaxfish._recruitment.fit import AnyRecruitment
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.result import LikelihoodFit, RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.figure_data.points import CROWDED
from jaxfish._report.figures.recruitment import CandidateChart, RecruitmentChart, RegimeCurve
from jaxfish._report.figures.style import COLOURS

_BAND = np.array([0.05, 0.95])
_SSB_STEPS = 160
_DRAWS_IN_BAND = 4000
_RECENT_YEARS = 20
_MAX_REFITS = 100  # that are drawn for a regime


def recruitment_chart(
    fit: AnyRecruitment, pairs: pd.DataFrame, highest_ssb: float | None = None
) -> RecruitmentChart:
    """The curves of a fit's selected candidate, of a posterior's heaviest model, or as given."""
    ssb = np.linspace(0, 1.1 * (highest_ssb or pairs["ssb"].max()), _SSB_STEPS)
    if isinstance(fit, Posterior):
        regimes = _posterior_curves(fit, ssb)
    elif isinstance(fit, RecruitmentFit):
        regimes = _fitted_curves(likelihood_fit_of(fit), ssb)
    else:
        regimes = [_regime_curve("", fit, pairs, ssb)]
    return RecruitmentChart(pairs, ssb, regimes)


def enlarged_chart(fit: AnyRecruitment, pairs: pd.DataFrame) -> RecruitmentChart | None:
    """The part that holds the last years, or None if they are plain to see."""
    both = pairs[["ssb", "recruits"]]
    recent = both.tail(_RECENT_YEARS).max()
    if not 0 < (recent / both.max()).min() <= CROWDED:
        return None
    return replace(recruitment_chart(fit, pairs, recent["ssb"]), top=1.15 * recent["recruits"])


def refit_chart(fit: LikelihoodFit, refits: pd.DataFrame) -> RecruitmentChart:
    """The selected candidate among its refits, which have a `regime` and the parameters."""
    ssb = np.linspace(0, 1.1 * fit.data["ssb"].max(), _SSB_STEPS)
    method = fit.best.method
    regimes = []
    for regime in _fitted_curves(fit, ssb):
        own = refits[refits["regime"] == regime.name]
        own = own.iloc[:: math.ceil(len(own) / _MAX_REFITS)]
        values = {name: own[name].to_numpy()[:, None] for name in method.family.parameters}
        regimes.append(replace(regime, refits=method.family.at(ssb, values, method.bend)))
    return RecruitmentChart(fit.data, ssb, regimes)


def candidate_chart(fit: RecruitmentFit) -> CandidateChart:
    """The best few ways of fitting, each at its best breaks."""
    best_of_method: dict[tuple[str, ...], Candidate] = {}
    for candidate in likelihood_fit_of(fit).candidates:
        best_of_method.setdefault(tuple(candidate.method.names.values()), candidate)
    candidates = list(best_of_method.values())[: len(COLOURS)]

    ssb = np.linspace(0, 1.1 * fit.data["ssb"].max(), _SSB_STEPS)
    curves = []
    for candidate in candidates:
        layout = candidate.layout
        regimes = dict.fromkeys([layout.future, *layout.regimes])
        curves.append(np.array([candidate.recruitment(regime)(ssb) for regime in regimes]))
    models = pd.DataFrame([candidate.rows()[0] for candidate in candidates])
    return CandidateChart(fit.data, ssb, models, curves)


def _fitted_curves(fit: LikelihoodFit, ssb: np.ndarray) -> list[RegimeCurve]:
    best, pairs = fit.best, fit.data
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
        parameters["bend"] = model.method.bend
        pairs = posterior.data[regime_of_year == name]
        regimes.append(_curve_of_draws(name, model.method.curve, parameters, pairs, ssb))
    return regimes


def _curve_of_given_draws(given: GivenDraws, posterior: Posterior, ssb: np.ndarray) -> RegimeCurve:
    name = posterior.models["curve"].iloc[0]
    draws = posterior.draws.assign(bend=given.followed["bend"])
    draws = draws[draws["curve"] == name]
    draws = draws.sample(_DRAWS_IN_BAND, replace=True, weights="weight", random_state=0)
    return _curve_of_draws("", given.curves[name], draws, posterior.data, ssb)


def _curve_of_draws(
    regime: str, curve: Curve, draws: pd.DataFrame, pairs: pd.DataFrame, ssb: np.ndarray
) -> RegimeCurve:
    values = {str(name): column.to_numpy()[:, None] for name, column in draws.items()}
    expected = family_of(curve).at(ssb, values, values["bend"])  # draws x SSBs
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
    is b itself for a hockey stick, and 1 / b for the others. Cushing's b is a power, and so is
    shown only if no other curve has a b.
    """
    draws = posterior.draws
    draws = draws.assign(weight=draws.get("weight", 1 / len(draws)))
    draws = draws[draws[parameter].notna()]
    if parameter == "b" and set(draws["curve"]) != {"cushing"}:
        draws = draws[draws["curve"] != "cushing"]
    values = draws[parameter].to_numpy()
    is_log = parameter in ("a", "b", "r0") and set(draws["curve"]) <= set(CURVES)
    is_log &= parameter != "b" or "cushing" not in set(draws["curve"])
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
