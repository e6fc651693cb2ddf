"""The gradient of a mean over iterations, by reverse mode: one pass serves any number of parameters."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, Int

from jaxfish._engine import compute
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.arrays import Values

_COPIES = 4  # of a kernel's state that reverse mode works on at once, and at most stores for each step


def _numbers(source: None, iterations: Int[Values, " width"]) -> Int[Values, " width"]:
    return iterations


def undrawn(iterations: int, rows: int, steps: int) -> Draws:
    """Only the iterations' numbers, for a kernel that draws for itself because its draws depend on its parameters."""
    return Draws(_numbers, None, iterations, _COPIES * rows, _COPIES * rows * steps, compute.current().in_float64())


def record_gradient(function: Callable[[Any], Float[Array, " width"]], at: Any, record: Recorder) -> list[Record]:
    """Record the function's "value", and the "gradient" of its mean with respect to the leaves of `at`, in a row."""

    def mean(parameters: Any) -> tuple[Array, Array]:
        values = function(parameters)
        return record.mean(values), values

    gradient, values = jax.grad(mean, has_aux=True)(at)
    of_each = jnp.outer(ravel_pytree(gradient)[0], jnp.ones_like(values))
    return [record({"value": values}), jax.vmap(record)({"gradient": of_each})]


def in_a_row(tree: Any) -> np.ndarray:
    """In the order of a recorded gradient."""
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def like(tree: Any, row: np.ndarray) -> Any:
    """The reverse of `in_a_row`."""
    leaves, structure = jax.tree.flatten(tree)
    parts = np.split(row, np.cumsum([np.size(leaf) for leaf in leaves])[:-1])
    return jax.tree.unflatten(structure, map(np.reshape, parts, map(np.shape, leaves)))
