"""From the checked settings of a fit to its posterior."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass

from jaxfish._base import checks, limits, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.bayes.posterior import Posterior, PosteriorSamples
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.bayes.use import PosteriorUse
from jaxfish._recruitment.problem import FitProblem

SAMPLER = {"chains": 4, "warmup": 1000, "samples": 2000, "draws": 500}  # the defaults of `sampler`


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """A Bayesian fit that is yet to be sampled.

    Attributes:
        problem: What is fitted.
        models: Each of its methods with each of its patterns of regimes.
        use: How the posterior will be used.
        chains: The number of chains.
        warmup: The steps of each chain that are discarded.
        samples: The steps of each chain that are kept.
        seed: The seed of the chains.
        settings: The arguments of the fit, as a saved posterior records them.
    """

    problem: FitProblem
    models: list[BayesianModel]
    use: PosteriorUse
    chains: int
    warmup: int
    samples: int
    seed: int
    settings: dict[str, object]

    @classmethod
    def of(cls, problem: FitProblem) -> "SamplingPlan":
        """Check the arguments that only a Bayesian fit has."""
        arguments = problem.arguments
        models = _models_of(problem)
        with within("sampler"):
            sampler = _with_defaults(arguments["sampler"] or {})
            chains = checks.integer(sampler["chains"], "chains", at_least=1, at_most=64)
            warmup = _steps(sampler["warmup"], "warmup")
            samples = _steps(sampler["samples"], "samples")
        regimes = arguments["regimes"] or {}
        use = PosteriorUse(arguments["average"], regimes.get("future"), sampler["draws"])
        use.check(models)
        _check_priors(problem)
        seed = checks.integer(arguments["seed"], "seed", at_least=0, at_most=limits.SEED)
        recorded = {**arguments, "data": None, "sampler": sampler}
        settings = json.loads(json.dumps(recorded, default=overrides.plain))
        return cls(problem, models, use, chains, warmup, samples, seed, settings)

    def check_use(self, **use: object) -> None:
        """Check another `average`, `future` or number of `draws`, as `used` will after sampling."""
        self.use.changed(self.models, **use)

    def run(self) -> Posterior:
        from jaxfish._recruitment.bayes.nuts import NutsSampler

        problem = self.problem
        sampler = NutsSampler(self.chains, self.warmup, self.samples, self.seed)
        samples = PosteriorSamples(
            data=problem.pairs,
            sampled=sampler.sample(self.models, problem.pairs, problem.arguments["priors"]),
            use=self.use,
            excluded=problem.excluded,
            settings=self.settings,
            arguments=problem.arguments,
        )
        samples.warn_of_faults()
        return Posterior(samples)


def _models_of(problem: FitProblem) -> list[BayesianModel]:
    if any(method.autocorrelation == "two_stage" for method in problem.methods):
        refusal = "found 'two_stage', which has no posterior; use 'joint'"
        raise InputError(refusal, "autocorrelation")
    combinations = itertools.product(problem.methods, problem.patterns)
    return [BayesianModel(method, tuple(layouts)) for method, layouts in combinations]


def _check_priors(problem: FitProblem) -> None:
    from jaxfish._recruitment.bayes.priors import priors_of

    curves = [method.curve for method in problem.methods]
    with within("priors"):
        for curve in dict.fromkeys(curves):
            priors_of(curve, problem.pairs, problem.arguments["priors"], curves)


def _with_defaults(sampler: object) -> dict[str, int]:
    if not isinstance(sampler, Mapping):
        keys = ", ".join(SAMPLER)
        raise InputError(f"found {sampler!r}, expected a table with keys among {keys}")
    return overrides.changed(SAMPLER, sampler)


def _steps(count: object, key: str) -> int:
    return checks.integer(count, key, at_least=50, at_most=limits.POSTERIOR_DRAWS)
