"""The priors of a, b, sd and rho. The defaults are scaled by the data, so units do not matter."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import numpyro.distributions as dist
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.curves import CURVES, PARAMETERS


class _PriorFamily(NamedTuple):
    """A kind of distribution that a study can name, with the meaning of each of its numbers."""

    numbers: tuple[str, ...]
    make: Callable[..., dist.Distribution]


def _log_normal(median: float, log_sd: float) -> dist.Distribution:
    return dist.LogNormal(math.log(median), log_sd)


_FAMILIES = {
    "log_normal": _PriorFamily(("median", "sd of the log"), _log_normal),
    "log_uniform": _PriorFamily(("low", "high"), dist.LogUniform),
    "uniform": _PriorFamily(("low", "high"), dist.Uniform),
    "half_normal": _PriorFamily(("scale",), dist.HalfNormal),
    "gamma": _PriorFamily(("shape", "rate"), dist.Gamma),
    "beta": _PriorFamily(("alpha", "beta"), dist.Beta),
}


def priors_of(
    curve: str, pairs: pd.DataFrame, given: object, curves: list[str]
) -> dict[str, dist.Distribution]:
    """The prior of each parameter of one curve.

    Args:
        curve: The name of that curve.
        pairs: The fitted SSB and recruits, which scale the defaults.
        given: The user's priors by parameter, and tables of those by curve, which come first.
        curves: The names of all the curves of the fit.
    """
    priors = _default_priors(curve, pairs)
    general = _table({} if given is None else given, (*PARAMETERS, *CURVES))
    meanings_of_b = {"break" if CURVES[name].b_is_break else name for name in curves}
    if "b" in general and len(meanings_of_b) > 1:
        raise InputError("means another thing in each curve; set it by curve, as in ricker.b", "b")
    for name in PARAMETERS:
        if name in general:
            priors[name] = _checked_prior(general[name], name)
    with within(curve):
        for name, prior in _table(general.get(curve, {}), PARAMETERS).items():
            priors[name] = _checked_prior(prior, name)
    return priors


def _default_priors(curve: str, pairs: pd.DataFrame) -> dict[str, dist.Distribution]:
    ssb = pairs["ssb"]
    if ssb.min() == ssb.max():
        raise InputError("needs SSBs that differ, to scale the default priors")
    return {
        "a": _log_normal((pairs["recruits"] / ssb).median(), 2.0),
        "b": dist.LogUniform(*CURVES[curve].b_prior_bounds(ssb.min(), ssb.max())),
        "sd": dist.HalfNormal(1.0),
        # Its density falls to nothing at 1, where the bias correction has no bound.
        "rho": dist.Beta(1.0, 2.0),
    }


def _table(given: object, keys: tuple[str, ...]) -> dict[str, object]:
    """The entries of a table that may have only these keys, without those that are None."""
    if not isinstance(given, Mapping):
        example = "{ sd = { half_normal = 0.5 } }"
        raise InputError(f"found {given!r}, expected a table such as {example}")
    entries = {key: value for key, value in given.items() if value is not None}
    for key in entries:
        checks.choice(key, key, keys)
    return entries


def _checked_prior(given: object, name: str) -> dist.Distribution:
    """A distribution that gives only values that the parameter `name` can have."""
    prior: dist.Distribution
    prior = given if isinstance(given, dist.Distribution) else _named_prior(given, name)
    least, most = (-1, 1) if name == "rho" else (0, np.inf)
    low = getattr(prior.support, "lower_bound", -np.inf)
    high = getattr(prior.support, "upper_bound", np.inf)
    is_one_number = not prior.shape() and not prior.support.is_discrete
    if not is_one_number or low < least or high > most or isinstance(prior, dist.ImproperUniform):
        expected = f"a proper, continuous distribution of one number, from {least} to {most}"
        raise InputError(f"expected {expected}", name)
    return prior


def _named_prior(given: object, name: str) -> dist.Distribution:
    """The distribution that a table such as {"uniform": [0, 1]} names."""
    if not isinstance(given, Mapping) or len(given) != 1:
        expected = f"one of {', '.join(_FAMILIES)}, as in {{ uniform = [0, 1] }}"
        raise InputError(f"found {given!r}, expected {expected}", name)
    family_name, values = next(iter(given.items()))
    family = _FAMILIES[checks.choice(family_name, name, _FAMILIES)]
    key = f"{name}.{family_name}"
    above = None if family_name == "uniform" else 0
    numbers = [checks.number(value, key, above=above) for value in checks.listed(values, key)]
    is_range = family.numbers == ("low", "high")
    if len(numbers) != len(family.numbers) or (is_range and numbers[0] >= numbers[1]):
        raise InputError(f"found {values!r}, expected [{', '.join(family.numbers)}]", key)
    return family.make(*numbers)
