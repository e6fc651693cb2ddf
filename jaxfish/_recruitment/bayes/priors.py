"""The priors of the parameters. The defaults are scaled by the data, so units do not matter."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn, within
from jaxfish._recruitment.bayes.truncated import Truncated
from jaxfish._recruitment.curves import CURVES, Curve, CurveFamily, family_of
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.steepness import STEEPNESS, check_takes_steepness

Priors: TypeAlias = dict[str, dist.Distribution]  # by the name of each parameter that is sampled

# The unit of a Cushing curve's a depends on its b, so no one prior of a suits all units. By default
# the recruits at the geometric mean of the fitted SSBs are sampled in its place, under this name.
USUAL_RECRUITS = "usual_recruits"

_STEEPEST_BY_DEFAULT = 5.0  # of a Ricker curve
# The shares of a prior of steepness that may be cut off without a word, and at all.
_UNSAID_CUT = 0.01
_LARGEST_CUT = 0.9


class _PriorFamily(NamedTuple):
    """A kind of distribution that a study can name, with the meaning of each of its numbers."""

    numbers: tuple[str, ...]
    make: Callable[..., dist.Distribution]


def _log_normal(median: float, log_sd: float) -> dist.Distribution:
    return dist.LogNormal(math.log(median), log_sd)


def _log_uniform(low: float, high: float) -> dist.Distribution:
    # It takes the logarithms at once. NumPyro's checks would take 0.2 s to compile.
    with jax.enable_x64(True), numpyro.validation_enabled(False):
        return jax.tree.map(np.asarray, dist.LogUniform(low, high))


_FAMILIES = {
    "log_normal": _PriorFamily(("median", "sd of the log"), _log_normal),
    "log_uniform": _PriorFamily(("low", "high"), _log_uniform),
    "uniform": _PriorFamily(("low", "high"), dist.Uniform),
    "normal": _PriorFamily(("mean", "sd"), dist.Normal),
    "half_normal": _PriorFamily(("scale",), dist.HalfNormal),
    "gamma": _PriorFamily(("shape", "rate"), dist.Gamma),
    "beta": _PriorFamily(("alpha", "beta"), dist.Beta),
}


def priors_of(methods: list[FitMethod], pairs: pd.DataFrame, given: object) -> dict[Curve, Priors]:
    """The priors under each curve of a fit. They include one of rho, even if it is not sampled.

    Args:
        methods: Those of the fit.
        pairs: The fitted SSB and recruits, which scale the defaults.
        given: The user's priors by parameter, and tables of those by curve, which come first.
    """
    by_curve = {method.curve: method for method in methods}
    names = [name for method in methods for name in _possible_names(method)]
    general = _table({} if given is None else given, (*names, *CURVES, *map(str, by_curve)))
    with_b = [curve for curve in by_curve if "b" in family_of(curve).parameters]
    meanings_of_b = {"break" if family_of(curve).b_is_break else curve for curve in with_b}
    if "b" in general and len(meanings_of_b) > 1:
        raise InputError("means another thing in each curve; set it by curve, as in ricker.b", "b")
    return {curve: _of_curve(method, pairs, general) for curve, method in by_curve.items()}


def is_by_steepness(method: FitMethod, priors: Collection[str]) -> bool:
    """Whether steepness and R0 are sampled in place of a and b."""
    return isinstance(method.curve, str) and not set(STEEPNESS).isdisjoint(priors)


def shared_names(shared: tuple[str, ...]) -> tuple[str, ...]:
    """The parameters that regimes share, and what may be sampled in their place."""
    return (*shared, USUAL_RECRUITS) if "a" in shared else shared


def _possible_names(method: FitMethod) -> tuple[str, ...]:
    return (*method.columns, *STEEPNESS) if isinstance(method.curve, str) else method.columns


def _of_curve(method: FitMethod, pairs: pd.DataFrame, general: dict[str, object]) -> Priors:
    curve = str(method.curve)
    possible = _possible_names(method)
    given = {
        name: _checked_prior(general[name], name, method) for name in possible if name in general
    }
    with within(curve):
        for name, prior in _table(general.get(curve, {}), possible).items():
            given[name] = _checked_prior(prior, name, method)

    priors = _default_priors(method, pairs) | given
    if not is_by_steepness(method, given):
        if method.curve == "cushing" and "a" not in given:
            return {USUAL_RECRUITS: priors["r0"]} | {
                name: priors[name] for name in method.columns[1:]
            }
        for name in method.family.parameters:
            if name not in priors:
                raise InputError(f"is missing; each parameter of {curve} needs a prior", name)
        return {name: priors[name] for name in method.columns}
    check_takes_steepness(method.built_in)
    for name in ("a", "b"):
        if name in given:
            raise InputError(
                f"cannot have a prior beside steepness or r0 in the curve {curve}", name
            )
    priors["steepness"] = _possible_steepness(given.get("steepness"), method)
    return {name: priors[name] for name in (*STEEPNESS, *method.columns[2:])}


def _default_priors(method: FitMethod, pairs: pd.DataFrame) -> Priors:
    ssb = pairs["ssb"]
    priors: Priors = {
        "sd": dist.HalfNormal(1.0),
        # Its density falls to nothing at 1, where the bias correction has no bound.
        "rho": dist.Beta(1.0, 2.0),
    }
    if method.covariates is not None:
        spreads = method.covariates.centred(pairs.index).std(axis=1)
        for name, spread in zip(method.effects, spreads, strict=True):
            priors[name] = dist.Normal(0.0, 1 / spread)
    if isinstance(method.family, CurveFamily):
        priors["r0"] = _log_normal(pairs["recruits"].median(), 2.0)
        if method.family.b_is == "absent":
            return priors | {"a": priors["r0"]}
        if ssb.min() == ssb.max():
            raise InputError("needs SSBs that differ, to scale the default priors")
        priors["a"] = _log_normal((pairs["recruits"] / ssb).median(), 2.0)
        uniform = dist.Uniform if method.family.b_is == "power" else _log_uniform
        priors["b"] = uniform(*method.family.b_prior_bounds(ssb.min(), ssb.max()))
    return priors


def _possible_steepness(given: dist.Distribution | None, method: FitMethod) -> dist.Distribution:
    """A prior of steepness, cut to the values that the curve can have."""
    low, high = method.built_in.steepness_bounds
    if given is None:
        return dist.Uniform(float(low), float(min(high, _STEEPEST_BY_DEFAULT)))
    prior = Truncated(given, float(low), float(high))
    cut = 1 - math.exp(prior.log_mass)
    beyond = f"{100 * cut:.0f} % of its probability outside {low} to {high}"
    if cut > _LARGEST_CUT:
        raise InputError(f"has {beyond}, where that of a {method.curve} curve lies", "steepness")
    if cut > _UNSAID_CUT:
        warn(f"The prior of steepness has {beyond}. That part is cut off for the {method.curve}.")
    return prior


def _table(given: object, keys: Collection[str]) -> dict[str, object]:
    """The entries of a table that may have only these keys, without those that are None."""
    if not isinstance(given, Mapping):
        example = "{ sd = { half_normal = 0.5 } }"
        raise InputError(f"found {given!r}, expected a table such as {example}")
    entries = {key: value for key, value in given.items() if value is not None}
    for key in entries:
        checks.choice(key, key, dict.fromkeys(keys))
    return entries


def _checked_prior(given: object, name: str, method: FitMethod) -> dist.Distribution:
    """A distribution that gives only values that the parameter `name` can have."""
    prior: dist.Distribution
    prior = given if isinstance(given, dist.Distribution) else _named_prior(given, name)
    is_positive = name == "sd" or (isinstance(method.curve, str) and name in ("a", "b", "r0"))
    least, most = (-1, 1) if name == "rho" else (0 if is_positive else -np.inf, np.inf)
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
    above = None if family_name in ("uniform", "normal") else 0
    numbers = [checks.number(value, key, above=above) for value in checks.listed(values, key)]
    is_range = family.numbers == ("low", "high")
    is_whole = len(numbers) == len(family.numbers)
    lowest_last = numbers[0] if is_range else 0
    if not is_whole or numbers[-1] <= lowest_last:
        raise InputError(f"found {values!r}, expected [{', '.join(family.numbers)}]", key)
    return family.make(*numbers)
