from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.extend.random import threefry2x32_p
from scipy import stats

from jaxfish._engine import compute, grid, programs
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import SummaryRequest
from jaxfish._numerics import search
from jaxfish._numerics.arrays import decay
from jaxfish._numerics.random import RandomStream, threefry


def normals(stream, iterations):
    return stream.normal(np.arange(3), iterations)


def scaled(cell, draws, record):
    return [
        record(
            {"x": cell * draws[0] + 1e6, "constant": 0 * draws[0] + 0.1, "positive": draws[1] > 0}
        )
    ]


def drawn(iterations, width, seed=1, purpose="test"):
    settings = replace(compute.current(), tile_values=8 * width)
    draws = Draws(normals, RandomStream.of(seed, purpose), iterations, 1, 3, settings)
    return draws, np.concatenate([draws.tile(index) for index in range(len(draws.counts))], axis=1)[
        :, :iterations
    ]


def test_decay_is_exp_to_rounding():
    rates = np.concatenate([[0], np.geomspace(1e-18, 699, 20_001)])
    with jax.enable_x64(True):
        values = np.asarray(jax.jit(decay, compiler_options=programs.cpu_options())(rates))
        assert jax.grad(decay)(jnp.array(0.3)) == pytest.approx(-np.exp(-0.3), rel=1e-15)
        assert decay(jnp.array(np.inf)) < 1e-300
        assert np.isnan(decay(jnp.array(np.nan)))
    assert values[0] == 1
    assert np.all(np.abs(values / np.exp(-rates) - 1) < 1e-15 * (1 + rates))


def test_a_draw_depends_on_seed_purpose_step_and_iteration_alone():
    _, few = drawn(70, 32)
    np.testing.assert_allclose(drawn(500, 128)[1][:, :70], few, rtol=1e-14)
    assert not np.isclose(drawn(70, 32, seed=2)[1], few).any()
    assert not np.isclose(drawn(70, 32, purpose="other")[1], few).any()


def test_the_hash_is_jaxs_threefry_and_numpy_draws_what_a_kernel_would():
    stream, counters = (
        RandomStream.of(1, "test"),
        np.arange(200, dtype="uint32").reshape(2, -1) * 20_000_003,
    )
    np.testing.assert_array_equal(
        threefry(stream.key, *counters), threefry2x32_p.bind(*stream.key, *counters)
    )
    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.jit(normals)(stream, np.arange(70)), drawn(70, 32)[1], rtol=1e-13
        )


def test_draws_are_independent_standard_normals():
    _, values = drawn(100_000, 4096)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef([*values[:, 1:], values[0, :-1]]) - np.eye(4)).max() < 0.015


def test_options_are_picked_in_proportion():
    with jax.enable_x64(True):
        picked = RandomStream.of(3, "test").pick(jnp.array([0.2, 0.0, 0.5, 0.3]), jnp.arange(1000))
    np.testing.assert_allclose(np.bincount(picked), [200, 0, 500, 300], atol=3)


@given(st.integers(2, 300), st.sampled_from([32, 128]))
def test_summaries_are_numpys_whatever_the_tiles(iterations, width):
    draws, values = drawn(iterations, width)
    keep = SummaryRequest(quantiles=("x",), levels=(0, 0.05, 0.5, 1), values=("x",))
    for scale, cell in zip([1e-2, 3.0], grid.run(scaled, [1e-2, 3.0], draws, keep), strict=True):
        x = scale * values[0] + 1e6
        np.testing.assert_allclose(cell["x"].values, x, rtol=1e-15)
        np.testing.assert_allclose(cell["x"].quantiles, np.quantile(x, keep.levels), rtol=1e-14)
        assert cell["x"].mean == pytest.approx(x.mean(), rel=1e-14)
        assert cell["x"].se == pytest.approx(stats.sem(x), rel=1e-6)
        assert cell["positive"].mean == (values[1] > 0).mean()
        assert (cell["constant"].mean, cell["constant"].se) == (0.1, 0)


@given(
    st.lists(st.floats(-5, 5), min_size=1, max_size=6),
    st.sampled_from([np.tanh, np.sign, np.cbrt, np.sinh]),
)
def test_roots_are_found_even_at_a_jump(roots, shape):
    roots = np.array(roots)
    found = search.falling_root(
        lambda x, which: shape(roots[which] - x), np.zeros(len(roots)), 0.1, 8, 1e-9
    )
    np.testing.assert_allclose(found, roots, atol=2e-9)


def test_a_missing_root_is_nan_not_a_bound():
    assert np.isnan(search.falling_root(lambda x, _: np.exp(-x), np.zeros(1), 0.1, 8, 1e-9)).all()


def test_the_lowest_of_many_valleys_is_found_on_a_grid_with_repeats():
    def wavy(x):
        return np.cos(9 * x) + (x - 2) ** 2 / 50

    position, _ = search.least(
        *search.global_minimum(wavy, np.repeat(np.linspace(0, 6, 60), 2), valleys=3, steps=40)
    )
    dense = np.linspace(0, 6, 600_001)
    assert position == pytest.approx(dense[wavy(dense).argmin()], abs=1e-5)
