"""Whether chains have converged, by the measures of Vehtari et al. (2021).

NumPyro has the measures for plain values. This adds the ranks and the folding of that paper.
"""

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

from jaxfish._numerics.random import normal_quantile


def convergence(values: Float[np.ndarray, "chains samples ..."]) -> tuple[np.ndarray, np.ndarray]:
    """The split r_hat and the bulk effective sample size, both rank-normalised.

    The r_hat is the worse of that of the bulk and that of the tails. A constant gives NaN.
    """
    bulk = _normal_scores(values)
    tails = _normal_scores(np.abs(values - np.median(values, axis=(0, 1))))
    with np.errstate(all="ignore"):
        r_hat = np.maximum(split_gelman_rubin(bulk), split_gelman_rubin(tails))
        return r_hat, split_effective_size(bulk)


def split_effective_size(values: Float[np.ndarray, "chains samples ..."]) -> np.ndarray:
    """The effective sample size, with each half of a chain taken as a chain of its own."""
    half = values.shape[1] // 2
    return effective_sample_size(np.concatenate([values[:, :half], values[:, -half:]]))


def _normal_scores(values: Float[np.ndarray, "chains samples ..."]) -> np.ndarray:
    """The normal quantile of each value's rank among those of all the chains."""
    count = values.shape[0] * values.shape[1]
    ranks = pd.DataFrame(values.reshape(count, -1)).rank().to_numpy()
    return normal_quantile((ranks - 0.375) / (count + 0.25)).reshape(values.shape)
