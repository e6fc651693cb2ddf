"""Reads a saved posterior."""

from pathlib import Path

from jaxfish._base import checks, limits
from jaxfish._base.errors import within
from jaxfish._io.text import read_bytes
from jaxfish._recruitment.bayes.posterior import Posterior


def read_posterior(path: str | Path) -> Posterior:
    """Read what `Posterior.save` or a Bayesian study wrote. Nothing is sampled."""
    path = checks.path(path)
    with within(source=path):
        posterior = Posterior._unpacked(read_bytes(path, limits.RESULT_BYTES))
    posterior._warn_of_faults()
    return posterior
