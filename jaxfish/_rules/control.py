"""The heart of a rule: a pure function from the state of the stock to F / Fmsy."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._base.errors import InputError, suggest
from jaxfish._engine.snapshot import Snapshot
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static

Scalar: TypeAlias = Float[Values, ""]  # a plain number, or one that JAX traces
Series: TypeAlias = Float[Values, " years"]

YEARLY = ("ssb", "year", "beta")  # the arguments of a function that change within a projection
_EXAMPLES = {"ssb": 1.0, "year": 2000, "beta": 1.0}  # values of those with which to trace it
# What a comparison or a rounding looks like in the text of a traced function.
_STEPS = re.compile(r":bool\[|= (sign|floor|ceil|round|rem)\b|new_dtype=int")


def sliding_scale(ssb: Values, beta: Scalar, limit: Scalar, ban: Scalar, top: Scalar) -> Values:
    """F / Fmsy: beta x `top` above the limit, falling in a straight line to 0 at the ban."""
    return beta * top * namespace(ssb).clip((ssb - ban) / (limit - ban), 0, 1)


def forty_ten(unfished: Scalar) -> tuple[Scalar, Scalar]:
    """The limit and the ban of the 40-10 rule, from the unfished SSB."""
    return 0.4 * unfished, 0.1 * unfished


def fmed_limit(
    quantile: Callable[[Series, float], Scalar], recruits: Series, ssb: Series
) -> Scalar:
    """The limit of Japan's earlier rule: the SSB that gives good recruitment in a good year.

    That is the 90th percentile of the recruits over that of the recruits per SSB. `quantile` is
    NumPy's, or one that a kernel can trace.
    """
    return quantile(recruits, 0.9) / quantile(recruits / ssb, 0.9)


class ControlFunction(Pytree):
    """A function that gives F / Fmsy for one iteration and year, with its parameters.

    Attributes:
        function: It is called with its arguments by name.
        yearly: Those of `YEARLY` that it takes.
        parameters: The values of its other arguments.
        ban: The SSB at or below which no carry-over or change limit may raise the catch.
    """

    function: Callable[..., Scalar] = static()
    yearly: tuple[str, ...] = static()
    parameters: dict[str, Values]
    ban: Scalar

    @classmethod
    def of(cls, function: Callable[..., Scalar], values: Mapping[str, object]) -> "ControlFunction":
        """Give a function those of the values that its arguments name. None is no value."""
        known = {name: value for name, value in values.items() if value is not None}
        arguments = inspect.signature(function).parameters
        for name, argument in arguments.items():
            is_required = argument.default is argument.empty
            if is_required and name not in YEARLY and name not in known:
                advice = suggest(name, [*YEARLY, *known])
                raise InputError(f"its argument '{name}' has no value; {advice}", "function")
        yearly = tuple(name for name in YEARLY if name in arguments)
        parameters = {name: known[name] for name in arguments if name in known}
        return cls(function, yearly, parameters, values["ban"])

    def __call__(
        self, ssb: Float[Array, " iterations"], year: Scalar, beta: Scalar
    ) -> Float[Array, " iterations"]:
        """F / Fmsy of each iteration. A negative F becomes NaN, so that it is noticed."""
        ratio = jax.vmap(lambda ssb: self._of_one_iteration(ssb, year, beta))(ssb)
        return jnp.where(ratio >= 0, ratio, jnp.nan)

    def at(self, ssb: np.ndarray, year: int, beta: float) -> np.ndarray:
        """F / Fmsy outside a kernel. The sliding scale runs on NumPy, with nothing to compile."""
        if self.function is sliding_scale:
            return sliding_scale(ssb, beta, **self.parameters)
        with jax.enable_x64(True):
            return np.asarray(self(jnp.asarray(ssb), year, beta))

    def with_numbers(self, numbers: Mapping[str, Scalar]) -> "ControlFunction":
        """The function with these values for the parameters that they name."""
        parameters = {name: numbers.get(name, value) for name, value in self.parameters.items()}
        return self._replace(parameters=parameters, ban=numbers.get("ban", self.ban))

    def with_snapshot(self) -> "ControlFunction":
        """With a snapshot in place of a user's function, which may read variables that change.

        Taking the snapshot shows any mistake in the function before anything is simulated.
        """
        examples = {name: _EXAMPLES[name] for name in self.yearly}
        try:
            snapshot = Snapshot(self.function, examples | self.parameters)
        except jax.errors.JAXTypeError as error:
            raise InputError(
                "cannot be compiled; write it with jax.numpy: jnp.where in place of if, and "
                "jnp.minimum in place of min",
                "function",
            ) from error
        control = self._replace(function=snapshot)
        with jax.enable_x64(True):
            jax.eval_shape(control._of_one_iteration, **_EXAMPLES)  # refuses all but one number
        return control

    @property
    def may_jump(self) -> bool:
        """Whether the function compares or rounds anything, and so may have a step.

        No derivative shows a step.
        """

        def ratio(ssb: Array, beta: Array, parameters: dict[str, Array]) -> Array:
            return self.with_numbers(parameters)._of_one_iteration(ssb, _EXAMPLES["year"], beta)

        with jax.enable_x64(True):
            trace = jax.make_jaxpr(ratio)(_EXAMPLES["ssb"], _EXAMPLES["beta"], self.parameters)
        return bool(_STEPS.search(str(trace)))

    def _of_one_iteration(self, ssb: Array, year: Scalar, beta: Scalar) -> Array:
        this_year = {"ssb": ssb, "year": year, "beta": beta}
        arguments = {name: this_year[name] for name in self.yearly}
        ratio = jnp.asarray(self.function(**arguments, **self.parameters), float)
        if ratio.shape:
            raise InputError(
                f"returned an array of shape {ratio.shape}, expected one number", "function"
            )
        return ratio
