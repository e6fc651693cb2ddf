"""Sorting and medians inside a kernel, in the forms that XLA runs fast on a CPU."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.order import at_rank

LARGE = 1e300  # sorts last, and leaves room for arithmetic
_MAGNITUDE = 2**63 - 1


def ordered(values: Float[Values, "... n"]) -> Float[Values, "... n"]:
    """Sorted. XLA sorts integers several times as fast, so it is given ones in the same order."""
    if namespace(values) is not jnp:
        return namespace(values).sort(values)
    return jax.lax.bitcast_convert_type(_flipped(jnp.sort(_keys(values), stable=False)), values.dtype)


def order_of(values: Float[Array, " n"]) -> Array:
    """The positions that sort them. Values that differ only in their last few bits count as equal."""
    mask = 2 ** len(values).bit_length() - 1
    return jnp.sort(_keys(values) & ~mask | jnp.arange(len(values)), stable=False) & mask


def _keys(values: Array) -> Array:
    return _flipped(jax.lax.bitcast_convert_type(values, jnp.int64))


def _flipped(bits: Array) -> Array:
    return bits ^ (bits >> 63 & _MAGNITUDE)


def quantile(values: Float[Array, " n"], used: Bool[Array, " n"], level: float) -> Array:
    """Of those that are used, interpolated linearly."""
    return at_rank(ordered(jnp.where(used, values, LARGE)), level * (used.sum() - 1))[0]


def running_medians(values: Float[Array, " n"]) -> tuple[Array, Array, Array]:
    """For the first 1, 2, ... n values: their lower and upper median, and their sum of distances from either."""

    def insert(carry: Values, item: tuple[Array, Array]) -> tuple[Values, tuple[Array, Array, Array]]:
        (smallest, low, high, distances), (count, value) = carry, item
        before = jnp.pad(smallest[:-1], (1, 0), constant_values=-LARGE)
        moved = jnp.where(before > value, before, value)
        smallest = jnp.where(smallest < moved, smallest, moved)
        figures = smallest[count // 2], smallest[(count + 1) // 2], distances + abs(value - jnp.clip(value, low, high))
        return (smallest, *figures), figures

    start = jnp.full(len(values) // 2 + 1, LARGE), values[0], values[0], jnp.zeros(())
    return jax.lax.scan(insert, start, (jnp.arange(len(values)), values))[1]
