"""The priors of a, b, sd and rho. The defaults are scaled by the data, so they do not depend on its units."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.bayes.samples import PARAMETERS
from jaxfish._recruitment.curves import CURVES, HOCKEY_STICKS

# By name: what the numbers are, and the distribution that they make.
_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., dist.Distribution]]] = {
    "log_normal": (
        ("median", "sd of the log"),
        lambda median, spread: dist.LogNormal(math.log(median), spread),
    ),
    "log_uniform": (("low", "high"), dist.LogUniform),
    "uniform": (("low", "high"), dist.Uniform),
    "half_normal": (("scale",), dist.HalfNormal),
    "gamma": (("shape", "rate"), dist.Gamma),
    "beta": (("alpha", "beta"), dist.Beta),
}


def priors_of(
    curve: str, pairs: pd.DataFrame, given: Any, curves: list[str]
) -> dict[str, dist.Distribution]:
    """`given` holds priors by parameter, and tables of those by curve."""
    low, high = pairs["ssb"].min(), pairs["ssb"].max()
    if low == high:
        raise InputError("needs SSBs that differ, to scale the default priors")
    # Beyond b S = 20, a Ricker curve gives practically no recruits.
    bounds = (
        (low, high)
        if curve in HOCKEY_STICKS
        else (0.1 / high, 10 / low if curve == "beverton_holt" else 20 / high)
    )
    priors = {
        "a": dist.LogNormal(math.log((pairs["recruits"] / pairs["ssb"]).median()), 2.0),
        "b": dist.LogUniform(*bounds),
        "sd": dist.HalfNormal(1.0),
        "rho": dist.Beta(
            1.0, 2.0
        ),  # it falls to nothing at 1, where the bias correction has no bound
    }
    general = _table({} if given is None else given, (*PARAMETERS, *CURVES))
    if (
        "b" in general
        and len({"hockey_stick" if name in HOCKEY_STICKS else name for name in curves}) > 1
    ):
        raise InputError("means another thing in each curve; set it by curve, as in ricker.b", "b")
    priors |= {name: _prior(general[name], name) for name in PARAMETERS if name in general}
    with within(curve):
        return priors | {
            name: _prior(prior, name)
            for name, prior in _table(general.get(curve, {}), PARAMETERS).items()
        }


def _table(given: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(
            f"found {given!r}, expected a table such as {{ sd = {{ half_normal = 0.5 }} }}"
        )
    return {
        checks.choice(key, key, keys): value for key, value in given.items() if value is not None
    }


def _prior(given: Any, name: str) -> dist.Distribution:
    prior = given if isinstance(given, dist.Distribution) else _named(given, name)
    low, high = (
        getattr(prior.support, "lower_bound", -np.inf),
        getattr(prior.support, "upper_bound", np.inf),
    )
    least, most = (-1, 1) if name == "rho" else (0, np.inf)
    if (
        prior.shape()
        or prior.support.is_discrete
        or low < least
        or high > most
        or isinstance(prior, dist.ImproperUniform)
    ):
        raise InputError(
            f"expected a proper, continuous distribution of one number, from {least} to {most}",
            name,
        )
    return prior


def _named(given: Any, name: str) -> dist.Distribution:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise InputError(
            f"found {given!r}, expected one of {', '.join(_FAMILIES)}, as in {{ uniform = [0, 1] }}",
            name,
        )
    ((family, values),) = given.items()
    meanings, make = _FAMILIES[checks.choice(family, name, _FAMILIES)]
    key = f"{name}.{family}"
    numbers = [
        checks.number(value, key, above=None if family == "uniform" else 0)
        for value in checks.listed(values, key)
    ]
    if len(numbers) != len(meanings) or (meanings[0] == "low" and numbers[0] >= numbers[1]):
        raise InputError(f"found {values!r}, expected [{', '.join(meanings)}]", key)
    return make(*numbers)
