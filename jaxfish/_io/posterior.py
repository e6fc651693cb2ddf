"""Reads a saved posterior."""

from pathlib import Path

from jaxfish._base import checks, limits
from jaxfish._base.errors import within
from jaxfish._io.text import read_bytes
from jaxfish._recruitment.bayes.posterior import Posterior, PosteriorSamples


def read_posterior(path: str | Path) -> Posterior:
    """Read a Bayesian recruitment fit that was saved. Nothing is sampled again.

    If the chains of the fit had not converged, an `AdviceWarning` says so again.

    Args:
        path: A file that `Posterior.save` wrote, or the `posterior.npz` in the results folder of a
            Bayesian study.

    Returns:
        The posterior. A `Model` takes it in place of a fit.

    Raises:
        InputError: If the file cannot be read, or is no posterior that this jaxfish can read.

    Example:
        >>> model = jf.Model(stock, jf.read_posterior("results/posterior.npz"))
    """
    path = checks.path(path)
    with within(source=path):
        samples = PosteriorSamples.unpacked(read_bytes(path, limits.RESULT_BYTES))
    samples.warn_of_faults()
    return Posterior(samples)
