"""A posterior over models and their parameters, and the draws of it that the iterations follow."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.display import Displayed
from jaxfish._base.errors import warn
from jaxfish._base.files import write_whole
from jaxfish._recruitment.bayes import export, predictive, storage, tables
from jaxfish._recruitment.bayes.samples import ModelSamples
from jaxfish._recruitment.bayes.use import AVERAGES, FutureDraws, PosteriorUse
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.ensemble import Ensemble, given_weights
from jaxfish._recruitment.problem import FitArguments
from jaxfish._recruitment.relationship import PRINTED_ROWS, naming_columns
from jaxfish._recruitment.series import RecruitmentSeries


@dataclass(frozen=True, eq=False)
class PosteriorSamples:
    """What a `Posterior` holds.

    Attributes:
        data: The SSB and recruits that were fitted, by year.
        sampled: The samples of each model, in the order listed.
        use: How they are carried into the advice.
        excluded: The years that the user left out.
        settings: The arguments that it was sampled with, as JSON holds them and without the data.
        arguments: The same as they were given, so that a scenario can sample again with others.
            A posterior that was read from a file has none.
    """

    data: pd.DataFrame
    sampled: list[ModelSamples]
    use: PosteriorUse
    excluded: list[int]
    settings: dict[str, Any]
    arguments: FitArguments | None = None

    @classmethod
    def unpacked(cls, content: bytes) -> "PosteriorSamples":
        """The posterior in the content of a saved file."""
        saved = storage.unpack(content)
        return cls(saved.pairs, saved.sampled, saved.use, saved.excluded, saved.settings)

    def packed(self) -> bytes:
        """The content of its saved file."""
        saved = storage.Contents(self.data, self.sampled, self.use, self.excluded, self.settings)
        return storage.pack(saved)

    def used(self, **use: object) -> "PosteriorSamples":
        """The same samples with another `average`, `future` or number of `draws`."""
        models = [samples.model for samples in self.sampled]
        return dataclasses.replace(self, use=self.use.changed(models, **use))

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """A row for each model, with both kinds of weight and what they rest on."""
        return tables.evidence_table(self.sampled)

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each model that is in use."""
        average = self.use.average or "marginal_likelihood"
        if isinstance(average, str):
            return self.evidence[AVERAGES[average]].to_numpy()
        return given_weights(average, len(self.sampled))

    @cached_property
    def future_draws(self) -> list[FutureDraws]:
        return self.use.future_draws(self.sampled, self.weights)

    def ensemble(self, series: RecruitmentSeries) -> Ensemble:
        """The draws that the iterations follow, as members of equal weight."""
        calendar = series.pairs.index
        ssb, recruits = series.pairs.to_numpy().T
        residuals = []
        is_fitted = []
        smoothness = []
        for model, regime, draws in self.future_draws:
            with np.errstate(all="ignore"):  # a year that is not fitted may have no logarithm
                expected = draws.by_year(model, calendar.to_numpy(), ssb).expected_recruits
                residuals.append(np.log(recruits / expected))
            in_regime = model.regime_index(calendar.to_numpy())[draws.layout] == regime
            is_fitted.append(in_regime & calendar.isin(self.data.index))
            smoothness += [model.method.smoothness] * len(draws.layout)
        parameters = tables.draw_table(self.future_draws)[["curve", *PARAMETERS]]
        return Ensemble(
            parameters=parameters.assign(smoothness=np.array(smoothness), weight=1.0),
            residuals=pd.DataFrame(np.concatenate(residuals), columns=calendar),
            is_fitted=np.concatenate(is_fitted),
            excluded=self.excluded,
        )

    def replicates(self) -> dict[str, np.ndarray]:
        """Series of log recruits, simulated from the "prior" and from the "posterior"."""
        return predictive.replicates(self.sampled, self.weights, self.data, self.settings["seed"])

    def warn_of_faults(self) -> None:
        """Warn of chains that have not converged, and of stacking weights that are unreliable."""
        for samples, weight in zip(self.sampled, self.weights, strict=True):
            faults = "; ".join(tables.faults(samples))
            if faults:
                name = " ".join(part for part in samples.model.names.values() if part)
                warn(
                    f"THE POSTERIOR MAY BE WRONG. In the model '{name}' (weight {weight:.2g}), "
                    f"{faults}. Raise sampler.samples and sampler.warmup, or narrow the priors."
                )
        if self.use.average == "stacking":
            pareto_k = self.evidence["pareto_k"].max()
            if pareto_k > tables.MAX_PARETO_K:
                warn(
                    f"The stacking weights are unreliable: a Pareto k is {pareto_k:.2f}, "
                    f"expected at most {tables.MAX_PARETO_K}."
                )


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Displayed):
    """The posterior of one or several stock-recruitment models.

    `fit_recruitment(..., method="bayes")` and `read_posterior` return it. A `Model` takes it in
    place of a fit, and each iteration then follows one of its `draws`. It prints as its medians.

    A model is a curve, a loss, an autocorrelation and a pattern of regimes. The tables name it in
    the columns `curve`, `loss`, `autocorrelation` and `labels`.

    Attributes:
        data: The SSB and recruits that were fitted.
        parameters: The posterior of each parameter, and how well its chains converged.
        models: The weight of each model and choice of break years.
        draws: The draws that the iterations of a projection follow.
        table: The posterior medians, in the columns of a fit's table.
        predictive: The simulated recruits of each year, beside the observed ones.
        predictive_checks: Statistics of simulated series, beside those of the observed one.
    """

    _samples: PosteriorSamples

    @property
    def data(self) -> pd.DataFrame:
        """The pairs that were fitted.

        The table has a row for each year in which fish recruit, with the year as its index. Its
        columns are the `ssb` of the parents and the `recruits`.
        """
        return self._samples.data

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The parameters, with a row for each model, `regime` and `parameter`.

        The columns are the posterior's `mean`, `sd` and percentiles `p5`, `p50` and `p95`; `r_hat`,
        which should be below 1.01; the effective sample size `ess`, which should be at least 400;
        and the model's number of `divergences`, which should be 0.
        """
        return tables.parameter_table(self._samples.sampled)

    @cached_property
    def models(self) -> pd.DataFrame:
        """The weights, with a row for each model and choice of `breaks`, the heaviest first.

        `modes` is the number of regimes. `weight` is the weight in use, `marginal_weight` (with
        `marginal_weight_se`) that by marginal likelihood, and `stacking_weight` that by stacking.
        `log_marginal_likelihood` (with `log_marginal_likelihood_se`), `elpd_loo` and the largest
        `pareto_k` are those of the whole model.
        """
        samples = self._samples
        return tables.model_table(samples.sampled, samples.evidence, samples.weights)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The equally weighted draws that the iterations follow, with a row for each.

        The columns are the number of the `draw`, its model, its `breaks`, its future `regime`, and
        the `a`, `b`, `sd` and `rho` of that regime.
        """
        return tables.draw_table(self._samples.future_draws)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The medians as in `recruitment.csv`, with a row for each model and regime.

        The heaviest model comes first, and is marked as `selected`. `a`, `b`, `sd` and `rho` are
        posterior medians, and `breaks` are the model's likeliest. `future` says whether the regime
        can be the future one, and `notes` says what has not converged. The columns of the
        likelihood and of AICc are empty.
        """
        samples = self._samples
        return tables.median_table(samples.sampled, samples.weights, samples.use)

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """Simulated recruits, with a row for each `kind` ("prior" or "posterior") and `year`.

        The columns are the observed `ssb` and `recruits`, and the percentiles `p5`, `p50` and `p95`
        of the recruits that are simulated at that SSB.
        """
        return predictive.interval_table(self._samples.replicates(), self.data)

    @cached_property
    def predictive_checks(self) -> pd.DataFrame:
        """Checks of whole series, with a row for each `kind` and `statistic`.

        The columns are the `observed` value of the statistic, its percentiles `p5`, `p50` and `p95`
        over series that are simulated from the "prior" or the "posterior", and `p_value`, the share
        of those that lie above the observed value. A p-value near 0 or 1 shows a misfit.
        """
        return predictive.check_table(self._samples.replicates(), self.data)

    def save(self, path: str | Path) -> None:
        """Write all the samples to one file, so that they need not be sampled again.

        `read_posterior` opens the file, and so does a study's `recruitment.posterior`.

        Args:
            path: The file to write, usually with the ending ".npz". An existing file is replaced.
        """
        write_whole(Path(path), self._samples.packed())

    def to_arviz(self, model: int | None = None) -> Any:
        """Hand the chains of one model to ArviZ, which the extra `jaxfish[arviz]` installs.

        Args:
            model: The number of the model, counted from 0 in the order listed. The default is the
                heaviest model.

        Returns:
            ArviZ's data, with the groups posterior, sample_stats, log_likelihood,
            posterior_predictive, prior and observed_data.
        """
        sampled = self._samples.sampled
        if model is None:
            number = int(self._samples.weights.argmax())
        else:
            number = checks.integer(model, "model", at_least=0, at_most=len(sampled) - 1)
        return export.to_arviz(sampled[number], self.data)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        health = f"largest r_hat {self.parameters['r_hat'].max():.3f}"
        if self.table["notes"].any():
            health += ", NOT CONVERGED"
        title = f"Posterior medians of recruitment in {years.describe(self.data.index)} ({health})"
        names = naming_columns(has_breaks=bool(self.table["breaks"].any()))
        return title, self.table[[*names, *PARAMETERS, "weight"]].head(PRINTED_ROWS)


def samples_of(posterior: Posterior) -> PosteriorSamples:
    """The form of a posterior that the rest of jaxfish works with."""
    return posterior._samples
