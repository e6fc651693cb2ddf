"""Which of a study's keys decide a posterior's samples, and whether a saved one has them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import overrides
from jaxfish._base.errors import InputError
from jaxfish._recruitment.bayes.plan import SAMPLER
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.bayes.sampled import PosteriorSamples
from jaxfish._recruitment.curves import BENDS, curve_names
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.stock import Stock
from jaxfish._study.settings.stock import FitSettings


def split_use(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of a Bayesian fit that decide its samples, and those that say how to use them.

    The first are in a form that is equal for equal samples: inner keys at their defaults are left
    out.
    """
    sampling = {**arguments, "method": "bayes"}
    regimes = dict(sampling["regimes"] or {})
    sampler = dict(sampling["sampler"] or {})
    use = {
        "average": sampling.pop("average"),
        "future": regimes.pop("future", None),
        "switching": regimes.pop("switching", None),
        "draws": sampler.pop("draws", None),
    }
    sampling["regimes"] = _without_defaults(regimes, {})
    sampling["sampler"] = _without_defaults(sampler, SAMPLER)
    return sampling, use


def _without_defaults(
    table: dict[str, object], defaults: Mapping[str, object]
) -> dict[str, object] | None:
    own = {key: value for key, value in table.items() if value not in (None, defaults.get(key))}
    return own or None


def check_saved_posterior(
    posterior: Posterior, sampling: Mapping[str, object], data: Stock | pd.DataFrame
) -> None:
    """Refuse one that was fitted to other data, or with other settings than the study gives."""
    saved_pairs = posterior.data
    pairs = RecruitmentSeries.of(data).pairs.reindex(saved_pairs.index)
    is_same = np.isclose(pairs, saved_pairs, rtol=1e-9, atol=0).all(axis=1)
    if not is_same.all():
        year = saved_pairs.index.to_numpy()[~is_same][0]
        problem = f"was fitted to other data: the SSB or recruits of {year} differ. Sample again"
        raise InputError(problem, "posterior")

    samples = samples_of(posterior)
    assert isinstance(samples, PosteriorSamples)
    saved, _ = split_use({"bounds": None, "shape": None, **samples.settings})
    # Its covariates were compared as it was read.
    given = {**sampling, "curve": curve_names(sampling["curve"]), "covariates": None}
    for key, value in given.items():
        is_spelled_out = value not in (None, FitSettings.model_fields[key].default)
        if is_spelled_out and overrides.as_label([value]) != overrides.as_label([saved[key]]):
            problem = f"found {value!r}, but the saved posterior was sampled with {saved[key]!r}"
            raise InputError(problem, key)


def check_beside_draws(section: FitSettings) -> None:
    """Refuse keys of a fit that cannot have any effect on draws from elsewhere."""
    sampling, use = split_use(section.as_dict(*FitSettings.model_fields))
    given = sampling | {"average": use["average"], "regimes": section.regimes}
    for key, value in given.items():
        is_read = key in ("curve", *BENDS, "covariates", "method")
        if not is_read and value not in (None, FitSettings.model_fields[key].default):
            raise InputError("does not apply to draws from elsewhere", key)
