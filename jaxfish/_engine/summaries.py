"""What a caller asks of a grid, how a kernel records it, and the summaries that come back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfish._engine.packing import Arrays
from jaxfish._numerics.arrays import is_fusing, reduced, stored
from jaxfish._numerics.order import REACH
from jaxfish._numerics.pytree import AnyTree, Pytree, static

UNSOLVED = "unsolved"  # what a kernel records where `Recorder.solver_steps` were too few

_SOLVER_STEPS = (4, 12, 100)  # for each effort
_WHOLE_CHUNKS = 1e9  # a reach at which a window holds all the values of its chunk
_SUMS = "sums "  # begins the key of a record's sums among a kernel's outputs


class Grouping(NamedTuple):
    """One way to put the iterations into groups. `of` takes the draws, and gives their numbers."""

    of: Callable[[AnyTree], Int[Array, " width"]]
    groups: int


@dataclass(frozen=True)
class SummaryRequest:
    """What to keep of a run, beyond each quantity's mean and standard error.

    Attributes:
        quantiles: The quantities whose quantiles are wanted.
        levels: The levels of those quantiles, from 0 to 1.
        values: The quantities of which every iteration's value is wanted.
        ready: Quantities that a CPU's kernel hands back though they are not wanted. Runs that want
            different ones of them then share one compiled kernel.
        groupings: With any, each quantity that has quantiles also gets `Summary.between`.
        effort: The first try takes short cuts that nearly always give the exact answer, and that
            show whether they did. A cell for which they did not is run again with more effort.
        is_noted: Whether the journal notes the cells. Some are run as quickly as they are noted.
    """

    quantiles: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    ready: tuple[str, ...] = ()
    groupings: tuple[Grouping, ...] = ()
    effort: int = 0
    is_noted: bool = True

    @property
    def reach(self) -> float:
        """How wide the windows around the quantiles are; see `order.windows`."""
        return _WHOLE_CHUNKS if self.effort else REACH

    @property
    def solver_steps(self) -> int:
        """How many steps a solver takes on an accelerator."""
        return _SOLVER_STEPS[self.effort]

    @property
    def is_last_try(self) -> bool:
        return self.effort == len(_SOLVER_STEPS) - 1


@dataclass(frozen=True)
class Summary:
    """One quantity over all iterations. A quantity recorded in a loop has an axis for the steps.

    Attributes:
        mean: The mean. For a quantity that is true or false, it is the probability.
        se: The Monte Carlo standard error of the mean.
        quantiles: If they were requested, with the levels on the first axis.
        values: If they were requested, with the iterations on the last axis.
        between: For each grouping of the iterations, the share of the variance between its groups.
    """

    mean: np.ndarray
    se: np.ndarray
    quantiles: np.ndarray | None = None
    values: np.ndarray | None = None
    between: np.ndarray | None = None


Summaries: TypeAlias = dict[str, Summary]  # of one cell, by the name of the quantity
# Waits for jobs that have been launched. A job whose quantiles need more effort gives None.
Pending: TypeAlias = Callable[[], list[Summaries | None]]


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

    def without(self, names: Collection[str]) -> "Record":
        """The record without the values of quantities that only the kernel itself needed."""
        return self._replace(kept={key: self.kept[key] for key in self.kept if key not in names})


@dataclass(frozen=True, eq=False)
class Recorder:
    """What a kernel calls to record its quantities.

    Attributes:
        count: How many of the tile's iterations count. The rest are padding.
        kept: The quantities of which every value is kept.
        solver_steps: An accelerator would have to wait for the host to learn whether a loop goes
            on. So there a solver takes this many steps, and the kernel records `UNSOLVED`.
    """

    count: Int[Array, ""]
    kept: Sequence[str]
    solver_steps: int | None = None

    def __call__(self, values: Mapping[str, Float[Array, " width"]]) -> Record:
        """Sum each quantity over the iterations.

        The origin of a number is its first value. That keeps a small variance accurate, and makes
        that of a constant exactly zero.
        """
        if is_fusing():  # or else XLA computes each again, for its origin and for its sums
            values = {
                name: each if each.dtype == bool else stored(each) for name, each in values.items()
            }
        numbers = [value.astype(float) for value in values.values()]
        is_counted = self.is_counted(numbers[0])
        origins = [0.0 if value.dtype == bool else value[0] for value in values.values()]
        differences = [
            jnp.where(is_counted, number - origin, 0.0)
            for number, origin in zip(numbers, origins, strict=True)
        ]
        squares = [difference**2 for difference in differences]
        totals = reduced(jnp.add, 0.0, differences + squares)
        sums = jnp.array([*origins, *totals]).reshape(3, -1)
        kept = {name: values[name] for name in self.kept if name in values}
        return Record(tuple(values), sums, kept)

    def mean(self, values: Float[Array, " width"]) -> Float[Array, ""]:
        """The mean over the tile's iterations, without the padding."""
        return jnp.where(self.is_counted(values), values, 0).sum() / jnp.maximum(self.count, 1)

    def is_counted(self, values: Float[Array, "... width"]) -> Bool[Array, " width"]:
        """Which iterations of some values are not padding."""
        return jnp.arange(values.shape[-1]) < self.count


Kernel: TypeAlias = Callable[[AnyTree, AnyTree, Recorder], list[Record]]  # of a cell and its draws


def run_kernel(
    kernel: Kernel, kept: tuple[str, ...], cell: AnyTree, draws: AnyTree, count: Int[Array, ""]
) -> dict[str, Array]:
    """Run a kernel on one tile, of whose iterations the first `count` are not padding."""
    return outputs_of(kernel(cell, draws, Recorder(count, kept)))


def outputs_of(records: list[Record]) -> dict[str, Array]:
    """Each record's sums, under a key such as "sums x y", and each kept quantity under its name.

    It is a plain dictionary so that JAX can store its trace.
    """
    outputs = {}
    for record in records:
        outputs[_SUMS + " ".join(record.names)] = record.sums
        outputs.update(record.kept)
    return outputs


def holds_sums(key: str) -> bool:
    """Whether an output of `run_kernel` is the sums of a record."""
    return key.startswith(_SUMS)


def summed_names(key: str) -> list[str]:
    """The quantities whose sums are under this key of `run_kernel`."""
    return key.removeprefix(_SUMS).split()
