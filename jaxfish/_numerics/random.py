"""Common random numbers.

A draw is a hash of the seed, its purpose, the iteration and the step, and of nothing else. So it is the same
whatever the number of iterations, the tile, the device, or what else is being run. The hash is Threefry-2x32, as in
JAX, written out here so that NumPy can run it too, with nothing to compile.
"""

import hashlib

import jax
import numpy as np
from jaxtyping import Float, Int, UInt32

from jaxfish._base import checks, limits
from jaxfish._numerics.arrays import Values, namespace, once
from jaxfish._numerics.pytree import Pytree

_GOLDEN = np.uint32(0x9E3779B9)  # 2^32 / the golden ratio
_PARITY = np.uint32(0x1BD11BDA)
_IN_CACHE = 2**15  # values that NumPy hashes at once
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))


def threefry(
    key: UInt32[Values, "2"], left: UInt32[Values, "..."], right: UInt32[Values, "..."]
) -> tuple[Values, Values]:
    """Twenty rounds (Salmon et al. 2011, "Parallel random numbers: as easy as 1, 2, 3")."""
    keys = key[:1], key[1:], key[:1] ^ key[1:] ^ _PARITY
    left, right = left + keys[0], right + keys[1]
    for block in range(1, 6):
        for bits in _ROTATIONS[(block - 1) % 2]:
            left = left + right
            right = (right << bits | right >> 32 - bits) ^ left
        left, right = left + keys[block % 3], right + (keys[(block + 1) % 3] + block)
    return left, right


def normal_quantile(probability: Values) -> Values:
    if namespace(probability) is not np:
        return jax.scipy.special.ndtri(once(probability))
    from scipy.special import ndtri

    return ndtri(probability)


class RandomStream(Pytree):
    key: UInt32[Values, "2"]

    @classmethod
    def of(cls, seed: int, purpose: str) -> "RandomStream":
        seed = checks.integer(seed, "seed", at_least=0, at_most=limits.SEED)
        return cls(np.frombuffer(hashlib.sha256(f"{seed} {purpose}".encode()).digest()[:8], dtype="<u4"))

    def uniform(self, steps: Int[Values, " steps"], iterations: Int[Values, " width"]) -> Float[Values, "steps width"]:
        """Between 0 and 1, never either."""
        if namespace(steps, iterations) is np and len(steps) > (rows := max(_IN_CACHE // len(iterations), 1)):
            return np.vstack(
                [self.uniform(steps[first : first + rows], iterations) for first in range(0, len(steps), rows)]
            )
        high, low = threefry(self.key, steps.astype("uint32")[:, None], iterations.astype("uint32"))
        value = (high.astype(float) + ((low >> 12).astype(float) + 0.5) * 2.0**-20) * 2.0**-32
        return namespace(value).minimum(value, 1 - np.finfo(value.dtype).epsneg)

    def normal(self, steps: Int[Values, " steps"], iterations: Int[Values, " width"]) -> Float[Values, "steps width"]:
        return normal_quantile(self.uniform(steps, iterations))

    def pick(self, weights: Float[Values, " options"], iterations: Int[Values, " width"]) -> Int[Values, " width"]:
        """An option for each iteration. Golden-ratio steps keep any run of iterations in proportion to the weights."""
        position = (self.key[:1] + iterations.astype("uint32") * _GOLDEN).astype(float) * 2.0**-32
        xp = namespace(position)
        edges = xp.cumsum(weights)
        return xp.searchsorted(edges[:-1] / edges[-1], position, side="right")
