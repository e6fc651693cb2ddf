"""Minimises many small functions side by side, by BFGS.

Each round evaluates one trial of every unfinished problem, so a problem that is done costs nothing
more. SciPy takes one problem at a time, and optax under `vmap` makes all wait for the slowest.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

Positions: TypeAlias = Float[np.ndarray, "problems size"]
Heights: TypeAlias = Float[np.ndarray, " problems"]
Chosen: TypeAlias = Int[np.ndarray, " problems"]
# From positions, and the numbers of the problems that they belong to, to values and gradients.
Evaluate: TypeAlias = Callable[[Positions, Chosen], tuple[Heights, Positions]]

_MOST_ROUNDS = 3000
_LONGEST_STEP = 1.0  # along any axis, so that no step leaps over a valley onto a plateau
_SHORTEST_STEP = 1e-11
_LEAST_GAIN = 1e-4  # as a share of what the slope promises
_ROUNDING = 1e-12  # of a value
_FLAT = 1e-10  # a gradient, beside a value of 0
_FLAT_PER_VALUE = 1e-9
_SHORTENING = 0.3
_LENGTHENING = 3.0


class Minima(NamedTuple):
    """Where each search ended. One that could not start has a value of infinity."""

    position: Positions
    value: Heights
    has_converged: Bool[np.ndarray, " problems"]


def minimise(evaluate: Evaluate, starts: Positions) -> Minima:
    """Go downhill from each start, to a point that is flat or is the bottom of a kink."""
    search = _Search(evaluate, starts)
    for _ in range(_MOST_ROUNDS):
        unfinished = np.flatnonzero(~search.is_done)
        if not len(unfinished):
            break
        search.try_steps(unfinished)
    has_converged = search.is_done & np.isfinite(search.value)
    return Minima(search.position, search.value, has_converged)


class _Search:
    """The state of all the problems.

    Attributes:
        inverse_hessian: The estimate of each problem.
        shortening: What the next step is multiplied by, after any that were refused.
        stalled_at: The value at which the steps last shrank to nothing.
    """

    def __init__(self, evaluate: Evaluate, starts: Positions) -> None:
        count, size = starts.shape
        self._evaluate = evaluate
        self.position = starts.astype(float)
        self.value, self.gradient = self._finite_at(self.position, np.arange(count))
        self.inverse_hessian = np.tile(np.eye(size), (count, 1, 1))
        self.shortening = np.ones(count)
        self.stalled_at = np.full(count, np.inf)
        self.is_done = _is_flat(self.value, self.gradient)

    def try_steps(self, chosen: Chosen) -> None:
        """Take each step that gains enough, and shorten the others."""
        step = self._next_step(chosen)
        value, gradient = self._finite_at(self.position[chosen] + step, chosen)
        rise = value - self.value[chosen]
        slope = (self.gradient[chosen] * step).sum(axis=1)
        # Near the bottom, rounding hides the gain, but the slope still shows it.
        is_level = rise <= _ROUNDING * np.abs(self.value[chosen])
        is_less_steep = np.abs((gradient * step).sum(axis=1)) < -0.9 * slope
        is_taken = (rise < _LEAST_GAIN * slope) | (is_level & is_less_steep)

        self._move(chosen[is_taken], step[is_taken], value[is_taken], gradient[is_taken])
        self.shortening[chosen[~is_taken]] *= _SHORTENING
        self._restart(chosen[np.abs(step).max(axis=1) < _SHORTEST_STEP])

    def _finite_at(self, positions: Positions, chosen: Chosen) -> tuple[Heights, Positions]:
        value, gradient = self._evaluate(positions, chosen)
        is_finite = np.isfinite(value) & np.isfinite(gradient).all(axis=1)
        return np.where(is_finite, value, np.inf), np.where(is_finite[:, None], gradient, 0)

    def _next_step(self, chosen: Chosen) -> Positions:
        step = -np.einsum("pij,pj->pi", self.inverse_hessian[chosen], self.gradient[chosen])
        excess = np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1)
        return step * (self.shortening[chosen] / excess)[:, None]

    def _move(self, chosen: Chosen, step: Positions, value: Heights, gradient: Positions) -> None:
        change = gradient - self.gradient[chosen]
        self.inverse_hessian[chosen] = _updated(self.inverse_hessian[chosen], step, change)
        self.position[chosen] += step
        self.value[chosen] = value
        self.gradient[chosen] = gradient
        self.shortening[chosen] = 1
        self.is_done[chosen] = _is_flat(value, gradient)

    def _restart(self, chosen: Chosen) -> None:
        """Forget the curvature where the steps have stalled. If that gained nothing before, end."""
        gain = self.stalled_at[chosen] - self.value[chosen]
        self.is_done[chosen] |= gain <= _FLAT_PER_VALUE * np.abs(self.value[chosen])
        self.stalled_at[chosen] = self.value[chosen]
        self.inverse_hessian[chosen] = np.eye(self.position.shape[1])
        self.shortening[chosen] = 1


def _is_flat(value: Heights, gradient: Positions) -> Bool[np.ndarray, " problems"]:
    return np.abs(gradient).max(axis=1) <= _FLAT + _FLAT_PER_VALUE * np.abs(value)


def _updated(
    inverse_hessian: Float[np.ndarray, "problems size size"], step: Positions, change: Positions
) -> Float[np.ndarray, "problems size size"]:
    """The BFGS update. Where the function curves down instead, the next step is made longer."""
    curvature = (step * change).sum(axis=1)[:, None, None]
    curves_up = curvature > 0
    curvature = np.where(curves_up, curvature, 1)
    left = np.eye(step.shape[1]) - step[:, :, None] * change[:, None] / curvature
    updated = left @ inverse_hessian @ left.mT + step[:, :, None] * step[:, None] / curvature
    is_bounded = np.abs(inverse_hessian).max(axis=(1, 2), keepdims=True) < 1 / _FLAT**2
    return np.where(curves_up, updated, inverse_hessian * np.where(is_bounded, _LENGTHENING, 1))
