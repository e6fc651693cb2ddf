"""Array operations in their forms for a kernel."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfish._engine import programs
from jaxfish._numerics.arrays import decay


def test_decay_is_exp_to_rounding():
    rates = np.concatenate([[0], np.geomspace(1e-18, 699, 20_001)])
    with jax.enable_x64(True):
        values = np.asarray(jax.jit(decay, compiler_options=programs.cpu_options())(rates))
        assert jax.grad(decay)(jnp.array(0.3)) == pytest.approx(-np.exp(-0.3), rel=1e-15)
        assert decay(jnp.array(np.inf)) < 1e-300
        assert np.isnan(decay(jnp.array(np.nan)))
    assert values[0] == 1
    assert np.all(np.abs(values / np.exp(-rates) - 1) < 1e-15 * (1 + rates))
