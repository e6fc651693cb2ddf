"""The searches for roots and minima."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxfish._numerics import search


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
