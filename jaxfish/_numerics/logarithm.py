"""A logarithm that XLA can run in full vectors. On a CPU, its own takes a float64 at a time."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._numerics.arrays import Values, is_fusing, namespace, once

_MANTISSA_BITS = 52
_ROOT_OF_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_TERMS = 10  # of the series, after which the next is below a float64's rounding


def log(values: Values) -> Values:
    """The natural logarithm of normal, positive numbers, to within a few roundings."""
    xp = namespace(values)
    if xp is np or values.dtype != np.float64 or is_fusing():
        return xp.log(values)
    return once(_in_vectors(values))  # in one loop with what reads it, it is not vectorised


@jax.custom_jvp
def _in_vectors(values: Array) -> Array:
    """With x = m 2^e and m near 1, log x = e log 2 + 2 artanh((m - 1) / (m + 1))."""
    bits = jax.lax.bitcast_convert_type(values, jnp.int64)
    exponent = (bits - _ROOT_OF_HALF) >> _MANTISSA_BITS
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << _MANTISSA_BITS), jnp.float64)
    # Not every CPU can convert whole numbers of 64 bits in vectors. Adding and taking off 2^52
    # would do too, but the compiler may reorder sums, and then loses the digits.
    power = exponent.astype(jnp.int32).astype(jnp.float64)

    ratio = (mantissa - 1) / (mantissa + 1)
    series = jnp.full_like(ratio, 1 / (2 * _TERMS - 1))
    for term in reversed(range(_TERMS - 1)):
        series = series * ratio**2 + 1 / (2 * term + 1)
    return jnp.where(jnp.isnan(values), values, power * math.log(2) + 2 * ratio * series)


_in_vectors.defjvps(lambda tangent, _, values: tangent / values)
