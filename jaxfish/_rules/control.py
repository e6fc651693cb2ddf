"""The heart of a rule: a pure function from the state of the stock to F / Fmsy."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._base.errors import InputError, suggest
from jaxfish._engine.snapshot import Snapshot
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static

YEARLY = ("ssb", "year", "beta")
_STEPS = re.compile(
    r":bool\[|= (sign|floor|ceil|round|rem)\b|new_dtype=int"
)  # in the text of a traced function


def sliding_scale(ssb: Values, beta: Values, limit: Values, ban: Values, top: Values) -> Values:
    """beta x `top` above the limit, falling in a straight line to 0 at the ban."""
    return beta * top * namespace(ssb).clip((ssb - ban) / (limit - ban), 0, 1)


def forty_ten(unfished: Values) -> tuple[Values, Values]:
    """The limit and the ban of the 40-10 rule."""
    return 0.4 * unfished, 0.1 * unfished


def fmed_limit(
    quantile: Callable[[Values, float], Values], recruits: Values, ssb: Values
) -> Values:
    """The limit of Japan's earlier rule: the SSB that gives good recruitment when the recruits per SSB are good."""
    return quantile(recruits, 0.9) / quantile(recruits / ssb, 0.9)


class ControlFunction(Pytree):
    function: Callable[..., Values] = static()
    yearly: tuple[str, ...] = static()  # those of YEARLY that it takes
    parameters: dict[str, Values]
    ban: Values

    @classmethod
    def of(cls, function: Callable[..., Values], values: Mapping[str, Any]) -> "ControlFunction":
        """Give a function those of the values that its arguments name."""
        arguments = inspect.signature(function).parameters
        for name, argument in arguments.items():
            if (
                name not in YEARLY
                and values.get(name) is None
                and argument.default is argument.empty
            ):
                known = [*YEARLY, *(key for key, value in values.items() if value is not None)]
                raise InputError(
                    f"its argument '{name}' has no value; {suggest(name, known)}", "function"
                )
        parameters = {name: values[name] for name in arguments if values.get(name) is not None}
        return cls(
            function, tuple(name for name in YEARLY if name in arguments), parameters, values["ban"]
        )

    def given(self, numbers: Mapping[str, Values]) -> "ControlFunction":
        """With other values for some of its parameters."""
        parameters = {name: numbers.get(name, value) for name, value in self.parameters.items()}
        return self._replace(parameters=parameters, ban=numbers.get("ban", self.ban))

    def as_it_is_now(self) -> "ControlFunction":
        """With a snapshot of a user's function. Taking it shows any mistake before anything is simulated."""
        examples = {"ssb": 1.0, "year": 2000, "beta": 1.0}
        try:
            snapshot = Snapshot(
                self.function, {name: examples[name] for name in self.yearly} | self.parameters
            )
        except jax.errors.JAXTypeError as error:
            advice = (
                "write it with jax.numpy: jnp.where in place of if, and jnp.minimum in place of min"
            )
            raise InputError(f"cannot be compiled; {advice}", "function") from error
        control = self._replace(function=snapshot)
        with jax.enable_x64(True):
            jax.eval_shape(control._one, 1.0, 2000, 1.0)
        return control

    @property
    def may_jump(self) -> bool:
        """Whether the function compares or rounds anything, as a step in it would. No derivative shows a step."""
        with jax.enable_x64(True):
            traced = jax.make_jaxpr(lambda ssb, beta, own: self.given(own)._one(ssb, 2000, beta))(
                1.0, 1.0, self.parameters
            )
        return bool(_STEPS.search(str(traced)))

    def at(self, ssb: np.ndarray, year: int, beta: float) -> np.ndarray:
        """Outside a kernel. The sliding scale runs on NumPy, with nothing to compile."""
        if self.function is sliding_scale:
            return sliding_scale(ssb, beta, **self.parameters)
        with jax.enable_x64(True):
            return np.asarray(self(jnp.asarray(ssb), year, beta))

    def __call__(
        self, ssb: Float[Array, " width"], year: Values, beta: Values
    ) -> Float[Array, " width"]:
        ratio = jax.vmap(lambda ssb: self._one(ssb, year, beta))(ssb)
        return jnp.where(ratio >= 0, ratio, jnp.nan)  # a negative F must not pass unnoticed

    def _one(self, ssb: Array, year: Values, beta: Values) -> Array:
        given = dict(zip(YEARLY, (ssb, year, beta), strict=True))
        ratio = jnp.asarray(
            self.function(**{name: given[name] for name in self.yearly}, **self.parameters), float
        )
        if ratio.shape:
            raise InputError(
                f"returned an array of shape {ratio.shape}, expected one number", "function"
            )
        return ratio
