"""From the checked settings of a fit to its posterior."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxfish._base import checks, limits, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.bayes.sampled import PosteriorSamples
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.bayes.use import PosteriorUse
from jaxfish._recruitment.curves import curve_names
from jaxfish._recruitment.problem import FitProblem, switching_of
from jaxfish._recruitment.steepness import unfished_spr_of

if TYPE_CHECKING:
    from jaxfish._recruitment.bayes.priors import Priors

SAMPLER = {"chains": 4, "warmup": 1000, "samples": 2000, "draws": 500}  # the defaults of `sampler`


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """A Bayesian fit that is yet to be sampled.

    Attributes:
        problem: What is fitted.
        models: Each of its methods with each of its patterns of regimes.
        priors: Those of each model.
        unfished_spr: The SSB per recruit that steepness and R0 rest on. A plain series has none.
        use: How the posterior will be used.
        chains: The number of chains.
        warmup: The steps of each chain that are discarded.
        samples: The steps of each chain that are kept.
        seed: The seed of the chains.
        settings: The arguments of the fit, as a saved posterior records them.
    """

    problem: FitProblem
    models: list[BayesianModel]
    priors: list["Priors"]
    unfished_spr: float | None
    use: PosteriorUse
    chains: int
    warmup: int
    samples: int
    seed: int
    settings: dict[str, object]

    @classmethod
    def of(cls, problem: FitProblem) -> "SamplingPlan":
        """Check the arguments that only a Bayesian fit has."""
        from jaxfish._recruitment.bayes.priors import is_by_steepness, priors_of

        arguments = problem.arguments
        if arguments["bounds"] is not None:
            raise InputError("applies only by likelihood; a posterior takes `priors`", "bounds")
        models = _models_of(problem)
        with within("sampler"):
            sampler = _with_defaults(arguments["sampler"] or {})
            chains = checks.integer(sampler["chains"], "chains", at_least=1, at_most=64)
            warmup = _steps(sampler["warmup"], "warmup")
            samples = _steps(sampler["samples"], "samples")
        regimes = arguments["regimes"] or {}
        use = PosteriorUse(
            arguments["average"], regimes.get("future"), sampler["draws"], switching_of(arguments)
        )
        use.check(models, problem.pairs.index)
        with within("priors"):
            by_curve = priors_of(problem.methods, problem.pairs, arguments["priors"])
        priors = [by_curve[model.method.curve] for model in models]
        unfished_spr = unfished_spr_of(arguments["data"], arguments["biology"])
        has_steepness = any(is_by_steepness(each, by_curve[each.curve]) for each in problem.methods)
        if has_steepness:
            _check_steepness(models, unfished_spr)
        seed = checks.integer(arguments["seed"], "seed", at_least=0, at_most=limits.SEED)
        recorded = {**arguments, "data": None, "sampler": sampler}
        recorded |= {"curve": curve_names(arguments["curve"]), "covariates": None, "biology": None}
        recorded["has_steepness_priors"] = has_steepness
        settings = json.loads(json.dumps(recorded, default=overrides.plain))
        return cls(
            problem, models, priors, unfished_spr, use, chains, warmup, samples, seed, settings
        )

    def check_use(self, **use: object) -> None:
        """Check other values for fields of the `use`, as `used` will after sampling."""
        self.use.changed(self.models, self.problem.pairs.index, **use)

    def run(self) -> Posterior:
        from jaxfish._recruitment.bayes.nuts import NutsSampler

        problem = self.problem
        sampler = NutsSampler(self.chains, self.warmup, self.samples, self.seed)
        samples = PosteriorSamples(
            data=problem.pairs,
            sampled=sampler.sample(self.models, problem.pairs, self.priors, self.unfished_spr),
            use=self.use,
            excluded=problem.excluded,
            settings=self.settings,
            unfished_spr=self.unfished_spr,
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


def _check_steepness(models: list[BayesianModel], unfished_spr: float | None) -> None:
    """Refuse what priors of steepness and R0 cannot go with."""
    if unfished_spr is None:
        problem = "steepness and r0 need a stock's biology, and the data are a plain series"
        raise InputError(problem, "priors")
    if {"a", "b"} & set(models[0].layouts[0].shared):
        raise InputError("cannot have a or b under priors of steepness or r0", "regimes.shared")


def _with_defaults(sampler: object) -> dict[str, int]:
    if not isinstance(sampler, Mapping):
        keys = ", ".join(SAMPLER)
        raise InputError(f"found {sampler!r}, expected a table with keys among {keys}")
    return overrides.changed(SAMPLER, sampler)


def _steps(count: object, key: str) -> int:
    return checks.integer(count, key, at_least=50, at_most=limits.POSTERIOR_DRAWS)
