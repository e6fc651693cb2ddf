"""Fits recruitment by either method, and treats a fit, a posterior and a known curve alike."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, cast

import numpy as np
import pandas as pd

from jaxfish._base import overrides
from jaxfish._base.copies import copied
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._recruitment.bayes.given import GivenDraws
from jaxfish._recruitment.bayes.plan import SamplingPlan
from jaxfish._recruitment.bayes.posterior import AnySamples, Posterior, samples_of
from jaxfish._recruitment.bayes.use import split_changes
from jaxfish._recruitment.curves import DEFAULT_SMOOTHNESS, PARAMETERS
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.fitting.plan import LikelihoodPlan
from jaxfish._recruitment.fitting.result import LikelihoodFit, RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.problem import FitArguments, FitProblem, GivenCurve
from jaxfish._recruitment.relationship import Recruitment, on_biology, residuals_of, with_changes
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.future import Biology
from jaxfish._stock.stock import Stock, stock_of

AnyRecruitment: TypeAlias = RecruitmentFit | Posterior | Recruitment


def fit_recruitment(
    data: Stock | pd.DataFrame,
    *,
    curve: GivenCurve | Sequence[GivenCurve] = "hockey_stick",
    loss: str | Sequence[str] = "l2",
    autocorrelation: str | Sequence[str] = "none",
    years: Years | None = None,
    exclude: Years | None = None,
    regimes: Mapping[str, object] | None = None,
    average: str | Sequence[float] | None = None,
    smoothness: float = DEFAULT_SMOOTHNESS,
    shape: float | None = None,
    method: Literal["likelihood", "bayes"] = "likelihood",
    priors: Mapping[str, object] | None = None,
    sampler: Mapping[str, int] | None = None,
    seed: int = 1,
    covariates: pd.DataFrame | None = None,
    bounds: Mapping[str, Sequence[float]] | None = None,
    biology: Biology | None = None,
) -> RecruitmentFit | Posterior:
    """Fit stock-recruitment curves to past SSB and recruits, and weigh them against each other.

    Every combination of the listed curves, losses, autocorrelations and regimes is a candidate.
    By likelihood, the candidates are ranked by AICc. With `method="bayes"`, their posteriors are
    sampled, and each gets a posterior probability.

    Args:
        data: A stock, or a table with the columns year, ssb and recruits. In a table, the SSB of a
            row is that of the parents of the row's recruits, and the years may be the index.
        curve: The name of a curve, such as "hockey_stick", "beverton_holt" or "ricker", or a list
            of them. `Recruitment` gives all the names and formulas. A curve may also be a function
            of your own, of the SSB and named parameters, that is written with `jax.numpy`.
        loss: "l2" for normal log residuals, "l1" for Laplace ones, or a list of both.
        autocorrelation: "none", "two_stage" (an AR(1) is fitted to the residuals of the fitted
            curve) or "joint" (both are fitted at once), or a list of them. By likelihood, a joint
            fit exists for "l2" only. A posterior cannot have "two_stage".
        years: The years to fit, by the year in which the fish recruit, such as "1990-2015",
            "1990-" or a list of years and ranges. The default is all up to the last assessed year.
        exclude: Years to leave out of those, in the same forms.
        regimes: Periods that have a relationship of their own, as a dictionary with these keys.
            "breaks" lists the first year of each new period; a range such as "1987-1990" is
            searched. "labels" names each period, and periods with one label are one regime; a list
            of such lists is searched too. "future" is the label of the regime to project, by
            default that of the last period; for a posterior it may be `{label: probability}`.
            "shared" lists the parameters, such as "a", "b" or "sd", that all the regimes have in
            common. "switching" lets the future go on switching from the regime "future": True for
            the yearly chances that the fitted periods imply, or `{label: {next label: chance}}`.
        average: How a projection mixes the candidates. By likelihood, the default is the lowest
            AICc alone, and "aicc" mixes them by their Akaike weights. A posterior is always a mix,
            by "marginal_likelihood" (the default) or by "stacking". Either kind of fit also takes
            a weight for each candidate, in the order listed.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
        shape: The g of "shepherd" and "bent_hockey_stick", which need it. It is not fitted.
        method: "likelihood" or "bayes".
        priors: For "bayes" only. A prior for any parameter, which is a NumPyro distribution or a
            table such as `{"half_normal": 0.5}`. Priors may also be set by curve, as in
            `{"ricker": {"b": ...}}`. Those of "steepness" and "r0" replace those of "a" and "b".
            The defaults are scaled by the data. A curve of your own has none.
        sampler: For "bayes" only. The number of "chains" (4), the "warmup" steps (1,000) and the
            "samples" (2,000) of each chain, and the number of "draws" (500) that the iterations of
            a projection follow.
        seed: The seed of the sampler's random numbers. A fit by likelihood uses none.
        covariates: Covariates of log recruits, such as a temperature: a table with a column for
            each, and a row for each year in which fish recruit. Each covariate x has a parameter
            `effect_x`, and the curve is that at the covariates' means over the fitted years.
        bounds: By likelihood only. `[low, high]` for any parameter of a curve of your own. By
            default a parameter may be any number above 0.
        biology: The future biology that steepness and R0 rest on. Default: the mean of the stock's
            last five years.

    Returns:
        A `RecruitmentFit` by likelihood, or a `Posterior` with `method="bayes"`. A `Model` takes
        either.

    Raises:
        InputError: If an argument cannot be used, or if the years are too few for the parameters.

    Example:
        >>> fit = jf.fit_recruitment(stock, curve=["hockey_stick", "ricker"], exclude=2019)
        >>> model = jf.Model(stock, fit)
    """
    plan = plan_fit(
        data,
        curve=curve,
        loss=loss,
        autocorrelation=autocorrelation,
        years=years,
        exclude=exclude,
        regimes=regimes,
        average=average,
        smoothness=smoothness,
        shape=shape,
        method=method,
        priors=priors,
        sampler=sampler,
        seed=seed,
        covariates=covariates,
        bounds=bounds,
        biology=biology,
    )
    return plan.run()


def plan_fit(data: Stock | pd.DataFrame, **arguments: Any) -> LikelihoodPlan | SamplingPlan:
    """Check the arguments of `fit_recruitment`, without fitting or sampling anything."""
    defaults = fit_recruitment.__kwdefaults__ or {}
    problem = FitProblem.of(cast(FitArguments, copied({"data": data, **defaults, **arguments})))
    if problem.arguments["method"] == "bayes":
        return SamplingPlan.of(problem)
    return LikelihoodPlan.of(problem)


def ensemble_of(
    recruitment: AnyRecruitment, series: RecruitmentSeries, unfished_spr: float
) -> Ensemble:
    """The relationships that the iterations of a run follow, with their residuals in `series`.

    A steepness and an R0 that were given rest on `unfished_spr`.
    """
    if isinstance(recruitment, RecruitmentFit):
        return likelihood_fit_of(recruitment).ensemble(series)
    if isinstance(recruitment, Posterior):
        return samples_of(recruitment).ensemble(series, unfished_spr)
    recruitment = on_biology(recruitment, unfished_spr)
    ensemble = Ensemble.of_one(
        recruitment,
        weight=1.0,
        residuals=residuals_of(recruitment, series.pairs),
        fitted_years=series.select(None, "years"),
        excluded=[],
    )
    if tuple(recruitment.parameters) != PARAMETERS:
        ensemble.warn_if_far_from_the_data()
    return ensemble


def pairs_of(recruitment: AnyRecruitment, series: RecruitmentSeries) -> pd.DataFrame:
    """The pairs that were fitted. A given relationship stands beside all that are known."""
    return series.known_pairs if isinstance(recruitment, Recruitment) else recruitment.data


def changed_recruitment(
    recruitment: AnyRecruitment, changes: Mapping[str, object]
) -> AnyRecruitment:
    """The same recruitment with some of a study's keys changed. That may fit or sample again."""
    if isinstance(recruitment, RecruitmentFit):
        return _changed_fit(likelihood_fit_of(recruitment), changes)
    if isinstance(recruitment, Posterior):
        return _changed_posterior(samples_of(recruitment), changes)
    return with_changes(recruitment, changes)


def on_wild_recruits(
    recruitment: AnyRecruitment, stock: AssessedStock, before: AssessedStock
) -> AnyRecruitment:
    """The recruitment, fitted again if it took other fish for wild than this stock does.

    `before` is the stock without the latest `stocking.past`.
    """
    has_new_past = not stock.released.equals(before.released)
    if isinstance(recruitment, Recruitment) or not (has_new_past or stock.released.any()):
        return recruitment
    fit: AnySamples | LikelihoodFit
    if isinstance(recruitment, Posterior):
        fit = samples_of(recruitment)
    else:
        fit = likelihood_fit_of(recruitment)
    if isinstance(fit, GivenDraws):
        return recruitment
    fitted = recruitment.data

    def was_fitted(column: str, values: pd.Series) -> bool:
        return np.allclose(fitted[column], values.reindex(fitted.index), rtol=1e-9, atol=0)

    if was_fitted("recruits", stock.wild_recruits):
        return recruitment
    totals = stock.wild_recruits + stock.released
    has_same_recruits = any(was_fitted("recruits", each) for each in (totals, before.wild_recruits))
    is_same_data = has_same_recruits and was_fitted("ssb", stock.pairs["ssb"])
    if is_same_data and fit.arguments is not None:
        return _fit_again(fit.arguments, {"data": stock_of(stock)})
    if is_same_data and has_new_past:
        problem = "was not taken off the recruits of this saved posterior; sample again"
        raise InputError(problem, "stocking.past")
    if has_same_recruits or has_new_past:
        warn(
            "The curve was fitted to other data than the stock's wild recruits. If those held "
            "released fish, it gives too many wild ones."
        )
    return recruitment


def _changed_fit(fit: LikelihoodFit, changes: Mapping[str, object]) -> AnyRecruitment:
    if set(changes) == {"parameters"}:
        if fit.switching is not None:
            raise InputError("cannot replace those of regimes that switch", "parameters")
        return with_changes(fit.selected, changes)
    return _fit_again(fit.arguments, changes)


def _changed_posterior(samples: AnySamples, changes: Mapping[str, object]) -> AnyRecruitment:
    of_use, of_sampling = split_changes(changes)
    # False takes a setting away, which is a change. An empty value is none.
    given = [each for each in of_sampling.values() if each is not None]
    if all(isinstance(each, dict | list) and not each for each in given):
        return Posterior(samples.used(**of_use))
    if samples.arguments is None:
        raise InputError(
            "cannot be changed in a posterior that was not sampled here", next(iter(of_sampling))
        )
    return _fit_again(samples.arguments, changes)


def _fit_again(arguments: FitArguments, changes: Mapping[str, object]) -> AnyRecruitment:
    """Fit with changed arguments, and then put any `parameters` in place of the estimates."""
    changed = overrides.changed({**arguments, "parameters": None}, changes)
    parameters = changed.pop("parameters")
    if parameters is None:
        return fit_recruitment(**changed)
    if changed["method"] == "bayes":
        raise InputError("cannot replace those of a posterior", "parameters")
    return changed_recruitment(fit_recruitment(**changed), {"parameters": parameters})
