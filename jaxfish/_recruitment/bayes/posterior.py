"""A posterior over models and their parameters, and the draws of it that the iterations follow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, years
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, warn
from jaxfish._base.files import write_whole
from jaxfish._recruitment.bayes import predictive, storage, tables
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.ensemble import Ensemble, given_weights
from jaxfish._recruitment.regimes import future_label
from jaxfish._recruitment.relationship import COLUMNS
from jaxfish._recruitment.series import RecruitmentSeries

AVERAGES = {"marginal_likelihood": "marginal_weight", "stacking": "stacking_weight"}
_REPLICATES = 2000


@dataclass(frozen=True)
class Use:
    """How a posterior is carried into the advice. None of this needs sampling again."""

    average: Any
    future: Any
    draws: int

    def check(self, models: list[BayesianModel]) -> None:
        checks.integer(self.draws, "sampler.draws", at_least=1, at_most=limits.POSTERIOR_DRAWS)
        if isinstance(self.average, str):
            checks.choice(self.average, "average", AVERAGES)
        elif self.average is not None:
            given_weights(self.average, len(models))
        for model in models:
            self.future_of(model)

    def future_of(self, model: BayesianModel) -> np.ndarray:
        """The probability of each of its regimes in the future."""
        labels, mix = (
            model.layouts[0].labels,
            self.future if isinstance(self.future, Mapping) else {self.future: 1},
        )
        chances = np.zeros(len(model.regimes))
        for label, chance in mix.items():
            regime = model.regimes.index(future_label(label, labels, "regimes.future"))
            chances[regime] += checks.number(chance, f"regimes.future.{label}", at_least=0)
        if abs(chances.sum() - 1) > 1e-6:
            raise InputError(
                f"the probabilities add up to {chances.sum():g}, expected 1", "regimes.future"
            )
        return chances


@dataclass(frozen=True, eq=False)
class PosteriorSamples:
    """The sampled models of a `Posterior`, and how they are used.

    Attributes:
        data: The SSB and recruits that were fitted, by year.
    """

    data: pd.DataFrame
    sampled: list[ModelSamples]
    use: Use
    excluded: list[int]
    settings: dict[str, Any]  # those that it was sampled with
    refit: Any = None  # fits again with changed settings; a saved posterior cannot

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each model, regime and parameter, with r_hat, effective sample size and divergences."""
        return tables.parameter_table(self.sampled)

    @cached_property
    def models(self) -> pd.DataFrame:
        """The weight of each model and choice of break years, the heaviest first."""
        return tables.by_breaks(self.sampled, self._evidence, self.weights)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The equally weighted draws that the iterations follow, with the parameters of their future regime."""
        parts = []
        for each, regime, draws in self._chosen:
            model = each.model
            breaks = [" ".join(map(str, model.layouts[layout].breaks)) for layout in draws.layout]
            values = dict(zip(PARAMETERS, draws.values[..., regime], strict=True))
            parts.append(
                pd.DataFrame(
                    {**model.names, "breaks": breaks, "regime": model.regimes[regime], **values}
                )
            )
        return pd.concat(parts, ignore_index=True).rename_axis("draw").reset_index()

    @cached_property
    def table(self) -> pd.DataFrame:
        """Posterior medians for each model and regime, with its likeliest breaks: `recruitment.csv`."""
        rows: list[dict[str, Any]] = []
        for order in np.argsort(-self.weights, kind="stable"):
            each, weight = self.sampled[order], self.weights[order]
            head = {
                **each.model.names,
                "breaks": " ".join(map(str, each.model.layouts[each.chances.argmax()].breaks)),
            }
            head |= {
                "weight": weight,
                "selected": not rows,
                "notes": "; ".join(tables.faults(each)),
            }
            medians, future = (
                np.median(each.posterior.values, axis=1).T,
                self.use.future_of(each.model) > 0,
            )
            for regime, values, is_future in zip(each.model.regimes, medians, future, strict=True):
                rows.append(
                    {
                        **head,
                        "regime": regime,
                        "future": is_future,
                        **dict(zip(PARAMETERS, values, strict=True)),
                    }
                )
        return pd.DataFrame(rows, columns=COLUMNS)

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """For the prior and the posterior: percentiles of each year's recruits, beside the observed ones."""
        return self._of_replicates(predictive.intervals)

    @cached_property
    def predictive_checks(self) -> pd.DataFrame:
        """For the prior and the posterior: statistics of simulated series, beside those of the observed one."""
        return self._of_replicates(predictive.checks)

    def to_arviz(self, model: int | None = None) -> Any:
        """One model's chains for ArviZ: by default the heaviest, or else by its number in the order listed."""
        import arviz

        number = (
            self.weights.argmax()
            if model is None
            else checks.integer(model, "model", at_least=0, at_most=len(self.sampled) - 1)
        )
        each = self.sampled[number]
        shape, breaks = (
            each.diverged.shape,
            np.array([layout.breaks for layout in each.model.layouts]),
        )
        posterior = {
            name: each.posterior.values[row].reshape(*shape, -1)
            for row, name in enumerate(each.parameters)
        }
        dims = {**{name: ["regime"] for name in posterior}, "log_recruits": ["year"]}
        posterior |= {
            f"break_{at + 1}": own[each.posterior.layout].reshape(shape)
            for at, own in enumerate(breaks.T)
        }
        simulated = predictive.replicate(
            each.model, each.posterior, self.data, np.random.default_rng(0)
        )
        groups = {
            "posterior": posterior,
            "sample_stats": {"diverging": each.diverged},
            "log_likelihood": {"log_recruits": each.pointwise.reshape(*shape, -1)},
            "posterior_predictive": {"log_recruits": simulated.reshape(*shape, -1)},
            "prior": {
                name: each.prior.values[row].reshape(*shape, -1)
                for row, name in enumerate(each.parameters)
            },
            "observed_data": {"log_recruits": np.log(self.data["recruits"].to_numpy())},
        }
        labels: dict[str, Any] = {
            "dims": dims,
            "coords": {"regime": each.model.regimes, "year": self.data.index.to_numpy()},
        }
        return (
            arviz.from_dict(**groups, **labels)
            if arviz.__version__.startswith("0.")
            else arviz.from_dict(groups, **labels)
        )

    @cached_property
    def _evidence(self) -> pd.DataFrame:
        return tables.model_table(self.sampled)

    @cached_property
    def weights(self) -> np.ndarray:
        average = self.use.average or "marginal_likelihood"
        if isinstance(average, str):
            return self._evidence[AVERAGES[average]].to_numpy()
        return given_weights(average, len(self.sampled))

    @cached_property
    def _chosen(self) -> list[tuple[ModelSamples, int, ParameterDraws]]:
        """For each model and future regime, its share of the draws, spread evenly along its chains."""
        options = [
            (each, regime) for each in self.sampled for regime in range(len(each.model.regimes))
        ]
        chances = [
            weight * self.use.future_of(each.model)
            for each, weight in zip(self.sampled, self.weights, strict=True)
        ]
        counts = _shared_out(np.concatenate(chances), self.use.draws)
        return [
            (each, regime, _spread(each.posterior, n))
            for (each, regime), n in zip(options, counts, strict=True)
            if n
        ]

    def _of_replicates(self, summarise: Any) -> pd.DataFrame:
        parts, random = [], np.random.default_rng(self.settings["seed"])
        for kind, weights in (("prior", np.ones(len(self.sampled))), ("posterior", self.weights)):
            shares = zip(self.sampled, _shared_out(weights, _REPLICATES), strict=True)
            series = [
                predictive.replicate(each.model, _spread(getattr(each, kind), n), self.data, random)
                for each, n in shares
            ]
            parts.append(summarise(np.vstack(series), self.data))
            parts[-1].insert(0, "kind", kind)
        return pd.concat(parts, ignore_index=True)

    def ensemble(self, series: RecruitmentSeries) -> Ensemble:
        calendar, (ssb, recruits), parts = series.pairs.index, series.pairs.to_numpy().T, []
        for each, regime, draws in self._chosen:
            with np.errstate(all="ignore"):
                residuals = np.log(
                    recruits / draws.by_year(each.model, calendar.to_numpy(), ssb)[0]
                )
            own = (
                each.model.regime_index(calendar.to_numpy())[draws.layout] == regime
            ) & calendar.isin(self.data.index)
            parts.append((residuals, own, np.full(len(own), each.model.method.smoothness)))
        residuals, own, smoothness = map(np.concatenate, zip(*parts, strict=True))
        parameters = self.draws[["curve", *PARAMETERS]].assign(smoothness=smoothness, weight=1.0)
        return Ensemble(parameters, pd.DataFrame(residuals, columns=calendar), own, self.excluded)

    def changed(self, changes: Mapping[str, Any]) -> Any:
        """With another `average`, future regime or number of draws; or else sampled again."""
        rest = {
            key: dict(value) if isinstance(value, Mapping) else value
            for key, value in changes.items()
        }
        homes = {
            "average": rest,
            "future": rest.get("regimes") or {},
            "draws": rest.get("sampler") or {},
        }
        use = {name: home.pop(name) for name, home in homes.items() if name in home}
        if not any(rest.values()) and False not in rest.values():
            return Posterior(self.used(**use))
        if self.refit is None:
            raise InputError("cannot be changed in a saved posterior", next(iter(rest)))
        return self.refit(changes)

    def used(self, **use: Any) -> "PosteriorSamples":
        posterior = replace(self, use=replace(self.use, **use))
        posterior.use.check([each.model for each in self.sampled])
        return posterior

    def warn_of_faults(self) -> None:
        for each, weight in zip(self.sampled, self.weights, strict=True):
            if faults := tables.faults(each):
                name = " ".join(filter(None, each.model.names.values()))
                warn(
                    f"THE POSTERIOR MAY BE WRONG. In the model '{name}' (weight {weight:.2g}), {'; '.join(faults)}. "
                    "Raise sampler.samples and sampler.warmup, or narrow the priors."
                )
        if (
            self.use.average == "stacking"
            and (shape := self._evidence["pareto_k"].max()) > tables.PARETO_K
        ):
            warn(
                f"The stacking weights are unreliable: a Pareto k is {shape:.2f}, expected at most {tables.PARETO_K}."
            )

    def packed(self) -> bytes:
        facts = {"use": vars(self.use), "excluded": self.excluded, "settings": self.settings}
        return storage.pack(self.sampled, self.data, facts)

    @classmethod
    def unpacked(cls, content: bytes) -> "PosteriorSamples":
        sampled, pairs, facts = storage.unpack(content)
        return cls(pairs, sampled, Use(**facts["use"]), facts["excluded"], facts["settings"])

    def summary(self) -> tuple[str, pd.DataFrame]:
        table, worst = self.table, self.parameters["r_hat"].max()
        health = f"largest r_hat {worst:.3f}" + ", NOT CONVERGED" * bool(table["notes"].any())
        columns = [
            "curve",
            "loss",
            "autocorrelation",
            *["breaks", "regime"] * bool(table["breaks"].any()),
            *PARAMETERS,
            "weight",
        ]
        return (
            f"Posterior medians of recruitment in {years.describe(self.data.index)} ({health})",
            table[columns].head(12),
        )


class Posterior(Displayed):
    """The result of `fit_recruitment(..., method="bayes")`. A `Model` takes it in place of a fit."""

    def __init__(self, samples: PosteriorSamples) -> None:
        self._samples = samples

    @property
    def data(self) -> pd.DataFrame:
        """The SSB and recruits that were fitted, by year."""
        return self._samples.data

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each model, regime and parameter, with r_hat, effective sample size and divergences."""
        return self._samples.parameters

    @property
    def models(self) -> pd.DataFrame:
        """The weight of each model and choice of break years, the heaviest first."""
        return self._samples.models

    @property
    def draws(self) -> pd.DataFrame:
        """The equally weighted draws that the iterations follow, with the parameters of their future regime."""
        return self._samples.draws

    @property
    def table(self) -> pd.DataFrame:
        """Posterior medians for each model and regime, with its likeliest breaks: `recruitment.csv`."""
        return self._samples.table

    @property
    def predictive(self) -> pd.DataFrame:
        """For the prior and the posterior: percentiles of each year's recruits, beside the observed ones."""
        return self._samples.predictive

    @property
    def predictive_checks(self) -> pd.DataFrame:
        """For the prior and the posterior: statistics of simulated series, beside those of the observed one."""
        return self._samples.predictive_checks

    def save(self, path: str | Path) -> None:
        """Write one file, which `read_posterior` and a study's `recruitment.posterior` take."""
        write_whole(Path(path), self._samples.packed())

    def to_arviz(self, model: int | None = None) -> Any:
        """One model's chains for ArviZ: by default the heaviest, or else by its number in the order listed."""
        return self._samples.to_arviz(model)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self._samples.summary()


def samples_of(posterior: Posterior) -> PosteriorSamples:
    """The form of a posterior that the rest of jaxfish works with."""
    return posterior._samples


def _shared_out(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers in proportion to the weights."""
    return np.diff(np.round(np.cumsum(weights) / weights.sum() * total).astype(int), prepend=0)


def _spread(draws: ParameterDraws, count: int) -> ParameterDraws:
    return draws.take(((np.arange(count) + 0.5) * len(draws.layout) / max(count, 1)).astype(int))
