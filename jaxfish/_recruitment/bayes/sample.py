"""From the settings of a fit to its posterior."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from jaxfish._base import checks, limits, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.bayes.posterior import Posterior, Use
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.fitting.estimate import FitMethod
from jaxfish._recruitment.regimes import RegimeLayout

SAMPLER = {"chains": 4, "warmup": 1000, "samples": 2000, "draws": 500}


def sample_posterior(
    methods: list[FitMethod],
    patterns: list[list[RegimeLayout]],
    pairs: pd.DataFrame,
    excluded: list[int],
    future: Any,
    arguments: Mapping[str, Any],
    refit: Callable[..., Any],
) -> Posterior:
    """`arguments` are those of `fit_recruitment`."""
    if any(method.autocorrelation == "two_stage" for method in methods):
        raise InputError("found 'two_stage', which has no posterior; use 'joint'", "autocorrelation")
    models = [BayesianModel(method, tuple(layouts)) for method in methods for layouts in patterns]
    with within("sampler"):
        if not isinstance(given := arguments["sampler"] or {}, Mapping):
            raise InputError(f"found {given!r}, expected a table with keys among {', '.join(SAMPLER)}")
        sampler = overrides.changed(SAMPLER, given)
        chains = checks.integer(sampler["chains"], "chains", at_least=1, at_most=64)
        lengths = [
            checks.integer(sampler[key], key, at_least=50, at_most=limits.POSTERIOR_DRAWS)
            for key in ("warmup", "samples")
        ]
    use = Use(arguments["average"], future, sampler["draws"])
    use.check(models)
    seed = checks.integer(arguments["seed"], "seed", at_least=0, at_most=limits.SEED)

    from jaxfish._recruitment.bayes.nuts import Sampler

    sampled = Sampler(chains, lengths[0], lengths[1], seed).sample(models, pairs, arguments["priors"])
    recorded = json.loads(json.dumps({**arguments, "data": None, "sampler": sampler}, default=overrides.plain))
    posterior = Posterior(pairs, sampled, use, excluded, recorded, refit)
    posterior._warn_of_faults()
    return posterior
