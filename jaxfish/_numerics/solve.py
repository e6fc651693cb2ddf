"""Solves an equation in every lane of a kernel at once, differentiably."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._numerics.arrays import once, rounding

_LAST_STEP = 2e-4  # the error left is about the cube of the last relative step: below 1e-10
_MOST_STEPS = 100
_SETTLED, _MOST_REPEATS = 0.05, 1000


def solve_concave(
    function: Callable[[Array], Array],
    target: Float[Array, " width"],
    guess: Float[Array, " width"],
    active: Bool[Array, " width"],
) -> Float[Array, " width"]:
    """The x >= 0 at which a rising, concave function meets its target. Lanes that are not active keep their guess.

    Halley's method. Its gradient comes from the equation, not from the steps.
    """

    def residual(x: Array) -> Array:
        return jnp.where(active, function(x) - target, x - guess)

    def solve(residual: Callable[[Array], Array], start: Array) -> Array:
        def with_slope(x: Array) -> tuple[Array, Array]:
            return jax.jvp(residual, (x,), (jnp.ones_like(x),))

        def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            x, _, count = state
            (value, slope), (_, bend) = jax.jvp(with_slope, (x,), (jnp.ones_like(x),))
            # Held within a factor of two of Newton's step, which cannot crawl where the function is flat.
            change = value / jnp.clip(slope - value * bend / (2 * slope), slope / 2, 2 * slope)
            moved = once(jnp.where(x - change > x / 4, x - change, x / 4))
            moved = jnp.where(active, moved, x)
            return moved, jnp.any(jnp.abs(moved - x) > _LAST_STEP * x), count + 1

        return _repeat(step, start, jnp.any(active), _MOST_STEPS)

    return _root(residual, guess, solve)


def fixed_point(function: Callable[[Array], Array], start: Float[Array, " width"]) -> Float[Array, " width"]:
    """The x = function(x) that repeating the function reaches, lane by lane."""

    def solve(residual: Callable[[Array], Array], start: Array) -> Array:
        def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            x, _, count = state
            change = residual(x)
            return x + change, jnp.any(jnp.abs(change) > rounding(x) * _SETTLED * x), count + 1

        return _repeat(step, start, jnp.array(True), _MOST_REPEATS)

    return _root(lambda x: function(x) - x, start, solve)


def _repeat(step: Callable[[Any], Any], start: Array, going: Array, most: int) -> Array:
    """`step` takes and returns x, whether to go on, and the count of steps."""
    return jax.lax.while_loop(lambda state: state[1] & (state[2] < most), step, (start, going, jnp.array(0)))[0]


def _root(residual: Callable[[Array], Array], guess: Array, solve: Callable[..., Array]) -> Array:
    return jax.lax.custom_root(residual, guess, solve, lambda linear, y: y / linear(jnp.ones_like(y)))
