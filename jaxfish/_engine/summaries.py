"""Means, standard errors and quantiles over iterations, gathered part by part.

A part is what a mapping makes of one cell and one chunk of its iterations, as named arrays:

    counts          the iterations of each of its tiles
    sums NAME ...   each tile's `Record.sums`
    values NAME     every iteration's value
    quantiles NAME  if the chunk has all the iterations; or else
    windows NAME    the sorted values at the ranks in `spans`
    grouped NAME    the sums of the differences from `origin NAME` by group, of which `members` has the sizes
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._engine.packing import Arrays
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.order import REACH, merged_quantiles
from jaxfish._numerics.pytree import Pytree, static


@dataclass(frozen=True)
class Summary:
    """One quantity over all iterations. The mean of a true-or-false quantity is its probability."""

    mean: np.ndarray
    se: np.ndarray  # the Monte Carlo standard error of the mean
    quantiles: np.ndarray | None = None  # with the levels on the first axis
    values: np.ndarray | None = None  # with the iterations on the last axis
    between: np.ndarray | None = None  # the share of the variance that lies between groups of iterations


def with_variances(summaries: Mapping[str, Summary], variances: Mapping[str, np.ndarray]) -> dict[str, Summary]:
    """With these, from another source of error, added to the squares of their standard errors."""
    widened = {name: np.sqrt(summaries[name].se ** 2 + variance) for name, variance in variances.items()}
    return {**summaries, **{name: replace(summaries[name], se=se) for name, se in widened.items()}}


@dataclass(frozen=True)
class SummaryRequest:
    """What to keep of a run, beyond each quantity's mean and standard error."""

    quantiles: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    ready: tuple[str, ...] = ()  # handed back though not wanted, so that runs which want different ones share a kernel
    group_of: Callable[[Any], Values] | None = None  # of the draws; it splits the variance of those with quantiles
    groups: int = 0
    reach: float = REACH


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

    def arrays(self) -> dict[str, Values]:
        return {f"sums {' '.join(self.names)}": self.sums, **self.kept}


@dataclass(frozen=True, eq=False)
class Recorder:
    """Summarises the first `count` iterations of a tile. The rest are padding."""

    count: Array
    kept: Sequence[str]

    def __call__(self, values: Mapping[str, Float[Array, " width"]]) -> Record:
        return Record.of(values, self.count, self.kept)

    def mean(self, values: Float[Array, " width"]) -> Float[Array, ""]:
        return jnp.where(jnp.arange(len(values)) < self.count, values, 0).sum() / jnp.maximum(self.count, 1)


Kernel: TypeAlias = Callable[[Any, Any, Recorder], list[Record]]


def run_kernel(kernel: Kernel, kept: tuple[str, ...], cell: Any, draws: Any, count: Array) -> dict[str, Array]:
    """The sums of its records over the first `count` iterations, and every value of the quantities that are kept."""
    records = kernel(cell, draws, Recorder(count, kept))
    return {key: array for record in records for key, array in record.arrays().items()}


def _add(left: Sequence[Array], right: Sequence[Array]) -> list[Array]:
    return [x + y for x, y in zip(left, right, strict=True)]


def merge_tiles(sums: Float[np.ndarray, "tiles ... 3 names"], counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and its standard error, from each tile's sums and its number of iterations."""
    first, linear, square = np.moveaxis(sums.astype(float), -2, 0)
    count, n = np.reshape(counts, (-1,) + (1,) * (first.ndim - 1)), int(counts.sum())
    shift = first - first[0]
    excess = (linear + count * shift).sum(axis=0) / n
    spread = (square - linear**2 / count + count * (shift + linear / count - excess) ** 2).sum(axis=0)
    return first[0] + excess, np.sqrt(np.maximum(spread, 0) / (n * max(n - 1, 1)))


def merge_parts(parts: Sequence[Arrays], keep: SummaryRequest) -> Arrays | None:
    """A cell's summaries, as `summaries_of` takes them. None if its quantiles need wider windows."""
    counts, merged = np.concatenate([part["counts"] for part in parts]), Arrays()
    for key in (key for key in parts[0] if key.startswith("sums ")):
        means, errors = merge_tiles(np.concatenate([part[key] for part in parts]), counts)
        for index, name in enumerate(key.split()[1:]):
            merged |= {f"mean {name}": means[..., index], f"se {name}": errors[..., index]}
    for kind, _, name in (key.partition(" ") for key in parts[0]):
        each = [part.get(f"{kind} {name}", counts) for part in parts]
        if kind == "values":
            merged[f"values {name}"] = np.concatenate(each, axis=-1, dtype=float)
        elif kind == "quantiles":
            merged[f"quantiles {name}"] = each[0]
        elif kind == "windows":
            spans, sizes = [part["spans"] for part in parts], [part["counts"].sum() for part in parts]
            if (levels := merged_quantiles(each, spans, sizes, keep.levels)) is None:
                return None
            merged[f"quantiles {name}"] = levels
        elif kind == "grouped":
            members = [part["members"] for part in parts]
            origins = [part[f"origin {name}"].astype(float) for part in parts]
            sums = sum(x + size * (origin - origins[0]) for x, size, origin in zip(each, members, origins, strict=True))
            merged[f"between {name}"] = share_between(sums, np.sum(members, axis=0), merged[f"se {name}"])
    return merged


def summaries_of(merged: Arrays) -> dict[str, Summary]:
    fields: dict[str, Arrays] = {}
    for key, values in merged.items():
        kind, name = key.split()
        fields.setdefault(name, {})[kind] = values
    return {name: Summary(**own) for name, own in fields.items()}


def share_between(sums: Float[Values, "rows groups"], counts: np.ndarray, se: np.ndarray) -> Float[np.ndarray, " rows"]:
    """The share of each row's variance that lies between groups, by a one-way analysis of variance.

    It is 0 for a constant, and NaN unless there are two groups and more iterations than groups.
    """
    used, n = counts > 0, int(counts.sum())
    if not 1 < (k := used.sum()) < n:
        return np.full(len(sums), np.nan)
    explained = (sums[:, used] ** 2 / counts[used]).sum(axis=1) - sums.sum(axis=1) ** 2 / n
    within = np.maximum(se**2 * n * (n - 1) - explained, 0) / (n - k)
    between = np.maximum(explained / (k - 1) - within, 0) * (k - 1) / (n - counts @ counts / n)
    return between / np.maximum(between + within, 1e-300)
