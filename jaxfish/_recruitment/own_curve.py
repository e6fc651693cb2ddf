"""A stock-recruitment curve that the user wrote as a function."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._base.errors import InputError
from jaxfish._engine.snapshot import CANNOT_BE_COMPILED, Snapshot
from jaxfish._numerics.arrays import Values, namespace

# No parameter of a curve may have the name of another column of its tables, or of another input.
_TAKEN_NAMES = (
    "sd rho curve loss autocorrelation breaks labels regime future log_likelihood k aicc "
    "aicc_weight weight selected notes draw year kind refit bound smoothness shape bend "
    "covariates ssb maturity natural_mortality catch_weight selectivity numbers log_recruits"
)
_TAKEN_BEGINNINGS = ("effect_", "centre_")
_LEAST_SSB = 1e-30  # spares the function a division by 0
_NARROWEST_SECANT = 1e-7  # as a share of the SSB. A narrower one would be lost in rounding.
_FEWEST_VALUES = 4096  # in a call from NumPy. More are padded to this times a power of 4.


@dataclass(frozen=True)
class OwnCurve:
    """A user's function, as it behaved when it was given. It serves as a family of curves.

    Attributes:
        name: How the tables name it.
        parameters: The names of its arguments that take values, after the SSB.
        snapshot: The function, of "ssb" and the parameters.
    """

    name: str
    parameters: tuple[str, ...]
    snapshot: Snapshot

    b_is_break = False
    bent_by = None

    @classmethod
    def of(cls, function: Callable[..., Values], name: str, named: Collection[str]) -> "OwnCurve":
        """An argument that has a default keeps it, unless it is among those that are `named`."""
        of_ssb, parameters = _arguments(function, named)
        by_name = functools.partial(_called, function, of_ssb)
        try:
            snapshot = Snapshot(by_name, dict.fromkeys(("ssb", *parameters), 1.0))
        except jax.errors.JAXTypeError as error:
            raise InputError(CANNOT_BE_COMPILED, "curve") from error
        return cls(name, parameters, snapshot)

    def __str__(self) -> str:
        return self.name

    def at(self, ssb: Values, parameters: Mapping[str, Values], bend: Values = 0) -> Values:
        """The recruits on the curve, which are never below 0."""
        arguments = ssb, *(parameters[name] for name in self.parameters)
        if namespace(*arguments) is np:
            return _recruits_in_numpy(self, *arguments)
        return _recruits(self, *arguments)

    @cached_property
    def scale(self) -> str | None:
        """The parameter that the recruits are proportional to, if there is one."""
        values = np.random.default_rng(0).lognormal(size=(len(self.parameters) + 1, 64))
        ssb, parameters = values[0], dict(zip(self.parameters, values[1:], strict=True))
        recruits = self.at(ssb, parameters)
        is_telling = np.isfinite(recruits) & (recruits > 0)
        for name in self.parameters if is_telling.any() else ():
            factors = np.array([[1e-12], [3.0], [1e12]])
            scaled = self.at(ssb, parameters | {name: factors * parameters[name]}) / factors
            if np.allclose(scaled[:, is_telling], recruits[is_telling], rtol=1e-9, atol=0):
                return name
        return None


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def with_secant_slope(
    curve: OwnCurve, ssb: Array, parameters: Mapping[str, Array], width: Array
) -> Array:
    """The recruits, whose derivative in the SSB is a secant over this share of it on each side.

    So a second derivative sees any corner that the curve has.
    """
    return jnp.asarray(curve.at(ssb, parameters))


@with_secant_slope.defjvp
def _secant_slope(curve: OwnCurve, values: tuple, tangents: tuple) -> tuple[Array, Array]:
    ssb, parameters, width = values
    step = jnp.maximum(width, _NARROWEST_SECANT) * jnp.maximum(ssb, _LEAST_SSB)
    slope = (curve.at(ssb + step, parameters) - curve.at(ssb - step, parameters)) / (2 * step)
    recruits, change = jax.jvp(functools.partial(curve.at, ssb), (parameters,), (tangents[1],))
    return recruits, change + slope * tangents[0]


def _arguments(function: Callable, named: Collection[str]) -> tuple[str, tuple[str, ...]]:
    """The name of the argument that takes the SSB, and those of the parameters."""
    expected = "expected a function such as def shepherd(ssb, a, b, g)"
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(f"has no named arguments; {expected}", "curve") from None
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    if not arguments or any(each.kind not in by_name for each in arguments.values()):
        raise InputError(f"must take each of its arguments by name; {expected}", "curve")

    of_ssb = "ssb" if "ssb" in arguments else next(iter(arguments))
    parameters = tuple(
        name
        for name, argument in arguments.items()
        if name != of_ssb and (argument.default is argument.empty or name in named)
    )
    if not parameters:
        raise InputError(f"has no parameter without a default; {expected}", "curve")
    for name in parameters:
        if name in _TAKEN_NAMES.split() or name.startswith(_TAKEN_BEGINNINGS):
            raise InputError(f"has a parameter '{name}', a name that is taken; rename it", "curve")
    return of_ssb, parameters


def _called(function: Callable[..., Values], of_ssb: str, /, ssb: Array, **values: Array) -> Array:
    recruits = jnp.asarray(function(**{of_ssb: ssb}, **values))
    if recruits.shape:
        problem = f"returned an array of shape {recruits.shape} for one SSB, expected one number"
        raise InputError(problem, "curve")
    return recruits


def _recruits(curve: OwnCurve, ssb: Values, *parameters: Values) -> Array:
    def of_one(ssb: Array, *values: Array) -> Array:
        return curve.snapshot(ssb=ssb, **dict(zip(curve.parameters, values, strict=True)))

    return jnp.maximum(jnp.vectorize(of_one)(jnp.maximum(ssb, _LEAST_SSB), *parameters), 0)


_compiled_recruits = jax.jit(_recruits, static_argnums=0)


def _recruits_in_numpy(curve: OwnCurve, *arguments: Values) -> np.ndarray:
    """The function runs on JAX, which compiles it for each size. So there are only a few sizes."""
    shape = np.broadcast_shapes(*map(np.shape, arguments))
    count = int(np.prod(shape))
    size = _FEWEST_VALUES
    while size < count:
        size *= 4
    padded = np.ones((len(arguments), size))
    for row, values in zip(padded, arguments, strict=True):
        row[:count].reshape(shape)[...] = values
    with jax.enable_x64(True), jax.ensure_compile_time_eval():
        recruits = np.asarray(_compiled_recruits(curve, *padded))
    return recruits[:count].reshape(shape).copy()[()]
