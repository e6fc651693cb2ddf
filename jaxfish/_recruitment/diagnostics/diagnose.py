"""The diagnostics of a fit, as tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import Displayed
from jaxfish._base.errors import within
from jaxfish._recruitment.diagnostics import refits, residuals
from jaxfish._recruitment.diagnostics.steepness import steepness
from jaxfish._recruitment.fit import LikelihoodFit, RecruitmentFit, likelihood_fit_of
from jaxfish._stock.future import Biology, future_life_history
from jaxfish._stock.per_recruit import PerRecruit
from jaxfish._stock.stock import Stock, assessed_of


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Displayed):
    """The result of `diagnose`. Each table is computed when it is first asked for."""

    _fit: LikelihoodFit
    _refits: int
    _seed: int
    _unfished_spr: float | None

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """For each year: the fitted recruits, the log residual, the standardised residual and its smoothed trend."""
        return residuals.residual_table(
            residuals.Noise.of(self._fit.best, self._fit.data), self._fit.data
        )

    @cached_property
    def autocorrelation(self) -> pd.DataFrame:
        """For each lag: that of the residuals and of the standardised ones, with the Ljung-Box test of the latter."""
        return residuals.autocorrelation_table(
            self.residuals, int(self._fit.best.method.autocorrelation != "none")
        )

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Of the standardised residuals: a linear trend, Ljung-Box, Shapiro-Wilk and Kolmogorov-Smirnov."""
        return residuals.table_of_tests(self.residuals, self.autocorrelation)

    @cached_property
    def jackknife(self) -> pd.DataFrame:
        """The estimates with each year left out."""
        return refits.jackknife(self._fit.best, self._fit.data)

    @cached_property
    def bootstrap_refits(self) -> pd.DataFrame:
        """The estimates of each refit of the parametric and of the residual bootstrap."""
        arguments = self._fit.best, self._fit.data
        tables = [
            refits.bootstrap(*arguments, kind, self._refits, self._seed)
            for kind in refits.BOOTSTRAPS
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def bootstrap(self) -> pd.DataFrame:
        """A 90 % interval for each parameter, and its percentiles over those refits."""
        return refits.bootstrap_summary(self._fit.best, self._fit.data, self.bootstrap_refits)

    @cached_property
    def profile_likelihood(self) -> pd.DataFrame:
        """The log-likelihood on a grid of each regime's a and b."""
        return refits.profile_likelihood(self._fit.best, self._fit.data)

    @cached_property
    def steepness(self) -> pd.DataFrame | None:
        """Of each regime, with its unfished equilibrium. None for a plain series, which has no biology."""
        best, spr = self._fit.best, self._unfished_spr
        if spr is None:
            return None
        return pd.DataFrame(
            [
                {"regime": name, **steepness(best.recruitment(name), spr)}
                for name in best.layout.regimes
            ]
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Tests of the standardised residuals", self.tests


def diagnose(
    fit: RecruitmentFit, *, bootstrap: int = 1000, seed: int = 1, biology: Biology | None = None
) -> Diagnostics:
    """Examine a fit's selected candidate. Its break years are taken as given.

    Args:
        fit: From `fit_recruitment`.
        bootstrap: The number of refits of each bootstrap.
        seed: Of their random numbers.
        biology: For the steepness. Default: the mean of the stock's last five years.
    """
    checks.instance(fit, "fit", RecruitmentFit, "the result of fit_recruitment by likelihood")
    checks.instance(biology, "biology", Biology | None, "a Biology")
    count = checks.integer(bootstrap, "bootstrap", at_least=1, at_most=limits.REFITS)
    stock, spr = likelihood_fit_of(fit).arguments["data"], None
    if isinstance(stock, Stock):
        with within("biology"):
            life = future_life_history(biology or Biology(), assessed_of(stock)).rows(
                limits.FUTURE_YEARS
            )
        spr = float(PerRecruit(assessed_of(stock), life).ssb(np.zeros(len(stock.ages))))
    return Diagnostics(
        likelihood_fit_of(fit),
        count,
        checks.integer(seed, "seed", at_least=0, at_most=limits.SEED),
        spr,
    )


def diagnosed_fit(diagnostics: Diagnostics) -> LikelihoodFit:
    """The fit that the diagnostics are about."""
    return diagnostics._fit
