"""A posterior over models and their parameters, and the draws of it that the iterations follow."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError
from jaxfish._base.files import write_whole
from jaxfish._recruitment.bayes import export, predictive
from jaxfish._recruitment.bayes.given import GivenDraws
from jaxfish._recruitment.bayes.sampled import PosteriorSamples
from jaxfish._recruitment.relationship import PRINTED_ROWS, naming_columns, parameter_columns

AnySamples: TypeAlias = PosteriorSamples | GivenDraws


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Displayed):
    """The posterior of one or several stock-recruitment models.

    `fit_recruitment(..., method="bayes")`, `read_posterior` and `posterior_from` return it. A
    `Model` takes it in place of a fit, and each iteration then follows one of its `draws`. It
    prints as its medians. Draws from elsewhere have no data or chains, and lack what needs those.

    A model is a curve, a loss, an autocorrelation and a pattern of regimes. The tables name it in
    the columns `curve`, `loss`, `autocorrelation` and `labels`.

    Attributes:
        data: The SSB and recruits that were fitted.
        parameters: The posterior of each parameter, and how well its chains converged.
        models: The weight of each model and choice of break years.
        draws: The draws that the iterations of a projection follow.
        table: The posterior medians, in the columns of a fit's table.
        switching: The yearly chances with which the future's regimes switch.
        predictive: The simulated recruits of each year, beside the observed ones.
        predictive_checks: Statistics of simulated series, beside those of the observed one.
    """

    _samples: AnySamples

    @property
    def data(self) -> pd.DataFrame:
        """The pairs that were fitted.

        The table has a row for each year in which fish recruit, with the year as its index. Its
        columns are the `ssb` of the parents and the `recruits`.
        """
        if self._samples.data is None:
            raise InputError("draws from elsewhere were fitted to no data that jaxfish knows of")
        return self._samples.data

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The parameters, with a row for each model, `regime` and `parameter`.

        The columns are the posterior's `mean`, `sd` and percentiles `p5`, `p50` and `p95`; `r_hat`,
        which should be below 1.01; the effective sample size `ess`, which should be at least 400;
        and the model's number of `divergences`, which should be 0. If it was fitted to a stock,
        there are also rows for "steepness" and "r0".
        """
        return self._samples.parameter_table

    @cached_property
    def models(self) -> pd.DataFrame:
        """The weights, with a row for each model and choice of `breaks`, the heaviest first.

        `modes` is the number of regimes. `weight` is the weight in use, `marginal_weight` (with
        `marginal_weight_se`) that by marginal likelihood, and `stacking_weight` that by stacking.
        `log_marginal_likelihood` (with `log_marginal_likelihood_se`), `elpd_loo` and the largest
        `pareto_k` are those of the whole model.
        """
        return self._samples.model_table

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The draws that the iterations follow, with a row for each.

        The columns are the number of the `draw`, its model, its `breaks`, its future `regime`, and
        the parameters of that regime. Draws from elsewhere have a `weight`, and others are equal.
        """
        return self._samples.draw_table

    @cached_property
    def table(self) -> pd.DataFrame:
        """The medians as in `recruitment.csv`, with a row for each model and regime.

        The heaviest model comes first, and is marked as `selected`. `a`, `b`, `sd` and `rho` are
        posterior medians, and `breaks` are the model's likeliest. `future` says whether the regime
        can be the future one, and `notes` says what has not converged. The columns of the
        likelihood and of AICc are empty.
        """
        return self._samples.median_table

    @cached_property
    def switching(self) -> pd.DataFrame | None:
        """The yearly chances of the future's regimes, as in `regime_switching.csv`.

        For each model, it has a row for each `regime` and `next_regime`, with its `probability` as
        a mean over the break years. It is None without `regimes.switching`.
        """
        return self._samples.switching

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """Simulated recruits, with a row for each `kind` ("prior" or "posterior") and `year`.

        The columns are the observed `ssb` and `recruits`, and the percentiles `p5`, `p50` and `p95`
        of the recruits that are simulated at that SSB.
        """
        return predictive.interval_table(self._sampled.replicates, self.data)

    @cached_property
    def predictive_checks(self) -> pd.DataFrame:
        """Checks of whole series, with a row for each `kind` and `statistic`.

        The columns are the `observed` value of the statistic, its percentiles `p5`, `p50` and `p95`
        over series that are simulated from the "prior" or the "posterior", and `p_value`, the share
        of those that lie above the observed value. A p-value near 0 or 1 shows a misfit.
        """
        return predictive.check_table(self._sampled.replicates, self.data)

    def save(self, path: str | Path) -> None:
        """Write all the samples to one file, so that they need not be sampled again.

        `read_posterior` opens the file, and so does a study's `recruitment.posterior`.

        Args:
            path: The file to write, usually with the ending ".npz". An existing file is replaced.
        """
        write_whole(Path(path), self._sampled.packed())

    def to_arviz(self, model: int | None = None) -> Any:
        """Hand the chains of one model to ArviZ, which the extra `jaxfish[arviz]` installs.

        Args:
            model: The number of the model, counted from 0 in the order listed. The default is the
                heaviest model.

        Returns:
            ArviZ's data, with the groups posterior, sample_stats, log_likelihood,
            posterior_predictive, prior and observed_data.
        """
        sampled = self._sampled.sampled
        if model is None:
            number = int(self._sampled.weights.argmax())
        else:
            number = checks.integer(model, "model", at_least=0, at_most=len(sampled) - 1)
        return export.to_arviz(sampled[number], self.data)

    @property
    def _sampled(self) -> PosteriorSamples:
        if isinstance(self._samples, GivenDraws):
            raise InputError(
                "draws from elsewhere have no chains to check, save or export; "
                "`draws.to_csv` writes a table that `read_posterior` reads"
            )
        return self._samples

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = [*parameter_columns(self.table), "weight"]
        if isinstance(self._samples, GivenDraws):
            title = f"Medians of {len(self._samples.table):,} given draws of recruitment"
            if len(self.draws) < len(self._samples.table):
                title += f", of which {len(self.draws):,} are followed"
            return title, self.table[["curve", *columns]]
        health = f"largest r_hat {self.parameters['r_hat'].max():.3f}"
        if self.table["notes"].any():
            health += ", NOT CONVERGED"
        title = f"Posterior medians of recruitment in {years.describe(self.data.index)} ({health})"
        names = naming_columns(has_breaks=bool(self.table["breaks"].any()))
        return title, self.table[[*names, *columns]].head(PRINTED_ROWS)


def samples_of(posterior: Posterior) -> AnySamples:
    """The form of a posterior that the rest of jaxfish works with."""
    return posterior._samples
