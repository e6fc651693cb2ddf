"""The functions that are compiled. Each device runs them on its own share of the iterations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, Float, Int

from jaxfish._engine.draws import Sampler
from jaxfish._engine.parts import GroupSums, means_and_errors, merged_share_between
from jaxfish._engine.summaries import (
    Kernel,
    Record,
    Recorder,
    SummaryRequest,
    holds_sums,
    outputs_of,
    summed_names,
)
from jaxfish._numerics.arrays import Values, fusing
from jaxfish._numerics.pytree import AnyTree
from jaxfish._numerics.selection import Ranks, select

AXIS = "iterations"  # the one axis of the mesh of devices
COPIED = PartitionSpec()  # every device has the whole array
SPLIT = PartitionSpec(AXIS)  # each device has one row

_QUANTILES = "quantiles "  # these begin the keys of what is selected, among a record's kept values
_DOUBT = "doubt "


class DeviceShare(NamedTuple):
    """A device's first iteration, and how many it has."""

    first: Int[Values, "..."]
    iterations: Int[Values, "..."]


class Cells(NamedTuple):
    """The cells of a call, each with its row in the bank of draws.

    Both fields are pytrees of a cell and its row. Each leaf is in one, and is None in the other.

    Attributes:
        own: The leaves that have a first axis for the cells.
        shared: Those that all cells have in common.
    """

    own: AnyTree
    shared: AnyTree


class Finished(NamedTuple):
    """The summaries of a cell. Means and errors are by record, and the rest by quantity."""

    means: dict[str, Values]
    errors: dict[str, Values]
    quantiles: dict[str, Values]
    between: dict[str, Values]
    is_doubtful: Values


class DevicePart(NamedTuple):
    """A `Part` as a device makes it: its values still have their padding."""

    sums: dict[str, Values]
    values: dict[str, Values]
    windows: dict[str, Values]
    group_sums: dict[str, list[GroupSums]]


def draw(
    sampler: Sampler, width: int, mesh: Mesh, sources: AnyTree, shares: DeviceShare
) -> AnyTree:
    """The draws of several sources. Their arrays have the axes (devices, sources, ...)."""

    def on_one_device(sources: AnyTree, own_row: DeviceShare) -> AnyTree:
        share = _first_row(own_row)
        # The padding repeats the device's last iteration.
        numbers = share.first + jnp.minimum(jnp.arange(width), jnp.maximum(share.iterations - 1, 0))
        if not jax.tree.leaves(sources):  # then they all give the same
            return _as_one_row(_as_one_row(sampler(sources, numbers)))
        return _as_one_row(jax.vmap(sampler, in_axes=(0, None))(sources, numbers))

    with fusing():
        return _on_each(on_one_device, mesh, (COPIED, SPLIT), SPLIT)(sources, shares)


def finish_cells(
    kernel: Kernel,
    request: SummaryRequest,
    mesh: Mesh,
    cells: Cells,
    bank: AnyTree,
    shares: DeviceShare,
    ranks: Ranks,
) -> tuple[Finished, dict[str, Array]]:
    """Run and summarise all the iterations of some cells.

    Returns:
        The summaries, with a first axis for the cells; and the requested values, with the axes
        (devices, cells, ...).
    """

    def on_one_device(cells: Cells, bank: AnyTree, own_row: DeviceShare, ranks: Ranks) -> AnyTree:
        count = _first_row(own_row).iterations
        finished, values = _for_each(
            partial(_finish_cell, kernel, request, count, ranks), cells, bank
        )
        return finished, _as_one_row(values)

    with fusing():
        on_all = _on_each(on_one_device, mesh, (COPIED, SPLIT, SPLIT, COPIED), (COPIED, SPLIT))
        return on_all(cells, bank, shares, ranks)


def make_parts(
    kernel: Kernel,
    request: SummaryRequest,
    mesh: Mesh,
    cells: Cells,
    bank: AnyTree,
    shares: DeviceShare,
    kept_ranks: Int[Array, "devices kept"],
) -> DevicePart:
    """Run a chunk of the iterations. The result's arrays have the axes (devices, cells, ...)."""

    def on_one_device(cells: Cells, bank: AnyTree, own_row: DeviceShare, ranks: Array) -> AnyTree:
        count = _first_row(own_row).iterations
        return _as_one_row(
            _for_each(partial(_make_part, kernel, request, count, ranks[0]), cells, bank)
        )

    with fusing():
        on_all = _on_each(on_one_device, mesh, (COPIED, SPLIT, SPLIT, SPLIT), SPLIT)
        return on_all(cells, bank, shares, kept_ranks)


def _on_each(function: Callable, mesh: Mesh, arguments: tuple, results: AnyTree) -> Callable:
    return jax.shard_map(
        function, mesh=mesh, in_specs=arguments, out_specs=results, check_vma=False
    )


def _first_row(tree: AnyTree) -> AnyTree:
    return jax.tree.map(lambda array: array[0], tree)


def _as_one_row(tree: AnyTree) -> AnyTree:
    return jax.tree.map(lambda array: array[None], tree)


def _for_each(run: Callable[[AnyTree, AnyTree], AnyTree], cells: Cells, bank: AnyTree) -> AnyTree:
    """Call `run` with each cell and its draws, all at once."""

    def run_one(own: AnyTree) -> AnyTree:
        cell, row = jax.tree.map(
            lambda mine, shared: shared if mine is None else mine,
            own,
            cells.shared,
            is_leaf=lambda leaf: leaf is None,
        )
        return run(cell, jax.tree.map(lambda array: array[0, row], bank))

    return jax.vmap(run_one)(cells.own)


@dataclass(frozen=True, eq=False, kw_only=True)
class _SelectingRecorder(Recorder):
    """It selects the quantiles of each step at once, so that no step's values need to be kept."""

    request: SummaryRequest
    ranks: Ranks

    def __call__(self, values: Mapping[str, Float[Array, " width"]]) -> Record:
        record = super().__call__(values)
        kept = dict(record.kept)
        for name in filter(values.__contains__, self.request.quantiles):
            kept[_QUANTILES + name], kept[_DOUBT + name] = select(
                values[name],
                self.is_counted(values[name]),
                self.ranks,
                AXIS,
                long_keys=self.request.effort > 0,
            )
        return record._replace(kept=kept)


def _finish_cell(
    kernel: Kernel,
    request: SummaryRequest,
    count: Array,
    ranks: Ranks,
    cell: AnyTree,
    draws: AnyTree,
) -> tuple[Finished, dict[str, Array]]:
    grouped = request.quantiles if request.groupings else ()
    kept = (*request.values, *grouped)
    recorder = _SelectingRecorder(count, kept, request.solver_steps, request=request, ranks=ranks)
    outputs = outputs_of(kernel(cell, draws, recorder))

    gathered = partial(jax.lax.all_gather, axis_name=AXIS)
    means = {}
    errors = {}
    between = {}
    for key in filter(holds_sums, outputs):
        means[key], errors[key] = means_and_errors(gathered(outputs[key]), gathered(count))
        for index, name in enumerate(summed_names(key)):
            if name in grouped:
                group_sums = gathered(_sums_by_group(outputs[name], request, draws, recorder))
                se = errors[key][..., index]
                between[name] = jnp.array([merged_share_between(each, se) for each in group_sums])
    quantiles = {
        name: jnp.moveaxis(outputs[_QUANTILES + name], -1, 0) for name in request.quantiles
    }
    doubts = jnp.array([outputs[_DOUBT + name].any() for name in request.quantiles])
    values = {name: outputs[name] for name in request.values if name in outputs}
    return Finished(means, errors, quantiles, between, doubts.any()), values


def _make_part(
    kernel: Kernel,
    request: SummaryRequest,
    count: Array,
    ranks: Array,
    cell: AnyTree,
    draws: AnyTree,
) -> DevicePart:
    """The quantiles of a chunk do not give those of the cell, so its values are sorted."""
    recorder = Recorder(count, (*request.quantiles, *request.values), request.solver_steps)
    outputs = outputs_of(kernel(cell, draws, recorder))
    windows = {}
    group_sums = {}
    for name in request.quantiles:
        values = outputs[name]
        padding_last = jnp.where(recorder.is_counted(values), values, jnp.inf)
        windows[name] = jnp.sort(padding_last, stable=False)[..., ranks]
        if request.groupings:
            group_sums[name] = _sums_by_group(values, request, draws, recorder)
    return DevicePart(
        sums={key: output for key, output in outputs.items() if holds_sums(key)},
        values={name: outputs[name] for name in request.values if name in outputs},
        windows=windows,
        group_sums=group_sums,
    )


def _sums_by_group(
    values: Float[Array, "rows width"], request: SummaryRequest, draws: AnyTree, recorder: Recorder
) -> list[GroupSums]:
    is_counted = recorder.is_counted(values)
    origin = values[:, :1]
    results = []
    for group_of, size in request.groupings:
        # The padding goes to a group beyond the last, which the sums leave out.
        groups = jnp.where(is_counted, group_of(draws), size)
        sums = jax.ops.segment_sum((values - origin).T, groups, size).T
        counts = jax.ops.segment_sum(is_counted.astype(int), groups, size)
        results.append(GroupSums(sums, origin, counts))
    return results
