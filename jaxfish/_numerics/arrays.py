"""Array operations that serve NumPy and JAX alike, in the forms that XLA turns into fast loops.

A formula written with these runs at once on NumPy arrays, with nothing to compile. The same formula
runs on JAX's arrays inside a kernel, which is a function that XLA compiles.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

Values: TypeAlias = Any  # a number, a NumPy array or a JAX array
Tree = TypeVar("Tree")


def namespace(*values: object) -> ModuleType:
    """The module to compute with: `jax.numpy` if any value is a JAX array, and else `numpy`."""
    return jnp if any(isinstance(value, jax.Array) for value in values) else np


def total(term: Callable[..., Values], *arrays: object) -> Values:
    """The sum of `term(*rows)` over the first axis of the arrays, which may be pytrees of arrays.

    In a kernel the terms are computed and added row by row. XLA makes one fast loop of that, but
    not of a reduction.
    """
    leaves, structure = jax.tree.flatten(arrays)
    if namespace(*leaves) is np:
        return term(*arrays).sum(axis=0)

    @jax.jit  # so that it is traced once, and not once for each row
    def term_of_row(*row: Array) -> Array:
        return term(*jax.tree.unflatten(structure, row))

    rows = zip(*map(jnp.unstack, leaves), strict=True)
    terms = (term_of_row(*row) for row in rows)
    return functools.reduce(jax.lax.add, terms)


def weighted_total(values: Values, weights: Values) -> Values:
    """The sum of values x weights over the first axis."""
    return total(operator.mul, values, weights)


def recurrence(advance: Callable[..., Values], start: Values, inputs: Values) -> Values:
    """Repeat x = advance(x, input) along the first axis of the inputs, and stack every new x."""
    if namespace(inputs) is np:
        states = list(itertools.accumulate(inputs, advance, initial=start))
        return np.array(states[1:])

    def step(state: Array, row: Array) -> tuple[Array, Array]:
        state = advance(state, row)
        return state, state

    _, stacked = jax.lax.scan(step, jnp.broadcast_to(start, inputs.shape[1:]), inputs)
    return stacked


def once(values: Tree) -> Tree:
    """Have a kernel compute these values once and store them.

    XLA would otherwise repeat their work in every loop that reads them.
    """
    if namespace(*jax.tree.leaves(values)) is np:
        return values
    return jax.lax.optimization_barrier(values)


def rounding(values: Values) -> float:
    """A relative difference safely above the error that rounding and solvers leave in values."""
    is_double = values.dtype.itemsize == 8
    return 1e-9 if is_double else 1e-5


def decay(rate: Values) -> Values:
    """exp(-rate), for a rate that is not negative. In a kernel it is computed `once`."""
    if namespace(rate) is np:
        return np.exp(-rate)
    if rate.dtype == jnp.float64:
        return _decay_by_series(rate)
    return once(jnp.exp(-rate))


_LARGEST_RATE = 700.0  # exp(-700) is near the smallest normal float64
_SERIES_DEGREE = 12
_LOG_2_HIGH = float(np.float32(math.log(2)))  # short enough that a whole multiple of it is exact
_LOG_2_LOW = -1.904654299957768e-09  # log 2 less the above
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
# Adding this to a whole number leaves that number, with the exponent's bias, in the lowest bits.
_TO_LOWEST_BITS = 1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS


@jax.custom_jvp
def _decay_by_series(rate: Array) -> Array:
    """exp(-rate) in float64. XLA's own exp divides, and takes twice the time.

    It is written as 2^k exp(r), with k whole and |r| <= log(2) / 2. Taylor's series gives exp(r),
    and 2^k is built from its bits.
    """
    exponent = jnp.where(rate > _LARGEST_RATE, -_LARGEST_RATE, -rate)
    k = jnp.round(exponent * (1 / math.log(2)))
    r = exponent - k * _LOG_2_HIGH - k * _LOG_2_LOW
    series = jnp.full_like(r, 1 / math.factorial(_SERIES_DEGREE))
    for power in reversed(range(_SERIES_DEGREE)):
        series = series * r + 1 / math.factorial(power)
    bits = jax.lax.bitcast_convert_type(k + _TO_LOWEST_BITS, jnp.int64)
    power_of_two = jax.lax.bitcast_convert_type(bits << _MANTISSA_BITS, jnp.float64)
    return once(series * power_of_two)


_decay_by_series.defjvps(lambda tangent, value, rate: -value * tangent)
