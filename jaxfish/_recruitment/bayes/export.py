"""The chains of one model, in ArviZ's form."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfish._recruitment.bayes.predictive import simulate_series
from jaxfish._recruitment.bayes.samples import ModelSamples, ParameterDraws


def to_arviz(samples: ModelSamples, pairs: pd.DataFrame) -> Any:
    """An InferenceData before ArviZ 1.0, and a DataTree from then on."""
    import arviz

    model = samples.model
    chains_shape = samples.diverged.shape

    def by_chain(values: np.ndarray) -> np.ndarray:
        return values.reshape(*chains_shape, *values.shape[1:])

    def parameters_of(draws: ParameterDraws) -> dict[str, np.ndarray]:
        return {name: by_chain(draws.values[row]) for name, row in samples.rows.items()}

    posterior = parameters_of(samples.posterior)
    for name, centre in model.method.centres.items():
        posterior[name] = np.full(chains_shape, centre)
    breaks_of_layouts = np.array([layout.breaks for layout in model.layouts])
    for number, years in enumerate(breaks_of_layouts.T, start=1):
        posterior[f"break_{number}"] = by_chain(years[samples.posterior.layout])
    simulated = simulate_series(model, samples.posterior, pairs, np.random.default_rng(0))
    groups = {
        "posterior": posterior,
        "sample_stats": {"diverging": samples.diverged},
        "log_likelihood": {"log_recruits": by_chain(samples.pointwise)},
        "posterior_predictive": {"log_recruits": by_chain(simulated)},
        "prior": parameters_of(samples.prior),
        "observed_data": {"log_recruits": np.log(pairs["recruits"].to_numpy())},
    }
    dims = {name: ["regime"] for name in samples.rows} | {"log_recruits": ["year"]}
    coords = {"regime": model.regimes, "year": pairs.index.to_numpy()}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, dims=dims, coords=coords)
    return arviz.from_dict(groups, dims=dims, coords=coords)
