"""The diagnostics of a fit, as tables."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import Displayed
from jaxfish._recruitment.diagnostics import refits, residuals
from jaxfish._recruitment.diagnostics.steepness import steepness_table
from jaxfish._recruitment.diagnostics.surface import likelihood_surface
from jaxfish._recruitment.fitting.result import LikelihoodFit, RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.steepness import unfished_spr_of
from jaxfish._stock.future import Biology


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Displayed):
    """Tables that show how well the selected candidate of a fit holds.

    `diagnose` returns it. Each table is computed when it is first asked for. It prints as `tests`.

    Attributes:
        residuals: The residuals of each year.
        autocorrelation: Their autocorrelation at each lag.
        tests: Tests of their trend, independence and normality.
        jackknife: The estimates with each year left out.
        bootstrap: An interval for each parameter.
        bootstrap_refits: The estimates of every refit of the bootstraps.
        profile_likelihood: The log-likelihood around the estimates of a and b.
        steepness: The unfished equilibrium and the steepness.
    """

    _fit: LikelihoodFit
    _refits: int
    _seed: int
    _unfished_spr: float | None

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The residuals, with a row for each fitted year.

        The columns are `year`, `regime`, `ssb` and `recruits`; the `fitted` recruits on the curve;
        the `residual`, which is log(recruits / fitted); the `standardised` residual, which has any
        autocorrelation taken out and is divided by its standard deviation; and the smoothed `trend`
        of the standardised residuals.
        """
        return residuals.residual_table(self._fit.best, self._fit.data)

    @cached_property
    def autocorrelation(self) -> pd.DataFrame:
        """The autocorrelation of the residuals, with a row for each lag of up to ten years.

        The columns are `lag`; the autocorrelation of the `residual` and of the `standardised`
        residual; the 95 % `band` around 0; and the `ljung_box` statistic of the standardised
        residuals up to that lag, with its `p_value`. A fitted rho leaves no p-value at lag 1.
        """
        fitted_lags = 1 if self._fit.best.method.has_autocorrelation else 0
        return residuals.autocorrelation_table(self.residuals, fitted_lags)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Tests of the standardised residuals, with a row for each test.

        The columns are `test`, `statistic` and `p_value`. The tests are "trend" (the slope over the
        years), "ljung_box" (at the longest lag), "shapiro_wilk" and "kolmogorov_smirnov". A small
        p-value speaks against the fit. A perfect fit has no rows.
        """
        return residuals.table_of_tests(self.residuals, self.autocorrelation)

    @cached_property
    def jackknife(self) -> pd.DataFrame:
        """The estimates with one year left out, with a row for each regime and year.

        The columns are the `year` that is left out, `regime`, `a`, `b`, `sd`, `rho` and `bound`,
        which is "lower" or "upper" where b lies on a bound.
        """
        return refits.jackknife(self._fit.best, self._fit.data)

    @cached_property
    def bootstrap_refits(self) -> pd.DataFrame:
        """The estimates of the bootstraps, with a row for each kind, regime and refit.

        The columns are `kind` ("parametric" or "residual"), the number of the `refit`, `regime`,
        `a`, `b`, `sd`, `rho` and `bound`, which is "lower" or "upper" where b lies on a bound.
        """
        tables = [
            refits.bootstrap(self._fit.best, self._fit.data, kind, self._refits, self._seed)
            for kind in refits.BOOTSTRAPS
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def bootstrap(self) -> pd.DataFrame:
        """The intervals from the bootstraps, with a row for each kind, regime and parameter.

        The columns are `kind`, `regime` and `parameter`; the fit's own `estimate`; a 90 % interval
        from `lower` to `upper`; the percentiles `p5`, `p10`, `p50`, `p90` and `p95` of the refits;
        and `p_b_at_bound`, the share of the refits in which b lies on a bound.
        """
        return refits.bootstrap_summary(self._fit.best, self._fit.data, self.bootstrap_refits)

    @cached_property
    def profile_likelihood(self) -> pd.DataFrame | None:
        """The log-likelihood on a grid of a and b, with a row for each regime and grid point.

        The columns are `regime`, `a`, `b` and `log_likelihood`. At each point, the scale of the
        residuals and the rho of a joint fit are at their best. It is None for a curve of your own,
        and for a fit with covariates.
        """
        if not self._fit.best.method.has_profile:
            return None
        return likelihood_surface(self._fit.best, self._fit.data)

    @cached_property
    def steepness(self) -> pd.DataFrame | None:
        """The steepness, with a row for each regime. It is None for a fit to a plain series.

        The columns are `regime`, `unfished_spr` (the SSB per recruit without fishing),
        `unfished_ssb`, `unfished_recruits` and `steepness`. The last three are NaN if the curve has
        no unfished equilibrium. Steepness is the share of the unfished recruits that a fifth of the
        unfished SSB gives. For a hockey stick it is 1 - b / unfished SSB.
        """
        if self._unfished_spr is None:
            return None
        return steepness_table(self._fit.best, self._fit.data, self._unfished_spr)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Tests of the standardised residuals", self.tests


def diagnose(
    fit: RecruitmentFit, *, bootstrap: int = 1000, seed: int = 1, biology: Biology | None = None
) -> Diagnostics:
    """Examine the selected candidate of a fit. Its break years are taken as given.

    Args:
        fit: The result of `fit_recruitment` by likelihood.
        bootstrap: The number of refits in each of the parametric and the residual bootstrap, at
            least 1. Neither is run until its table is asked for.
        seed: The seed of the bootstraps' random numbers.
        biology: The weights, maturity and natural mortality that the steepness is based on. The
            default is that of the fit, or else the mean of the stock's last five years. A fit to a
            plain series ignores it.

    Returns:
        The `Diagnostics`, whose tables are computed when they are first asked for.

    Example:
        >>> diagnostics = jf.diagnose(jf.fit_recruitment(stock), bootstrap=200)
        >>> intervals = diagnostics.bootstrap
    """
    checks.instance(fit, "fit", RecruitmentFit, "the result of fit_recruitment by likelihood")
    checks.instance(biology, "biology", Biology | None, "a Biology")
    refit_count = checks.integer(bootstrap, "bootstrap", at_least=1, at_most=limits.REFITS)
    likelihood_fit = likelihood_fit_of(fit)
    arguments = likelihood_fit.arguments
    unfished_spr = unfished_spr_of(arguments["data"], biology or arguments["biology"])
    seed = checks.integer(seed, "seed", at_least=0, at_most=limits.SEED)
    return Diagnostics(likelihood_fit, refit_count, seed, unfished_spr)


def diagnosed_fit(diagnostics: Diagnostics) -> LikelihoodFit:
    """The fit that the diagnostics are about."""
    return diagnostics._fit
