"""The minimiser of many problems."""

import numpy as np
from scipy.optimize import rosen, rosen_der

from jaxfish._numerics.quasi_newton import minimise


def test_each_problem_reaches_its_own_minimum():
    shifts = np.random.default_rng(0).normal(size=(30, 3))

    def evaluate(positions, chosen):
        moved = positions - shifts[chosen]
        return rosen(moved.T), np.array([rosen_der(each) for each in moved])

    minima = minimise(evaluate, np.zeros_like(shifts))
    assert minima.has_converged.all()
    np.testing.assert_allclose(minima.position, 1 + shifts, atol=1e-8)


def test_it_ends_at_a_kink_and_leaves_a_start_without_a_value():
    def evaluate(positions, _chosen):
        x = positions[:, 0]
        return np.where(x > 50, np.nan, 1 + np.abs(x - 0.3)), np.sign(positions - 0.3)

    minima = minimise(evaluate, np.array([[-7.0], [4.1], [60.0]]))
    assert minima.has_converged.tolist() == [True, True, False]
    np.testing.assert_allclose(minima.position[:2], 0.3, atol=1e-8)
