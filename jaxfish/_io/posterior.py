"""Reads a posterior: one that jaxfish saved, or draws from elsewhere."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError, warn, within
from jaxfish._io.draws import read_draw_table, table_of_draws
from jaxfish._io.text import first_bytes, read_bytes
from jaxfish._recruitment.bayes import storage
from jaxfish._recruitment.bayes.draw_checks import checked_draws, functions_in, is_numeric_column
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.bayes.sampled import PosteriorSamples
from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.problem import GivenCurve


def read_posterior(
    path: str | Path,
    *,
    curve: GivenCurve | Sequence[GivenCurve] | None = None,
    covariates: pd.DataFrame | None = None,
) -> Posterior:
    """Read a Bayesian recruitment fit that was saved, or a table of draws. Nothing is sampled.

    If the chains of a saved fit had not converged, an `AdviceWarning` says so again.

    Args:
        path: A file that `Posterior.save` wrote, or the `posterior.npz` in the results folder of a
            Bayesian study. Or a text table with the columns that `posterior_from` describes.
        curve: For a table, as in `posterior_from`. A saved fit needs any function of your own that
            it was fitted with, since no file holds code.
        covariates: For a table, as in `posterior_from`. A saved fit holds its own, which these
            replace if they are the same in the fitted years.

    Returns:
        The posterior. A `Model` takes it in place of a fit.

    Raises:
        InputError: If the file cannot be read, or is no posterior that this jaxfish can read.

    Example:
        >>> model = jf.Model(stock, jf.read_posterior("results/posterior.npz"))
    """
    path = checks.path(path)
    if not is_saved_posterior(path):
        return read_draws(path, curve, Covariates.of(covariates), {})
    table = Covariates.of(covariates)
    with within(source=path):
        saved = storage.unpack(read_bytes(path, limits.RESULT_BYTES), functions_in(curve), table)
    samples = PosteriorSamples(*saved)
    samples.warn_of_faults()
    return Posterior(samples)


def is_saved_posterior(path: Path) -> bool:
    """Whether a file is to be read as one of jaxfish's own, and not as a table of draws."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".nc", ".rds", ".rdata"):
        raise InputError("expected draws as a text table; save them as CSV", source=path)
    return path.suffix.lower() == ".npz" or not path.is_file() or first_bytes(path)[:2] == b"PK"


def read_draws(
    path: Path,
    curve: object,
    covariates: Covariates | None,
    bends: Mapping[str, object],
    usual_curve: str | None = None,
) -> Posterior:
    """The draws in a text table. `usual_curve` is assumed if neither it nor `curve` names one."""
    table = read_draw_table(path, lambda heading: is_numeric_column(heading, curve))
    if curve is None and usual_curve is not None and "curve" not in table:
        curve = usual_curve
        warn(f"The draws in {path.name} are taken as those of a {curve}. Set recruitment.curve.")
    with within(source=path):
        return Posterior(checked_draws(table, curve, covariates, bends))


def posterior_from(
    draws: Any,
    *,
    curve: GivenCurve | Sequence[GivenCurve] | None = None,
    covariates: pd.DataFrame | None = None,
    count: int | None = None,
) -> Posterior:
    """Take draws of the recruitment's parameters from anywhere, such as Stan or your own model.

    The draws are named as the parameters of a `Recruitment` are: `a`, `b` and `sd`, or `steepness`
    and `r0` in place of the first two, or the parameters of your own curve. They may also have
    `rho` (default 0), a `weight` (default equal) and the name of each draw's `curve`, and a `shape`
    if that needs one. A covariate x has `effect_x` and perhaps `centre_x` (default 0).

    Args:
        draws: A table with a row for each draw; a dictionary of vectors, as NumPyro's
            `get_samples` gives; NumPyro's `MCMC` after its run; or ArviZ's data.
        curve: The curve of all the draws: a name, or a function of your own. If the draws name
            their curves, it is needed only for the functions among them.
        covariates: A table with a row for each year and a column for each covariate.
        count: How many draws the iterations follow, taken at random by weight. Default: all.

    Returns:
        The posterior. A `Model` takes it in place of a fit.

    Raises:
        InputError: If a parameter is missing, or has a value that it cannot have. The message names
            the row, counted from 1, and the column.

    Example:
        posterior = jf.posterior_from(mcmc.get_samples(), curve="beverton_holt")
        points = jf.reference_points(jf.Model(stock, posterior))
    """
    table = Covariates.of(covariates)
    if count is not None:
        checks.integer(count, "count", at_least=1, at_most=limits.POSTERIOR_DRAWS)
    with within("draws"):
        rows = table_of_draws(draws, lambda heading: is_numeric_column(heading, curve))
    return Posterior(checked_draws(rows, curve, table, {}).used(draws=count))
