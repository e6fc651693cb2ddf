"""The random streams."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import threefry2x32_p
from scipy import stats

from jaxfish._numerics.random import RandomStream, threefry


def normals(stream, iterations):
    return stream.normal(np.arange(3), iterations)


def test_the_hash_is_jaxs_threefry_and_numpy_draws_what_a_kernel_would():
    stream = RandomStream.of(1, "test")
    counters = np.arange(200, dtype="uint32").reshape(2, -1) * 20_000_003
    np.testing.assert_array_equal(
        threefry(stream.key, *counters), threefry2x32_p.bind(*stream.key, *counters)
    )
    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.jit(normals)(stream, np.arange(70)), normals(stream, np.arange(70)), rtol=1e-13
        )


def test_draws_are_independent_standard_normals():
    values = normals(RandomStream.of(1, "test"), np.arange(100_000))
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef([*values[:, 1:], values[0, :-1]]) - np.eye(4)).max() < 0.015


def test_options_are_picked_in_proportion():
    with jax.enable_x64(True):
        picked = RandomStream.of(3, "test").pick(jnp.array([0.2, 0.0, 0.5, 0.3]), jnp.arange(1000))
    np.testing.assert_allclose(np.bincount(picked), [200, 0, 500, 300], atol=3)
