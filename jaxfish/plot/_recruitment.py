"""The figures of a recruitment fit."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from jaxfish._base import checks
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics, diagnosed_fit
from jaxfish._recruitment.fitting.result import LikelihoodFit, RecruitmentFit, likelihood_fit_of
from jaxfish._report.figure_data.diagnostics import DIAGNOSTIC_KINDS, diagnostic_drawing
from jaxfish._report.figure_data.recruitment import (
    candidate_chart,
    parameter_draws,
    recruitment_chart,
    weighted_models,
)
from jaxfish._report.figures.recruitment import (
    draw_candidates,
    draw_model_weights,
    draw_posterior,
    draw_recruitment,
)
from jaxfish._report.labels import Labels
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish.plot._shared import draw_on, labels_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def recruitment(
    fit: RecruitmentFit | Posterior,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the recruits against their parents' SSB, with each regime's curve and a 90 % band.

    Of a likelihood fit it shows the selected candidate. Of a posterior it shows the heaviest model
    at its likeliest breaks, and the band then has the uncertainty of the parameters in it too.

    Args:
        fit: The result of `fit_recruitment`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's, if `fit` is a likelihood fit to a stock.

    Returns:
        The axes.
    """
    checks.instance(fit, "fit", RecruitmentFit | Posterior, "the result of fit_recruitment")
    stock = None if isinstance(fit, Posterior) else _fitted_stock(likelihood_fit_of(fit))
    labels = labels_in(language, units, stock)
    return draw_on(partial(draw_recruitment, recruitment_chart(fit, fit.data), labels), ax)


def candidates(
    fit: RecruitmentFit,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the curves of the six best ways of fitting, each at its best breaks, over the data.

    A curve is dotted in the regimes that the future is not in.

    Args:
        fit: The result of `fit_recruitment` by likelihood.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's, if `fit` is a fit to a stock.

    Returns:
        The axes.
    """
    checks.instance(fit, "fit", RecruitmentFit, "the result of fit_recruitment by likelihood")
    labels = labels_in(language, units, _fitted_stock(likelihood_fit_of(fit)))
    return draw_on(partial(draw_candidates, candidate_chart(fit), labels), ax)


def diagnostics(
    diagnostics: Diagnostics,
    kind: str = "residuals",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw one of the diagnostics of a fit.

    Args:
        diagnostics: The result of `diagnose`.
        kind: What to draw.
            "residuals" (the default): the standardised residuals by year, with their trend.
            "autocorrelation": that of the residuals at each lag.
            "ljung_box": the p-value of that test of independence, up to each lag.
            "histogram": the standardised residuals under the normal density.
            "cumulative": a histogram of their cumulative probabilities.
            "normality": the standardised residuals against a normal distribution.
            "jackknife": the change in the estimates when each year is left out.
            "jackknife_curves": the curves of those refits.
            "bootstrap": the 90 % intervals of a, b and sd, over their estimates.
            "bootstrap_curves": the curves of up to 100 refits of the residual bootstrap.
            "profile_likelihood": contours of the likelihood of a and b.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    checks.instance(diagnostics, "diagnostics", Diagnostics, "the result of diagnose")
    labels = labels_in(language, None, _fitted_stock(diagnosed_fit(diagnostics)))
    checks.choice(kind, "kind", DIAGNOSTIC_KINDS)
    return draw_on(diagnostic_drawing(diagnostics, kind, labels), ax)


def posterior(
    posterior: Posterior, parameter: str, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw a histogram of the posterior draws that a projection follows, by curve and regime.

    Args:
        posterior: The result of `fit_recruitment(method="bayes")`.
        parameter: Such as "a", "b", "sd", "rho" or "steepness". R0, and the a and b of built-in
            curves, are shown as log10. So that all curves share an axis, b is shown as an SSB: b
            itself for a hockey stick, and otherwise 1 / b.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    expected = "the result of fit_recruitment(method='bayes')"
    checks.instance(posterior, "posterior", Posterior, expected)
    labels = Labels(language)
    estimated = posterior.parameters["parameter"].unique()
    drawn = [name for name in estimated if name in posterior.draws]
    checks.choice(parameter, "parameter", ["rho", *drawn])
    draws = parameter_draws(posterior, parameter)
    return draw_on(partial(draw_posterior, draws, parameter, labels), ax)


def model_weights(
    fit: RecruitmentFit | Posterior, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw a bar for each of the eight heaviest models, and one for all others together.

    Args:
        fit: The result of `fit_recruitment`. A likelihood fit's candidates have their AICc weights.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    checks.instance(fit, "fit", RecruitmentFit | Posterior, "the result of fit_recruitment")
    models, column = weighted_models(fit)
    return draw_on(partial(draw_model_weights, models, column, Labels(language)), ax)


def _fitted_stock(fit: LikelihoodFit) -> AssessedStock | None:
    """The stock of a fit. A fit to a plain series has none."""
    data = fit.arguments["data"]
    if isinstance(data, Stock):
        return assessed_of(data)
    return data if isinstance(data, AssessedStock) else None
