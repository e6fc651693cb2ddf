"""A posterior that jaxfish has sampled: its models' samples, and how they are used."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.overrides import as_label
from jaxfish._recruitment.bayes import predictive, storage, tables
from jaxfish._recruitment.bayes.samples import ModelSamples
from jaxfish._recruitment.bayes.use import AVERAGES, FutureDraws, PosteriorUse
from jaxfish._recruitment.ensemble import Ensemble, MemberGroup, given_weights
from jaxfish._recruitment.problem import FitArguments
from jaxfish._recruitment.relationship import log_residuals
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._recruitment.steepness import Unfished
from jaxfish._recruitment.switching import (
    is_switching,
    reachable,
    transition_table,
    warn_if_never_left,
)

_NOTEWORTHY = 0.1  # the weight from which a model's switching is warned of


@dataclass(frozen=True, eq=False)
class PosteriorSamples:
    """What a `Posterior` holds if it was sampled here.

    Attributes:
        data: The SSB and recruits that were fitted, by year.
        sampled: The samples of each model, in the order listed.
        use: How they are carried into the advice.
        excluded: The years that the user left out.
        settings: The arguments that it was sampled with, as JSON holds them and without the data.
        unfished_spr: The SSB per recruit that its steepness and R0 rest on, if that is known.
        arguments: The arguments as they were given, so that a scenario can sample again with
            others. A posterior that was read from a file has none.
    """

    data: pd.DataFrame
    sampled: list[ModelSamples]
    use: PosteriorUse
    excluded: list[int]
    settings: dict[str, Any]
    unfished_spr: float | None = None
    arguments: FitArguments | None = None

    def packed(self) -> bytes:
        """The content of its saved file."""
        return storage.pack(storage.Contents(*(getattr(self, name) for name in storage.FIELDS)))

    def used(self, **use: object) -> "PosteriorSamples":
        """The same samples with other values for some fields of their `use`."""
        models = [samples.model for samples in self.sampled]
        changed = self.use.changed(models, self.data.index, **use)
        is_same = as_label(vars(changed)) == as_label(vars(self.use))
        return self if is_same else dataclasses.replace(self, use=changed)

    def on_stock(self, pairs: pd.DataFrame, unfished_spr: float | None) -> "PosteriorSamples":
        """The same samples, with a steepness and an R0 on this biology if they had any.

        Those that had priors stay on the biology that they were sampled on.
        """
        if unfished_spr is None or self.unfished_spr is None or self._has_steepness_priors:
            return self
        return dataclasses.replace(self, unfished_spr=unfished_spr)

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

    @cached_property
    def parameter_table(self) -> pd.DataFrame:
        return tables.parameter_table(self.sampled, self._unfished)

    @property
    def model_table(self) -> pd.DataFrame:
        return tables.model_table(self.sampled, self.evidence, self.weights)

    @property
    def draw_table(self) -> pd.DataFrame:
        table = tables.draw_table(self.future_draws, self._unfished)
        return table.assign(switching=True) if is_switching(self.use.switching) else table

    @property
    def median_table(self) -> pd.DataFrame:
        futures = []
        for samples in self.sampled:
            starts = np.flatnonzero(self.use.future_chances(samples.model)).tolist()
            chances = self._mean_transitions(samples)
            futures.append({regime for start in starts for regime in reachable(chances, start)})
        return tables.median_table(self.sampled, self.weights, futures, self.parameter_table)

    @property
    def switching(self) -> pd.DataFrame | None:
        if not is_switching(self.use.switching):
            return None
        parts = []
        for samples in self.sampled:
            layout = samples.likeliest_layout
            names = samples.model.method.names | {"breaks": layout.breaks_text}
            parts.append(transition_table(names, self._mean_transitions(samples), layout))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def replicates(self) -> dict[str, np.ndarray]:
        """Series of log recruits, simulated from the "prior" and from the "posterior"."""
        return predictive.replicates(self.sampled, self.weights, self.data, self.settings["seed"])

    def ensemble(self, series: RecruitmentSeries, unfished_spr: float) -> Ensemble:
        """The draws that the iterations follow, as members of equal weight."""
        groups = [self._group(each, series) for each in self.future_draws]
        for number, group in enumerate(groups):
            for regime in group.regimes:
                regime.parameters["stratum"] = number
        return Ensemble.of_groups(groups)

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

    def warn_if_other_biology(self, unfished_spr: float) -> None:
        """Priors of steepness and R0 held on one biology, and the curves stay under another."""
        own = self.unfished_spr
        if own and self._has_steepness_priors and not math.isclose(own, unfished_spr, rel_tol=1e-6):
            warn(
                f"The priors of steepness and R0 rest on an unfished SSB per recruit of {own:.5g}, "
                f"and the future biology gives {unfished_spr:.5g}. The curves are kept as they "
                "were sampled. To move the priors, sample again with this biology."
            )

    @property
    def _has_steepness_priors(self) -> bool:
        return bool(self.settings.get("has_steepness_priors"))

    @property
    def _unfished(self) -> Unfished | None:
        spr = self.unfished_spr
        return None if spr is None else Unfished(spr, self.data["ssb"].max())

    def _mean_transitions(self, samples: ModelSamples) -> np.ndarray:
        layouts = np.arange(len(samples.chances))
        by_layout = self.use.transitions(samples.model, layouts, self.data.index)
        return np.tensordot(samples.chances, by_layout, 1)

    def _group(self, future: FutureDraws, series: RecruitmentSeries) -> MemberGroup:
        model, start, draws = future
        if len(draws.layout) >= _NOTEWORTHY * self.use.draws:
            warn_if_never_left(self.use.switching, model.layouts[0])
        chances = self.use.transitions(model, draws.layout, self.data.index)
        order = reachable(chances.mean(axis=0), start)
        regimes = [self._members(future._replace(regime=regime), series) for regime in order]
        return MemberGroup(regimes, chances[:, order][:, :, order])

    def _members(self, future: FutureDraws, series: RecruitmentSeries) -> Ensemble:
        model, regime, draws = future
        method = model.method
        calendar = series.pairs.index
        by_year = draws.by_year(model, calendar.to_numpy()) | method.centres
        residuals = log_residuals(
            method.curve, by_year, method.bend, method.covariates, series.pairs
        )
        in_regime = model.regime_index(calendar.to_numpy())[draws.layout] == regime
        parameters = pd.DataFrame(draws.of_regime(model, regime) | method.centres)
        return Ensemble(
            parameters=parameters.assign(bend=method.bend, weight=1.0),
            curves=[method.curve] * len(parameters),
            residuals=pd.DataFrame(residuals, columns=calendar),
            is_fitted=in_regime & calendar.isin(self.data.index),
            excluded=self.excluded,
            covariates=method.covariates,
        )
