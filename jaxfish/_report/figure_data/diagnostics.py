"""The data of the figures of a fit's diagnostics."""

from functools import partial

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics, diagnosed_fit
from jaxfish._report.figure_data.recruitment import refit_chart
from jaxfish._report.figures import diagnostics as figures
from jaxfish._report.figures.layout import Drawing
from jaxfish._report.figures.recruitment import draw_recruitment
from jaxfish._report.labels import Labels

DIAGNOSTIC_KINDS = (
    "residuals",
    "autocorrelation",
    "ljung_box",
    "histogram",
    "cumulative",
    "normality",
    "jackknife",
    "jackknife_curves",
    "bootstrap",
    "bootstrap_curves",
    "profile_likelihood",
)


def diagnostic_drawing(diagnostics: Diagnostics, kind: str, labels: Labels) -> Drawing:
    """The figure of one kind. It asks for no other kind's table, which may take refits to make."""
    match kind:
        case "residuals":
            return partial(figures.draw_residuals, diagnostics.residuals, labels)
        case "autocorrelation":
            return partial(figures.draw_autocorrelation, diagnostics.autocorrelation, labels)
        case "ljung_box":
            return partial(figures.draw_ljung_box, diagnostics.autocorrelation, labels)
        case "histogram":
            return partial(figures.draw_histogram, _standardised(diagnostics), labels)
        case "cumulative":
            return partial(figures.draw_cumulative, _standardised(diagnostics), labels)
        case "normality":
            return partial(figures.draw_normality, _residual_quantiles(diagnostics), labels)
        case "jackknife":
            return partial(figures.draw_jackknife, _jackknife_ratios(diagnostics), labels)
        case "jackknife_curves":
            chart = refit_chart(diagnosed_fit(diagnostics), diagnostics.jackknife)
            return partial(draw_recruitment, chart, labels)
        case "bootstrap_curves":
            refits = diagnostics.bootstrap_refits.query("kind == 'residual'")
            chart = refit_chart(diagnosed_fit(diagnostics), refits)
            return partial(draw_recruitment, chart, labels)
        case "bootstrap":
            return partial(figures.draw_bootstrap, diagnostics.bootstrap, labels)
        case "profile_likelihood":
            profile = diagnostics.profile_likelihood
            if profile is None:
                problem = "needs a built-in curve without covariates"
                raise InputError(f"found '{kind}', which {problem}", "kind")
            estimates = _estimates(diagnostics)
            return partial(figures.draw_profile_likelihood, profile, estimates, labels)
    raise ValueError(f"no diagnostic figure is called {kind!r}")


def _standardised(diagnostics: Diagnostics) -> np.ndarray:
    return diagnostics.residuals["standardised"].to_numpy()


def _residual_quantiles(diagnostics: Diagnostics) -> pd.DataFrame:
    standardised = np.sort(_standardised(diagnostics))
    probabilities = (np.arange(len(standardised)) + 0.5) / len(standardised)
    return pd.DataFrame({"normal": normal_quantile(probabilities), "standardised": standardised})


def _jackknife_ratios(diagnostics: Diagnostics) -> pd.DataFrame:
    """The estimates without each year over those with all, in the regime of that year."""
    table = diagnostics.jackknife
    regime_of_year = diagnosed_fit(diagnostics).best.layout.regime_of(table["year"])
    refits = table[table["regime"] == regime_of_year].sort_values("year").set_index("year")
    estimates = _estimates(diagnostics).loc[refits["regime"]]
    return refits[estimates.columns] / estimates.replace(0, 1e-300).to_numpy()


def _estimates(diagnostics: Diagnostics) -> pd.DataFrame:
    """The selected candidate's estimates: regimes x parameters."""
    estimates = diagnosed_fit(diagnostics).best.estimates
    return pd.DataFrame(estimates, dtype=float).T.drop(columns="rho")
