"""Solves an equation in every lane of a kernel at once, differentiably.

A lane is one position along the last axis, which holds the iterations. The gradient of a solution
comes from its equation, and not from the steps that found it.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfish._numerics.arrays import once, rounding

Lanes: TypeAlias = Float[Array, " width"]
LaneFunction: TypeAlias = Callable[[Lanes], Lanes]  # each lane's result depends on that lane alone

# Halley's method ends after a relative step below this. The error left is about its cube, and so
# below 1e-10.
_LAST_HALLEY_STEP = 2e-4
_MOST_HALLEY_STEPS = 100
_FUSED_STEPS = 4  # of a fixed number, which share one pass over the memory
_SETTLED_CHANGE = 0.05  # of a fixed point, as a share of `rounding`
_MOST_REPEATS = 1000


def solve_concave(
    function: LaneFunction,
    target: Lanes,
    guess: Lanes,
    active: Bool[Array, " width"],
    steps: int | None = None,
) -> Lanes:
    """Find the x >= 0 at which a rising, concave function meets its target, by Halley's method.

    Lanes that are not active keep their guess. With `steps`, it takes so many, whether or not they
    are enough: the caller then has to check the result.
    """

    def residual(x: Lanes) -> Lanes:
        return jnp.where(active, function(x) - target, x - guess)

    def solve(residual: LaneFunction, start: Lanes) -> Lanes:
        def step(x: Lanes) -> tuple[Lanes, Array]:
            moved = jnp.where(active, _halley_step(residual, x), x)
            return moved, jnp.any(jnp.abs(moved - x) > _LAST_HALLEY_STEP * x)

        if steps is not None:
            return jax.lax.fori_loop(0, steps, lambda _, x: step(x)[0], start, unroll=_FUSED_STEPS)
        return _repeat(step, start, jnp.any(active), _MOST_HALLEY_STEPS)

    return _differentiable_root(residual, guess, solve)


def _halley_step(residual: LaneFunction, x: Lanes) -> Lanes:
    """The next x. It is at least a quarter of this one, and so stays positive."""

    def value_and_slope(x: Lanes) -> tuple[Lanes, Lanes]:
        return jax.jvp(residual, (x,), (jnp.ones_like(x),))

    (value, slope), (_, curvature) = jax.jvp(value_and_slope, (x,), (jnp.ones_like(x),))
    halley_slope = slope - value * curvature / (2 * slope)
    # The step is held within a factor of two of Newton's, which cannot crawl where the function
    # is flat.
    change = value / jnp.clip(halley_slope, slope / 2, 2 * slope)
    return once(jnp.where(x - change > x / 4, x - change, x / 4))


def fixed_point(function: LaneFunction, start: Lanes) -> Lanes:
    """Find the x = function(x) that repeating the function reaches from `start`."""

    def residual(x: Lanes) -> Lanes:
        return function(x) - x

    def solve(residual: LaneFunction, start: Lanes) -> Lanes:
        def step(x: Lanes) -> tuple[Lanes, Array]:
            change = residual(x)
            return x + change, jnp.any(jnp.abs(change) > rounding(x) * _SETTLED_CHANGE * x)

        return _repeat(step, start, jnp.array(True), _MOST_REPEATS)

    return _differentiable_root(residual, start, solve)


class _SolverState(NamedTuple):
    """What one step of `_repeat` hands to the next."""

    x: Lanes
    goes_on: Bool[Array, ""]
    steps: Int[Array, ""]


def _repeat(
    step: Callable[[Lanes], tuple[Lanes, Array]], start: Lanes, is_needed: Array, most_steps: int
) -> Lanes:
    """Repeat a step, which returns the next x and whether to go on. Take none unless needed."""

    def goes_on(state: _SolverState) -> Array:
        return state.goes_on & (state.steps < most_steps)

    def advance(state: _SolverState) -> _SolverState:
        return _SolverState(*step(state.x), state.steps + 1)

    return jax.lax.while_loop(goes_on, advance, _SolverState(start, is_needed, jnp.array(0))).x


def _differentiable_root(
    residual: LaneFunction, guess: Lanes, solve: Callable[[LaneFunction, Lanes], Lanes]
) -> Lanes:
    """Call `solve(residual, guess)`, and differentiate its root by the implicit function rule."""

    def solve_linear(linear: LaneFunction, target: Lanes) -> Lanes:
        return target / linear(jnp.ones_like(target))  # the lanes are independent

    return jax.lax.custom_root(residual, guess, solve, solve_linear)
