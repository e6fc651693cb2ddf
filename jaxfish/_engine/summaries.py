"""What a caller asks of a grid, how a kernel records it, and the summaries that come back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._engine.packing import Arrays
from jaxfish._numerics.order import REACH
from jaxfish._numerics.pytree import AnyTree, Pytree, static

_SUMS = "sums "  # begins the key of a record's sums among a kernel's outputs


@dataclass(frozen=True)
class SummaryRequest:
    """What to keep of a run, beyond each quantity's mean and standard error.

    Attributes:
        quantiles: The quantities whose quantiles are wanted.
        levels: The levels of those quantiles, from 0 to 1.
        values: The quantities of which every iteration's value is wanted.
        ready: Quantities that a CPU's kernel hands back though they are not wanted. Runs that want
            different ones of them then share one compiled kernel.
        group_of: Takes the draws, and gives the number of each iteration's group. With it, each
            quantity that has quantiles also gets `Summary.between`.
        groups: The number of groups.
        reach: How wide the windows around the quantiles are; see `order.windows`.
    """

    quantiles: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    ready: tuple[str, ...] = ()
    group_of: Callable[[AnyTree], Int[Array, " width"]] | None = None
    groups: int = 0
    reach: float = REACH


@dataclass(frozen=True)
class Summary:
    """One quantity over all iterations. A quantity recorded in a loop has an axis for the steps.

    Attributes:
        mean: The mean. For a quantity that is true or false, it is the probability.
        se: The Monte Carlo standard error of the mean.
        quantiles: If they were requested, with the levels on the first axis.
        values: If they were requested, with the iterations on the last axis.
        between: If there are groups of iterations, the share of the variance between them.
    """

    mean: np.ndarray
    se: np.ndarray
    quantiles: np.ndarray | None = None
    values: np.ndarray | None = None
    between: np.ndarray | None = None


Summaries: TypeAlias = dict[str, Summary]  # of one cell, by the name of the quantity


def with_variances(
    summaries: Mapping[str, Summary], variances: Mapping[str, np.ndarray]
) -> Summaries:
    """Add variances from another source of error to the squared standard errors of those named."""
    widened = dict(summaries)
    for name, variance in variances.items():
        summary = summaries[name]
        widened[name] = replace(summary, se=np.sqrt(summary.se**2 + variance))
    return widened


def summaries_to_arrays(summaries: Summaries) -> Arrays:
    """The form in which summaries are stored and sent, with keys such as "mean x"."""
    arrays = {}
    for name, summary in summaries.items():
        for field, array in vars(summary).items():
            if array is not None:
                arrays[f"{field} {name}"] = array
    return arrays


def summaries_from_arrays(arrays: Arrays) -> Summaries:
    """The reverse of `summaries_to_arrays`."""
    fields_by_name: dict[str, Arrays] = {}
    for key, array in arrays.items():
        field, name = key.split()
        fields_by_name.setdefault(name, {})[field] = array
    return {name: Summary(**fields) for name, fields in fields_by_name.items()}


class Record(Pytree):
    """Some quantities of one tile. In a loop, records stack up along leading axes.

    Attributes:
        names: The quantities. No name may have a space in it.
        sums: For each quantity, an origin, the sum of the differences from it, and the sum of
            their squares.
        kept: Every iteration's value, for the quantities that need more than their sums.
    """

    names: tuple[str, ...] = static()
    sums: Float[Array, "... 3 names"]
    kept: dict[str, Float[Array, "... width"]]


@dataclass(frozen=True, eq=False)
class Recorder:
    """What a kernel calls to record its quantities.

    Attributes:
        count: How many of the tile's iterations count. The rest are padding.
        kept: The quantities of which every value is kept.
    """

    count: Int[Array, ""]
    kept: Sequence[str]

    def __call__(self, values: Mapping[str, Float[Array, " width"]]) -> Record:
        """Sum each quantity over the iterations.

        The origin of a number is its first value. That keeps a small variance accurate, and makes
        that of a constant exactly zero.
        """
        numbers = [value.astype(float) for value in values.values()]
        is_counted = jnp.arange(len(numbers[0])) < self.count
        origins = [0.0 if value.dtype == bool else value[0] for value in values.values()]
        differences = [
            jnp.where(is_counted, number - origin, 0.0)
            for number, origin in zip(numbers, origins, strict=True)
        ]
        squares = [difference**2 for difference in differences]
        totals = _totals_in_one_pass(differences + squares)
        sums = jnp.array([*origins, *totals]).reshape(3, -1)
        kept = {name: values[name] for name in self.kept if name in values}
        return Record(tuple(values), sums, kept)

    def mean(self, values: Float[Array, " width"]) -> Float[Array, ""]:
        """The mean over the tile's iterations, without the padding."""
        is_counted = jnp.arange(len(values)) < self.count
        return jnp.where(is_counted, values, 0).sum() / jnp.maximum(self.count, 1)


def _totals_in_one_pass(terms: list[Float[Array, " width"]]) -> list[Float[Array, ""]]:
    def add(left: Sequence[Array], right: Sequence[Array]) -> list[Array]:
        return [x + y for x, y in zip(left, right, strict=True)]

    return jax.lax.reduce(terms, [0.0] * len(terms), add, (0,))


Kernel: TypeAlias = Callable[[AnyTree, AnyTree, Recorder], list[Record]]  # of a cell and its draws


def run_kernel(
    kernel: Kernel, kept: tuple[str, ...], cell: AnyTree, draws: AnyTree, count: Int[Array, ""]
) -> dict[str, Array]:
    """Run a kernel on one tile, of whose iterations the first `count` are not padding.

    Returns:
        The sums of each record, under a key such as "sums x y", and the values of each quantity in
        `kept`, under its name. It is a plain dictionary so that JAX can store its trace.
    """
    outputs = {}
    for record in kernel(cell, draws, Recorder(count, kept)):
        outputs[_SUMS + " ".join(record.names)] = record.sums
        outputs.update(record.kept)
    return outputs


def holds_sums(key: str) -> bool:
    """Whether an output of `run_kernel` is the sums of a record."""
    return key.startswith(_SUMS)


def summed_names(key: str) -> list[str]:
    """The quantities whose sums are under this key of `run_kernel`."""
    return key.removeprefix(_SUMS).split()


def share_between(
    sums: Float[np.ndarray, "rows groups"],
    counts: Int[np.ndarray, " groups"],
    se: Float[np.ndarray, " rows"],
) -> Float[np.ndarray, " rows"]:
    """The share of each row's variance that lies between groups, by a one-way analysis of variance.

    It is 0 for a constant, and NaN unless there are two groups and more iterations than groups.
    SciPy's analysis would need every value, and here there are only the sums.

    Args:
        sums: The sum of each group's values, measured from any origin that a row's groups share.
        counts: The number of iterations in each group.
        se: The standard error of the mean of all iterations.
    """
    is_used = counts > 0
    groups = is_used.sum()
    n = int(counts.sum())
    if not 1 < groups < n:
        return np.full(len(sums), np.nan)
    squares_total = se**2 * n * (n - 1)
    squares_of_means = (sums[:, is_used] ** 2 / counts[is_used]).sum(axis=1)
    squares_between = squares_of_means - sums.sum(axis=1) ** 2 / n
    variance_within = np.maximum(squares_total - squares_between, 0) / (n - groups)
    excess = np.maximum(squares_between / (groups - 1) - variance_within, 0)
    variance_between = excess * (groups - 1) / (n - counts @ counts / n)
    return variance_between / np.maximum(variance_between + variance_within, 1e-300)
