"""The gradient of a mean over iterations, by reverse mode: one pass serves all parameters."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, Int

from jaxfish._engine import compute
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Record, Recorder

Tree = TypeVar("Tree")

_COPIES = 4  # of a kernel's state that reverse mode works on at once, and at most stores each step


def undrawn(iterations: int, rows: int, steps: int) -> Draws:
    """Draws that are only the iterations' numbers, with room for reverse mode.

    They are for a kernel that draws for itself, because its draws depend on its parameters.

    Args:
        iterations: The number of iterations.
        rows: How many values one iteration has in the kernel's state.
        steps: How many steps the kernel takes.
    """
    return Draws(
        _iteration_numbers,
        source=None,
        iterations=iterations,
        rows=_COPIES * rows,
        steps=_COPIES * rows * steps,
        compute=compute.current().in_float64(),
    )


def _iteration_numbers(source: None, iterations: Int[Array, " width"]) -> Int[Array, " width"]:
    return iterations


def record_gradient(
    function: Callable[[Tree], Float[Array, " width"]], at: Tree, record: Recorder
) -> list[Record]:
    """Inside a kernel, record a function's "value" and the "gradient" of its mean.

    The gradient is with respect to the leaves of `at`, in the order of `in_a_row`.
    """

    def mean(parameters: Tree) -> tuple[Array, Array]:
        values = function(parameters)
        return record.mean(values), values

    gradient, values = jax.grad(mean, has_aux=True)(at)
    row, _ = ravel_pytree(gradient)
    # Every iteration records its tile's gradient, so that the tiles are weighted by their counts.
    by_iteration = jnp.outer(row, jnp.ones_like(values))
    return [record({"value": values}), jax.vmap(record)({"gradient": by_iteration})]


def in_a_row(tree: object) -> Float[np.ndarray, " parameters"]:
    """All the numbers of a pytree, in the order of a recorded gradient."""
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def like(tree: Tree, row: Float[np.ndarray, " parameters"]) -> Tree:
    """The numbers of a row in the form of a pytree. This is the reverse of `in_a_row`."""
    leaves, structure = jax.tree.flatten(tree)
    ends = np.cumsum([np.size(leaf) for leaf in leaves])
    pieces = np.split(row, ends[:-1])
    shaped = [piece.reshape(np.shape(leaf)) for piece, leaf in zip(pieces, leaves, strict=True)]
    return jax.tree.unflatten(structure, shaped)
