"""Common random numbers.

A draw is a hash of the seed, its purpose, the iteration and the step, and of nothing else. So it is the same
whatever the number of iterations, the tile, the device, or what else is being run.
"""

import hashlib

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import threefry2x32_p
from jaxtyping import Array, Float, Int, UInt32

from jaxfish._base import checks, limits
from jaxfish._engine.arrays import Values, once
from jaxfish._engine.pytree import Pytree

_GOLDEN = 0x9E3779B9  # 2^32 / the golden ratio


class Stream(Pytree):
    key: UInt32[Values, "2"]

    @classmethod
    def of(cls, seed: int, purpose: str) -> "Stream":
        seed = checks.integer(seed, "seed", at_least=0, at_most=limits.SEED)
        return cls(np.frombuffer(hashlib.sha256(f"{seed} {purpose}".encode()).digest()[:8], dtype="<u4"))

    def uniform(self, steps: Int[Values, " steps"], iterations: Int[Array, " width"]) -> Float[Array, "steps width"]:
        """Between 0 and 1, never either."""
        counters = jnp.broadcast_arrays(jnp.uint32(steps)[:, None], jnp.uint32(iterations))
        high, low = threefry2x32_p.bind(self.key[0], self.key[1], *counters)
        value = (high.astype(float) + ((low >> 12).astype(float) + 0.5) * 2.0**-20) * 2.0**-32
        return jnp.minimum(value, 1 - jnp.finfo(value.dtype).epsneg)

    def normal(self, steps: Int[Values, " steps"], iterations: Int[Array, " width"]) -> Float[Array, "steps width"]:
        return jax.scipy.special.ndtri(once(self.uniform(steps, iterations)))

    def pick(self, weights: Float[Values, " options"], iterations: Int[Array, " width"]) -> Int[Array, " width"]:
        """An option for each iteration. Golden-ratio steps keep any run of iterations in proportion to the weights."""
        position = (self.key[0] + jnp.uint32(iterations) * jnp.uint32(_GOLDEN)).astype(float) * 2.0**-32
        edges = jnp.cumsum(weights)
        return jnp.searchsorted(edges[:-1] / edges[-1], position, side="right")
