"""SplitMix64 (Steele, Lea and Flood 2014) as a kind of JAX's random keys.

A sampler draws a few numbers at a time. JAX's own hash is a loop on a CPU, and would be a third of
what a chain takes to compile. This one is five operations.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import define_prng_impl
from jaxtyping import Array, UInt32, UInt64

from jaxfish._numerics.arrays import Values

_GOLDEN_STEP = np.uint64(0x9E3779B97F4A7C15)  # 2^64 / the golden ratio


def mixed(state: UInt64[Values, "..."]) -> UInt64[Values, "..."]:
    """The generator's output in this state."""
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> 31)


def _outputs(key: UInt32[Array, "2"], numbers: Values, purpose: int) -> UInt64[Array, "..."]:
    """The outputs that follow a key. Each of three purposes has every third one."""
    steps = 3 * numbers.astype("uint64") + np.uint64(purpose)
    return mixed(jax.lax.bitcast_convert_type(key, jnp.uint64) + steps * _GOLDEN_STEP)


def _as_key(word: UInt64[Array, "..."]) -> UInt32[Array, "... 2"]:
    return jax.lax.bitcast_convert_type(word, jnp.uint32)


def _counted(shape: tuple[int, ...]) -> np.ndarray:
    return np.arange(math.prod(shape)).reshape(shape)


_KIND = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: _as_key(mixed(seed.astype("uint64"))),
    split=lambda key, shape: _as_key(_outputs(key, _counted(shape), 1)),
    fold_in=lambda key, number: _as_key(_outputs(key, number, 2)),
    random_bits=lambda key, bits, shape: _outputs(key, _counted(shape), 3).astype(f"uint{bits}"),
    name="splitmix",
    tag="smx",
)


def quick_key(bits: UInt32[Values, "2"]) -> Array:
    """A random key of this kind, from 64 random bits. JAX must be in double precision."""
    return jax.random.wrap_key_data(jnp.asarray(bits), impl=_KIND)
