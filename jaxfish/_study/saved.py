"""A study that uses a saved posterior in place of sampling."""

from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base import overrides
from jaxfish._base.errors import InputError
from jaxfish._io.posterior import read_posterior
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.bayes.sample import SAMPLER
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.stock import Stock
from jaxfish._study.schema import RECRUITMENT, Settings


def split_use(arguments: Settings) -> tuple[Settings, Settings]:
    """The settings of a Bayesian fit that decide its samples, and those that only say how they are used."""
    sampling = {**arguments, "method": "bayes"}
    use = {"average": sampling.pop("average")}
    for table, key in (("regimes", "future"), ("sampler", "draws")):
        inner = dict(sampling[table] or {})
        use[key] = inner.pop(key, None)
        sampling[table] = {
            name: value for name, value in inner.items() if value not in (None, SAMPLER.get(name))
        } or None
    return sampling, use


def read_matching_posterior(
    path: Path, sampling: Settings, data: Stock | pd.DataFrame
) -> Posterior:
    """It must have been fitted to these very data, and with any setting that the study spells out."""
    posterior = read_posterior(path)
    saved, now = posterior.data, RecruitmentSeries.of(data).pairs.reindex(posterior.data.index)
    if len(
        changed := saved.index.to_numpy()[~np.isclose(now, saved, rtol=1e-9, atol=0).all(axis=1)]
    ):
        raise InputError(
            f"was fitted to other data: the SSB or recruits of {changed[0]} differ. Sample again",
            "posterior",
        )
    then, _ = split_use(samples_of(posterior).settings)
    for key, value in sampling.items():
        if value not in (None, RECRUITMENT[key]) and overrides.as_label(
            [value]
        ) != overrides.as_label([then[key]]):
            raise InputError(
                f"found {value!r}, but the saved posterior was sampled with {then[key]!r}", key
            )
    return posterior
