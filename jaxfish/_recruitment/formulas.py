"""The formulas of the built-in stock-recruitment curves, for NumPy and JAX alike."""

from jaxfish._numerics.arrays import Values, namespace

_LEAST_BASE = 1e-30  # of a power, which has no gradient at 0


def hockey_stick(ssb: Values, a: Values, b: Values) -> Values:
    """a min(S, b)."""
    return a * namespace(ssb, b).minimum(ssb, b)


def smooth_hockey_stick(ssb: Values, a: Values, b: Values, smoothness: Values) -> Values:
    """a/2 [S + sqrt(b^2 + g^2/4) - sqrt((S - b)^2 + g^2/4)], with g = smoothness x b.

    This is the curve of Mesnil and Rochet (2010). The difference of the roots is written as a
    quotient, which stays accurate when S is far below b.
    """
    sqrt = namespace(ssb, b, smoothness).sqrt
    share = ssb * (1 / b)
    bend = smoothness**2 / 4
    return a / 2 * ssb * (1 + (2 - share) / (sqrt(1 + bend) + sqrt((share - 1) ** 2 + bend)))


def beverton_holt(ssb: Values, a: Values, b: Values) -> Values:
    """a S / (1 + b S)."""
    return a * ssb / (1 + b * ssb)


def ricker(ssb: Values, a: Values, b: Values) -> Values:
    """a S exp(-b S)."""
    return a * ssb * namespace(ssb, b).exp(-b * ssb)


def shepherd(ssb: Values, a: Values, b: Values, shape: Values) -> Values:
    """a S / (1 + (b S)^g), where g is the shape."""
    return a * ssb / (1 + _power(b * ssb, shape))


def cushing(ssb: Values, a: Values, b: Values) -> Values:
    """a S^b."""
    return a * _power(ssb, b) * (ssb > 0)


def bent_hockey_stick(ssb: Values, a: Values, b: Values, shape: Values) -> Values:
    """a b (S/b)^(1 - (S/b)^g) below b, and a b above it, where g is the shape."""
    share = namespace(ssb, b).minimum(ssb / b, 1)
    return a * b * share * _power(share, -_power(share, shape))


def constant(ssb: Values, a: Values, b: Values) -> Values:
    """a, whatever the SSB. There is no b."""
    return a + 0 * ssb


def _power(base: Values, exponent: Values) -> Values:
    return namespace(base, exponent).maximum(base, _LEAST_BASE) ** exponent
