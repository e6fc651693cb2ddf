"""Draws and summaries do not depend on the tiles."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import SummaryRequest
from jaxfish._numerics.random import RandomStream


def normals(stream, iterations):
    return stream.normal(np.arange(3), iterations)


def scaled(cell, draws, record):
    values = {"x": cell * draws[0] + 1e6, "constant": 0 * draws[0] + 0.1, "positive": draws[1] > 0}
    return [record(values)]


def drawn(iterations, width, seed=1, purpose="test"):
    settings = replace(compute.current(), tile_values=8 * width)
    draws = Draws(normals, RandomStream.of(seed, purpose), iterations, 1, 3, settings)
    tiles = [draws.tile(index) for index in range(len(draws.counts))]
    return draws, np.concatenate(tiles, axis=1)[:, :iterations]


def test_a_draw_depends_on_seed_purpose_step_and_iteration_alone():
    _, few = drawn(70, 32)
    np.testing.assert_allclose(drawn(500, 128)[1][:, :70], few, rtol=1e-14)
    assert not np.isclose(drawn(70, 32, seed=2)[1], few).any()
    assert not np.isclose(drawn(70, 32, purpose="other")[1], few).any()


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
