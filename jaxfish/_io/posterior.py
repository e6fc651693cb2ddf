"""Reads a saved posterior."""

from pathlib import Path

from jaxfish._base import checks, limits
from jaxfish._base.errors import within
from jaxfish._io.text import read_bytes
from jaxfish._recruitment.bayes.posterior import Posterior, PosteriorSamples


def read_posterior(path: str | Path) -> Posterior:
    """Read what `Posterior.save` or a Bayesian study wrote. Nothing is sampled."""
    path = checks.path(path)
    with within(source=path):
        posterior = PosteriorSamples.unpacked(read_bytes(path, limits.RESULT_BYTES))
    posterior.warn_of_faults()
    return Posterior(posterior)
