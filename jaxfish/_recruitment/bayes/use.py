"""How a posterior is carried into the advice. None of this needs sampling again."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._recruitment import switching
from jaxfish._recruitment.bayes.samples import (
    BayesianModel,
    ModelSamples,
    ParameterDraws,
    whole_shares,
)
from jaxfish._recruitment.ensemble import given_weights
from jaxfish._recruitment.regimes import future_label

# The kinds of `average`, each with its column in the table of the models' evidence.
AVERAGES = {"marginal_likelihood": "marginal_weight", "stacking": "stacking_weight"}


class FutureDraws(NamedTuple):
    """Draws that the iterations follow, all of one model and in one future regime."""

    model: BayesianModel
    regime: int  # its position among the model's regimes
    draws: ParameterDraws


@dataclass(frozen=True)
class PosteriorUse:
    """The settings of a posterior's use, as the user gave them.

    Attributes:
        average: One of `AVERAGES`, a weight for each model, or None for the marginal likelihood.
        future: The label of the future regime, a probability by label, or None for the last period.
        draws: How many draws the iterations follow.
        switching: True or a table of yearly chances, if the future's regimes switch.
    """

    average: object
    future: object
    draws: int
    switching: object = None

    def changed(
        self, models: list[BayesianModel], fitted: pd.Index, **changes: Any
    ) -> "PosteriorUse":
        """The use with some of its fields replaced, and checked for these models."""
        use = dataclasses.replace(self, **changes)
        use.check(models, fitted)
        return use

    def check(self, models: list[BayesianModel], fitted: pd.Index) -> None:
        checks.integer(self.draws, "sampler.draws", at_least=1, at_most=limits.POSTERIOR_DRAWS)
        if isinstance(self.average, str):
            checks.choice(self.average, "average", AVERAGES)
        elif self.average is not None:
            given_weights(self.average, len(models))
        for model in models:
            self.future_chances(model)
            self.transitions(model, np.array([0]), fitted)

    def transitions(
        self, model: BayesianModel, layouts: np.ndarray, fitted: pd.Index
    ) -> Float[np.ndarray, "layouts regimes regimes"]:
        """The yearly chances of switching under each of some layouts, which are given by number."""
        distinct, which = np.unique(layouts * (self.switching is True), return_inverse=True)
        own = [model.layouts[number] for number in distinct]
        return np.array([switching.transitions(self.switching, each, fitted) for each in own])[
            which
        ]

    def future_chances(self, model: BayesianModel) -> Float[np.ndarray, " regimes"]:
        """The probability that each of the model's regimes is the future one."""
        mix = self.future if isinstance(self.future, Mapping) else {self.future: 1}
        chances = np.zeros(len(model.regimes))
        for label, chance in mix.items():
            regime = future_label(label, model.layouts[0].labels, "regimes.future")
            chance = checks.number(chance, f"regimes.future.{label}", at_least=0)
            chances[model.regimes.index(regime)] += chance
        if abs(chances.sum() - 1) > 1e-6:
            problem = f"the probabilities add up to {chances.sum():g}, expected 1"
            raise InputError(problem, "regimes.future")
        return chances

    def future_draws(self, sampled: list[ModelSamples], weights: np.ndarray) -> list[FutureDraws]:
        """Share out the draws among the models, by their weights, and their future regimes."""
        options = []
        chances = []
        for samples, weight in zip(sampled, weights, strict=True):
            for regime, chance in enumerate(self.future_chances(samples.model)):
                options.append((samples, regime))
                chances.append(weight * chance)
        counts = whole_shares(np.array(chances), self.draws)
        return [
            FutureDraws(samples.model, regime, samples.posterior.thinned(count))
            for (samples, regime), count in zip(options, counts, strict=True)
            if count
        ]


def split_changes(changes: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """Changes to the arguments of a fit, as those to the fields of its use and all the others."""
    others = dict(changes)
    of_use = {}
    if "average" in others:
        of_use["average"] = others.pop("average")
    for argument, field in (("regimes", "future"), ("regimes", "switching"), ("sampler", "draws")):
        table = others.get(argument)
        if isinstance(table, Mapping) and field in table:
            of_use[field] = table[field]
            others[argument] = {key: value for key, value in table.items() if key != field}
    return of_use, others
