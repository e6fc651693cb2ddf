"""Means, standard errors and quantiles over iterations, gathered tile by tile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._engine.arrays import Values
from jaxfish._engine.pytree import Pytree, static


@dataclass(frozen=True)
class Summary:
    """One quantity over all iterations. The mean of a true-or-false quantity is its probability."""

    mean: np.ndarray
    se: np.ndarray  # the Monte Carlo standard error of the mean
    quantiles: np.ndarray | None = None  # with the levels on the first axis
    values: np.ndarray | None = None  # with the iterations on the last axis
    between: np.ndarray | None = None  # the share of the variance that lies between groups of iterations


class Record(Pytree):
    """Some quantities of one tile. In a loop, records stack up along leading axes."""

    names: tuple[str, ...] = static()
    sums: Float[Values, "... 3 names"]  # the first value; the sums of the differences from it, and of their squares
    kept: dict[str, Float[Values, "... width"]]

    @classmethod
    def of(cls, values: Mapping[str, Float[Array, " width"]], count: Array, kept: Sequence[str]) -> "Record":
        """Sum the first `count` values of each quantity.

        Measuring from the first value keeps a small variance accurate, and makes that of a constant exactly zero.
        """
        numbers = [value.astype(float) for value in values.values()]
        counted = jnp.arange(len(numbers[0])) < count
        first = [0.0 if value.dtype == bool else value[0] for value in values.values()]
        differences = [jnp.where(counted, number - origin, 0.0) for number, origin in zip(numbers, first, strict=True)]
        terms = differences + [difference**2 for difference in differences]
        sums = jax.lax.reduce(terms, [0.0] * len(terms), _add, (0,))  # one pass for all
        whole = {name: values[name] for name in kept if name in values}
        return cls(tuple(values), jnp.array([*first, *sums]).reshape(3, -1), whole)


def _add(left: Sequence[Array], right: Sequence[Array]) -> list[Array]:
    return [x + y for x, y in zip(left, right, strict=True)]


def merge_tiles(sums: Float[np.ndarray, "tiles ... 3 names"], counts: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and its standard error, from each tile's sums and its number of iterations."""
    first, linear, square = np.moveaxis(sums.astype(float), -2, 0)
    count, n = np.reshape(counts, (-1,) + (1,) * (first.ndim - 1)), sum(counts)
    shift = first - first[0]
    excess = (linear + count * shift).sum(axis=0) / n
    spread = (square - linear**2 / count + count * (shift + linear / count - excess) ** 2).sum(axis=0)
    return first[0] + excess, np.sqrt(np.maximum(spread, 0) / (n * max(n - 1, 1)))


def quantiles(ordered: Float[Values, "... iterations"], levels: Sequence[float]) -> Float[Values, "levels ..."]:
    """Quantiles of sorted values, interpolated linearly."""
    position = np.multiply(levels, ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return np.moveaxis(below + (above - below) * (position % 1), -1, 0)


def share_between(values: Float[np.ndarray, "rows iterations"], groups: np.ndarray) -> Float[np.ndarray, " rows"]:
    """The share of each row's variance that lies between groups, by a one-way analysis of variance.

    It is 0 for a constant, and NaN unless there are two groups and more iterations than groups.
    """
    counts = np.bincount(groups)
    used, n = counts > 0, len(groups)
    if not 1 < (k := used.sum()) < n:
        return np.full(len(values), np.nan)
    centred = values - values[:, :1]
    sums = np.array([np.bincount(groups, row) for row in centred])[:, used]
    explained, correction = (sums**2 / counts[used]).sum(axis=1), sums.sum(axis=1) ** 2 / n
    within = np.maximum(np.einsum("ij,ij->i", centred, centred) - explained, 0) / (n - k)
    between = np.maximum((explained - correction) / (k - 1) - within, 0) * (k - 1) / (n - counts @ counts / n)
    return between / np.maximum(between + within, 1e-300)
