"""From the settings of a fit to its posterior."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxfish._base import checks, limits, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.bayes.posterior import Posterior, PosteriorSamples, Use
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.fitting.estimate import FitMethod
from jaxfish._recruitment.regimes import RegimeLayout

if TYPE_CHECKING:
    from jaxfish._recruitment.bayes.nuts import Sampler

SAMPLER = {"chains": 4, "warmup": 1000, "samples": 2000, "draws": 500}


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """A Bayesian fit whose settings have been checked."""

    models: list[BayesianModel]
    pairs: pd.DataFrame
    excluded: list[int]
    use: Use
    sampler: "Sampler"
    priors: Any
    settings: dict[str, Any]  # as a saved posterior records them
    refit: Callable[..., Any]

    @classmethod
    def of(
        cls,
        methods: list[FitMethod],
        patterns: list[list[RegimeLayout]],
        pairs: pd.DataFrame,
        excluded: list[int],
        future: Any,
        arguments: Mapping[str, Any],
        refit: Callable[..., Any],
    ) -> "SamplingPlan":
        """`arguments` are those of `fit_recruitment`."""
        if any(method.autocorrelation == "two_stage" for method in methods):
            raise InputError(
                "found 'two_stage', which has no posterior; use 'joint'", "autocorrelation"
            )
        models = [
            BayesianModel(method, tuple(layouts)) for method in methods for layouts in patterns
        ]
        with within("sampler"):
            if not isinstance(given := arguments["sampler"] or {}, Mapping):
                raise InputError(
                    f"found {given!r}, expected a table with keys among {', '.join(SAMPLER)}"
                )
            sampler = overrides.changed(SAMPLER, given)
            chains = checks.integer(sampler["chains"], "chains", at_least=1, at_most=64)
            lengths = [
                checks.integer(sampler[key], key, at_least=50, at_most=limits.POSTERIOR_DRAWS)
                for key in ("warmup", "samples")
            ]
        use = Use(arguments["average"], future, sampler["draws"])
        use.check(models)
        seed = checks.integer(arguments["seed"], "seed", at_least=0, at_most=limits.SEED)

        recorded = json.loads(
            json.dumps({**arguments, "data": None, "sampler": sampler}, default=overrides.plain)
        )

        from jaxfish._recruitment.bayes.nuts import Sampler

        return cls(
            models,
            pairs,
            excluded,
            use,
            Sampler(chains, lengths[0], lengths[1], seed),
            arguments["priors"],
            recorded,
            refit,
        )

    def run(self) -> Posterior:
        sampled = self.sampler.sample(self.models, self.pairs, self.priors)
        samples = PosteriorSamples(
            self.pairs, sampled, self.use, self.excluded, self.settings, self.refit
        )
        samples.warn_of_faults()
        return Posterior(samples)

    def check_use(self, **use: Any) -> None:
        """Check another `average`, `future` or number of `draws`, as `PosteriorSamples.used` will."""
        replace(self.use, **use).check(self.models)
