"""Array operations that serve NumPy and JAX alike, in the forms that XLA turns into fast loops.

A formula written with these runs at once on NumPy arrays, with nothing to compile, and inside a kernel on JAX's.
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

Values: TypeAlias = Any  # a number, a NumPy array or a JAX array
Tree = TypeVar("Tree")


def namespace(*values: Values) -> ModuleType:
    return jnp if any(isinstance(value, jax.Array) for value in values) else np


def total(term: Callable[..., Values], *arrays: Any) -> Values:
    """The sum of `term(*rows)` over the first axis of the arrays, which may be pytrees of arrays.

    In a kernel the terms are computed and added row by row: XLA makes one fast loop of that, but not of a reduction.
    """
    leaves, structure = jax.tree.flatten(arrays)
    if namespace(*leaves) is np:
        return term(*arrays).sum(axis=0)
    compiled = jax.jit(lambda *row: term(*jax.tree.unflatten(structure, row)))  # traced once, not once a row
    return functools.reduce(jax.lax.add, (compiled(*row) for row in zip(*map(jnp.unstack, leaves), strict=True)))


def weighted_total(values: Values, weights: Values) -> Values:
    return total(operator.mul, values, weights)


def recurrence(advance: Callable[[Values, Values], Values], start: Values, inputs: Values) -> Values:
    """Every x of x = advance(x, input), along the first axis of the inputs."""
    if namespace(inputs) is np:
        return np.array(list(itertools.accumulate(inputs, advance, initial=start))[1:])
    return jax.lax.scan(lambda x, row: (advance(x, row),) * 2, jnp.broadcast_to(start, inputs.shape[1:]), inputs)[1]


def once(values: Tree) -> Tree:
    """Compute these values once and store them. XLA would otherwise repeat their work in every loop that reads them."""
    return values if namespace(*jax.tree.leaves(values)) is np else jax.lax.optimization_barrier(values)


def rounding(values: Values) -> float:
    """A relative difference that is safely more than what rounding and the solvers leave in such values."""
    return 1e-9 if values.dtype.itemsize == 8 else 1e-5


def decay(rate: Values) -> Values:
    """exp(-rate), for a rate that is not negative. In a kernel it is computed `once`."""
    if namespace(rate) is np:
        return np.exp(-rate)
    return _decay(rate) if rate.dtype == jnp.float64 else once(jnp.exp(-rate))


_LOG_2_HIGH = float(np.float32(math.log(2)))  # short enough that a whole multiple of it is exact
_LOG_2_LOW = -1.904654299957768e-09  # log 2 less the above
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding this leaves a whole number, with the exponent's bias, in the lowest bits


@jax.custom_jvp
def _decay(rate: jax.Array) -> jax.Array:
    """2^k exp(r) with |r| <= log(2) / 2, by Taylor's series. XLA's own exp divides, and takes twice the time."""
    x = jnp.where(rate > 700, -700.0, -rate)
    k = jnp.round(x * (1 / math.log(2)))
    r = x - k * _LOG_2_HIGH - k * _LOG_2_LOW
    series = jnp.full_like(r, 1 / math.factorial(12))
    for power in reversed(range(12)):
        series = series * r + 1 / math.factorial(power)
    bits = jax.lax.bitcast_convert_type(k + _ROUNDER, jnp.int64)
    return once(series * jax.lax.bitcast_convert_type(bits << 52, jnp.float64))


_decay.defjvps(lambda tangent, value, _: -value * tangent)
