"""Common random numbers.

A draw is a hash of the seed, its purpose, the iteration and the step, and of nothing else. So it is
the same whatever the number of iterations, however the work is cut up, and whatever else is run.

The hash is Threefry-2x32, and a test holds it to JAX's. It is written out here so that NumPy can
run it too: JAX's needs compiling for each shape, and NumPy's own generators cannot run in a kernel.
"""

import functools
import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int, UInt32

from jaxfish._base import checks, limits
from jaxfish._numerics.arrays import Values, is_fusing, namespace, once
from jaxfish._numerics.pytree import Pytree

_GOLDEN_STEP = np.uint32(0x9E3779B9)  # 2^32 / the golden ratio
_VALUES_IN_CACHE = 2**16  # NumPy draws this many at once, so that they stay in a core's cache
_MOST_REMEMBERED = 32  # arrays of draws
_rememberers: list[None] = []  # an entry for each block of `remembering` that is open

# Threefry's constants. It has five blocks of four rounds, which take these rotations in turn.
_BLOCKS = 5
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_KEY_PARITY = np.uint32(0x1BD11BDA)


def threefry(
    key: UInt32[Values, "2"], left: UInt32[Values, "..."], right: UInt32[Values, "..."]
) -> tuple[Values, Values]:
    """Hash pairs of 32-bit counters into pairs of 32 random bits.

    See Salmon et al. 2011, "Parallel random numbers: as easy as 1, 2, 3".
    """
    keys = (key[:1], key[1:], key[:1] ^ key[1:] ^ _KEY_PARITY)
    # Both get the whole shape, so that NumPy can work in place from here on.
    left, right = left + keys[0] + 0 * right, right + keys[1] + 0 * left
    for block in range(1, _BLOCKS + 1):
        for bits in _ROTATIONS[(block - 1) % 2]:
            left += right
            wrapped = right >> (32 - bits)
            right <<= bits
            right |= wrapped
            right ^= left
        left += keys[block % 3]
        right += keys[(block + 1) % 3] + block
    return left, right


def normal_quantile(probability: Values) -> Values:
    """The inverse of the standard normal distribution function."""
    if namespace(probability) is np:
        from scipy.special import ndtri

        return ndtri(probability)
    if not is_fusing():
        return jax.scipy.special.ndtri(once(probability))
    # On a GPU, `ndtri` takes 16 times the memory. The two differ by under 1e-11 up to 4.7 sd.
    above_minus_one = np.finfo(probability.dtype).epsneg - 1  # a float32 may round down to -1
    return math.sqrt(2) * jax.lax.erf_inv(jnp.maximum(2 * probability - 1, above_minus_one))


@contextmanager
def remembering() -> Iterator[None]:
    """During the block, NumPy keeps its latest draws, for runs that all ask for the same.

    It holds for all threads, and changes no number.
    """
    _rememberers.append(None)
    try:
        yield
    finally:
        _rememberers.pop()
        _remembered.cache_clear()


@functools.lru_cache(maxsize=_MOST_REMEMBERED)
def _remembered(draw: Callable[..., Values], *arrays: bytes) -> np.ndarray:
    key, steps, iterations = (np.frombuffer(each, "uint32") for each in arrays)
    return _in_blocks(functools.partial(draw, key), steps, iterations)


def _drawn(draw: Callable[..., Values], key: Values, steps: Values, iterations: Values) -> Values:
    if not _rememberers or namespace(key, steps, iterations) is not np:
        return _in_blocks(functools.partial(draw, key), steps, iterations)
    arrays = (each.astype("uint32").tobytes() for each in (key, steps, iterations))
    return _remembered(draw, *arrays).copy()


def _uniform(key: Values, steps: Values, iterations: Values) -> Values:
    high, low = threefry(key, steps.astype("uint32")[:, None], iterations.astype("uint32"))
    # All 32 high bits and 20 of the low ones fill a float64. The half keeps it above 0.
    value = (low >> 12).astype(float)
    value += 0.5
    value *= 2.0**-20
    value += high.astype(float)
    value *= 2.0**-32
    if value.dtype == np.float64:
        return value
    below_one = 1 - np.finfo(value.dtype).epsneg  # a float32 may round up to 1
    return namespace(value).minimum(value, below_one)


def _normal(key: Values, steps: Values, iterations: Values) -> Values:
    return normal_quantile(_uniform(key, steps, iterations))


def _in_blocks(
    draw: Callable[[Values, Values], Values], steps: Values, iterations: Values
) -> Values:
    """Give `draw(steps, iterations)`. NumPy takes a few steps at a time."""
    if namespace(steps, iterations) is not np:
        return draw(steps, iterations)
    rows = max(_VALUES_IN_CACHE // max(len(iterations), 1), 1)
    drawn = np.empty((len(steps), len(iterations)))
    for first in range(0, len(steps), rows):
        drawn[first : first + rows] = draw(steps[first : first + rows], iterations)
    return drawn


class RandomStream(Pytree):
    """The random numbers of one seed and one purpose, addressed by step and iteration.

    A step is usually a year. The methods compute with JAX if they are given JAX's arrays.
    """

    key: UInt32[Values, "2"]

    @classmethod
    def of(cls, seed: int, purpose: str) -> "RandomStream":
        """The stream of a user's seed. Streams for different purposes are independent."""
        seed = checks.integer(seed, "seed", at_least=0, at_most=limits.SEED)
        digest = hashlib.sha256(f"{seed} {purpose}".encode()).digest()
        return cls(np.frombuffer(digest[:8], dtype="<u4"))

    def uniform(
        self, steps: Int[Values, " steps"], iterations: Int[Values, " width"]
    ) -> Float[Values, "steps width"]:
        """Uniform draws between 0 and 1, which are never exactly either."""
        return _drawn(_uniform, self.key, steps, iterations)

    def normal(
        self, steps: Int[Values, " steps"], iterations: Int[Values, " width"]
    ) -> Float[Values, "steps width"]:
        """Standard normal draws."""
        return _drawn(_normal, self.key, steps, iterations)

    def pick(
        self, weights: Float[Values, " options"], iterations: Int[Values, " width"]
    ) -> Int[Values, " width"]:
        """The number of an option for each iteration, in proportion to the weights.

        The iterations go round a circle in steps of the golden ratio, which keeps the proportions
        close in any run of them.
        """
        wrapped = self.key[:1] + iterations.astype("uint32") * _GOLDEN_STEP
        position = wrapped.astype(float) * 2.0**-32
        xp = namespace(position)
        edges = xp.cumsum(weights)
        return xp.searchsorted(edges[:-1] / edges[-1], position, side="right")
