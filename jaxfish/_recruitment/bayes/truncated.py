"""Any distribution of one number, cut to a range. NumPyro's own truncation takes only a few."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpyro.distributions import Distribution, constraints

from jaxfish._numerics.arrays import Values

_GRID = np.linspace(-30, 30, 60_001)  # the logits of the shares of the range that are integrated
_QUANTILES = 2049


class Truncated(Distribution):
    """The part of `base` between `low` and `high`.

    Attributes:
        log_mass: The log of the probability that `base` gives to that range.
        quantiles: Its own, at evenly spaced levels. Draws are interpolated between them.
    """

    pytree_data_fields = ("base", "low", "high", "log_mass", "quantiles")

    def __init__(self, base: Distribution, low: float, high: float) -> None:
        self.base = base
        self.low = max(low, float(getattr(base.support, "lower_bound", low)))
        self.high = max(min(high, float(getattr(base.support, "upper_bound", high))), self.low)
        values = self.low + (self.high - self.low) / (1 + np.exp(-_GRID))
        with jax.enable_x64(True), jax.ensure_compile_time_eval():
            log_density = np.asarray(jax.jit(base.log_prob)((values[1:] + values[:-1]) / 2))
        density = np.nan_to_num(np.exp(log_density), posinf=0)
        masses = np.cumsum(np.append(0, density * np.diff(values)))
        self.log_mass = np.log(max(masses[-1], 1e-300))
        levels = np.linspace(1e-9, 1 - 1e-9, _QUANTILES)
        self.quantiles = np.interp(levels * masses[-1], masses, values)
        super().__init__()

    @property
    def support(self) -> constraints.Constraint:
        return constraints.interval(self.low, self.high)

    def log_prob(self, value: Values, intermediates: object = None) -> Array:
        return jnp.asarray(self.base.log_prob(value) - self.log_mass)

    def sample(self, key: Values, sample_shape: tuple[int, ...] = ()) -> Array:
        levels = jax.random.uniform(key, sample_shape)
        return jnp.interp(levels, jnp.linspace(0, 1, _QUANTILES), jnp.asarray(self.quantiles))
