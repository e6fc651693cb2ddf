"""Exact quantiles inside a kernel, without sorting.

Each value gets a whole number as its key, and the keys are in the order of the values. A histogram
of the keys' first digits shows which digit the key at a rank begins with. A histogram of those
keys' next digits shows its second digit, and so on. A last pass reads the values that have the key.

Short keys need only three histograms, but different values may share one. That seldom matters, and
the result says when it does. Long keys are the values' own bits, and never fail.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt

from jaxfish._numerics.arrays import Values, reduced, stored
from jaxfish._numerics.order import between

_MOST_DIGIT_BITS = 11
_SHORT_KEY_DIGITS = 3
_SPARE_BITS = 13  # of a short key beyond those of the count, so that few values share one
_SAMPLE = 512  # values whose range the short keys cover; those beyond it get the keys at its ends


class Ranks(NamedTuple):
    """Where each level lies among the sorted values: a whole rank, and the way to the next."""

    below: Int[Values, " levels"]
    fraction: Float[Values, " levels"]

    @classmethod
    def of(cls, levels: Sequence[float], count: int) -> "Ranks":
        fraction, below = np.modf(np.multiply(levels, count - 1))
        return cls(below.astype(np.int32), fraction)


class Selected(NamedTuple):
    """The quantiles, and whether short keys could not tell some of them."""

    quantiles: Float[Array, " levels"]
    is_doubtful: Bool[Array, ""]


class _Keys(NamedTuple):
    """The key of each value, and how many digits of how many bits it has."""

    of_values: UInt[Array, " width"]
    digits: int
    digit_bits: int


class _Found(NamedTuple):
    """For each level: the key at its rank, that rank among the key's values, and their number."""

    key: UInt[Array, " levels"]
    rank: Int[Array, " levels"]
    size: Int[Array, " levels"]


def select(
    values: Float[Array, " width"],
    is_counted: Bool[Array, " width"],
    ranks: Ranks,
    axis: str,
    *,
    long_keys: bool,
) -> Selected:
    """The quantiles of the counted values of all the devices along the mesh's `axis`.

    Any value that is not counted must be a copy of one that is.
    """
    # Otherwise XLA might compute a value anew for each pass, and round it differently.
    values = stored(values)
    keys = _long_keys(values) if long_keys else _short_keys(values, axis)
    keys = keys._replace(of_values=stored(keys.of_values))
    found = _find_keys(keys, is_counted, ranks.below, axis)
    lowest, highest, next_higher = _values_at(found.key, keys.of_values, values, axis)

    def at(rank: Array) -> tuple[Array, Array]:
        """The value at a rank among those of the key, and whether that is only a guess."""
        value = jnp.where(rank == 0, lowest, jnp.where(rank < found.size, highest, next_higher))
        return value, (rank > 0) & (rank < found.size - 1) & (lowest != highest)

    below, doubts_below = at(found.rank)
    above, doubts_above = at(found.rank + (ranks.fraction > 0))
    return Selected(between(below, above, ranks.fraction), jnp.any(doubts_below | doubts_above))


def _short_keys(values: Float[Array, " width"], axis: str) -> _Keys:
    """The values' positions on an even scale from the least of a sample to its greatest."""
    count = len(values) * jax.lax.axis_size(axis)
    wanted_bits = count.bit_length() + _SPARE_BITS
    digit_bits = min(math.ceil(wanted_bits / _SHORT_KEY_DIGITS), _MOST_DIGIT_BITS)
    bits = min(digit_bits * _SHORT_KEY_DIGITS, 32)
    top = 2.0**bits * (1 - 2.0**-20)  # which no precision rounds up to a further bit

    sample = values[:: max(len(values) // _SAMPLE, 1)]
    low = jax.lax.pmin(sample.min(), axis)
    high = jax.lax.pmax(sample.max(), axis)
    scale = top / jnp.maximum(high - low, 1e-25)
    positions = jnp.clip((values - low) * scale, 0, top)
    return _Keys(positions.astype(jnp.uint32), _SHORT_KEY_DIGITS, digit_bits)


def _long_keys(values: Float[Array, " width"]) -> _Keys:
    """The bits of the values, with those of the negative ones reversed and put first."""
    bits = 8 * values.dtype.itemsize
    unsigned = jax.lax.bitcast_convert_type(values, f"uint{bits}")
    sign = np.array(2 ** (bits - 1), unsigned.dtype)
    keys = jnp.where(unsigned >= sign, ~unsigned, unsigned | sign)
    return _Keys(keys, math.ceil(bits / _MOST_DIGIT_BITS), _MOST_DIGIT_BITS)


def _find_keys(keys: _Keys, is_counted: Array, ranks: Int[Array, " levels"], axis: str) -> _Found:
    """Settle the key at each rank, from its first digit to its last."""
    prefix = jnp.zeros(len(ranks), keys.of_values.dtype)
    # A closed fishery or a known year gives many values the key 0. They would queue up at one
    # counter of the histogram, so they are left out, and are whatever the first one lacks.
    is_zero = keys.of_values == 0
    count = jax.lax.psum(is_counted.sum(dtype=jnp.int32), axis)
    for digits_left in reversed(range(keys.digits)):
        heads = keys.of_values >> (digits_left * keys.digit_bits)
        sizes = _histograms(heads, is_counted & ~is_zero, prefix, keys.digit_bits)
        sizes = jax.lax.psum(sizes, axis)
        if digits_left == keys.digits - 1:
            zeros = count - sizes[0].sum(dtype=jnp.int32)
        sizes += zeros * ((prefix == 0)[:, None] & (jnp.arange(sizes.shape[1]) == 0))
        is_passed = jnp.cumsum(sizes, axis=1, dtype=jnp.int32) <= ranks[:, None]
        digit = is_passed.sum(axis=1, dtype=jnp.int32)
        ranks = ranks - (sizes * is_passed).sum(axis=1, dtype=jnp.int32)
        prefix = (prefix << keys.digit_bits) | digit.astype(prefix.dtype)
    return _Found(prefix, ranks, jnp.take_along_axis(sizes, digit[:, None], axis=1)[:, 0])


def _histograms(
    heads: UInt[Array, " width"], is_counted: Array, prefix: UInt[Array, " levels"], bits: int
) -> Int[Array, "levels digits"]:
    """For each level, count the last digits of those heads that begin with its prefix."""
    levels = len(prefix)
    base = 2**bits
    # Levels that have one prefix share the row of the first. Other heads get a row beyond the last.
    row = jnp.full(heads.shape, levels, jnp.int32)
    for level in reversed(range(levels)):
        row = jnp.where(is_counted & (heads >> bits == prefix[level]), np.int32(level), row)
    bins = row * base + (heads & (base - 1)).astype(jnp.int32)
    empty = jnp.zeros(levels * base, jnp.int32)
    sizes = empty.at[bins].add(1, mode="drop", wrap_negative_indices=False)
    shared_row = jnp.argmax(prefix[:, None] == prefix, axis=1)
    return sizes.reshape(levels, base)[shared_row]


def _values_at(
    wanted: UInt[Array, " levels"], keys: Array, values: Array, axis: str
) -> tuple[Array, Array, Array]:
    """For each wanted key, its lowest and its highest value, and the lowest of any higher key."""

    def least(terms: Array, is_included: Callable[[Array], Array]) -> Array:
        included = [jnp.where(is_included(key), terms, jnp.inf) for key in wanted]
        return jax.lax.pmin(jnp.stack(reduced(jnp.minimum, np.inf, included)), axis)

    lowest = least(values, lambda key: keys == key)
    highest = -least(-values, lambda key: keys == key)
    return lowest, highest, least(values, lambda key: keys > key)
