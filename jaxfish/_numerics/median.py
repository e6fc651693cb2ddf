"""Sorting and medians inside a kernel, in the forms that XLA runs fast on a CPU.

XLA sorts integers several times as fast as floats. So it is given integers that are in the same
order as the floats, which must be float64.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.order import at_rank

LARGE = 1e300  # sorts last, and leaves room for arithmetic
_SIGN_BIT = 63
_MAGNITUDE_BITS = 2**_SIGN_BIT - 1


def ordered(values: Float[Values, "... n"]) -> Float[Values, "... n"]:
    """Sort along the last axis."""
    if namespace(values) is np:
        return np.sort(values)
    keys = jnp.sort(_sort_keys(values), stable=False)
    return jax.lax.bitcast_convert_type(_flip_negatives(keys), values.dtype)


def order_of(values: Float[Array, " n"]) -> Int[Array, " n"]:
    """The positions that sort the values. Values that differ only in their last bits count as tied.

    Each position takes the place of the last bits of its key, so that one plain sort is enough.
    """
    position_bits = 2 ** len(values).bit_length() - 1
    keys = (_sort_keys(values) & ~position_bits) | jnp.arange(len(values))
    return jnp.sort(keys, stable=False) & position_bits


def _sort_keys(values: Float[Array, "..."]) -> Int[Array, "..."]:
    """Integers that are in the same order as the values."""
    return _flip_negatives(jax.lax.bitcast_convert_type(values, jnp.int64))


def _flip_negatives(bits: Int[Array, "..."]) -> Int[Array, "..."]:
    """Reverse the order of the negative floats, whose bits sort backwards. It undoes itself."""
    return bits ^ ((bits >> _SIGN_BIT) & _MAGNITUDE_BITS)


def quantile(values: Float[Array, " n"], used: Bool[Array, " n"], level: float) -> Array:
    """A quantile of the values that are marked as used, interpolated linearly."""
    used_first = ordered(jnp.where(used, values, LARGE))
    return at_rank(used_first, level * (used.sum() - 1)).value


class _MedianState(NamedTuple):
    """What `running_medians` knows of the values so far."""

    smallest: Float[Array, " half"]  # sorted; no median ever lies in the other half
    lower: Array
    upper: Array
    distances: Array


def running_medians(values: Float[Array, " n"]) -> tuple[Array, Array, Array]:
    """The medians of the first 1, 2, ... n values.

    Returns:
        The lower medians, the upper medians, and the sums of the distances from either median.
    """

    def insert(
        state: _MedianState, item: tuple[Array, Array]
    ) -> tuple[_MedianState, tuple[Array, Array, Array]]:
        count, value = item
        # A sorted insertion without branches: each place takes the middle one of its own value,
        # its left neighbour and the new value.
        neighbours = jnp.pad(state.smallest[:-1], (1, 0), constant_values=-LARGE)
        shifted = jnp.where(neighbours > value, neighbours, value)
        smallest = jnp.where(state.smallest < shifted, state.smallest, shifted)
        lower = smallest[count // 2]
        upper = smallest[(count + 1) // 2]
        distances = state.distances + abs(value - jnp.clip(value, state.lower, state.upper))
        return _MedianState(smallest, lower, upper, distances), (lower, upper, distances)

    empty = jnp.full(len(values) // 2 + 1, LARGE)
    start = _MedianState(empty, values[0], values[0], jnp.zeros(()))
    _, medians = jax.lax.scan(insert, start, (jnp.arange(len(values)), values))
    return medians
