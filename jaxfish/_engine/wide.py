"""The mapping for accelerators: many cells and iterations in one call, on all devices.

A chunk is a range of iterations, of which each device takes an equal share. The draws, the kernel's
state and the sorting all stay on the devices. Only the parts, which are small, come back.
`grid.GridMapping` says what `batch_size`, `chunks` and `run` do.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.tree_util import PyTreeDef
from jaxtyping import Array, Int

from jaxfish._engine import programs
from jaxfish._engine.draws import Draws, Job, Sampler
from jaxfish._engine.parts import GroupSums, Part, Windows
from jaxfish._engine.summaries import Kernel, SummaryRequest, holds_sums, run_kernel
from jaxfish._engine.threads import in_threads
from jaxfish._numerics import order
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import AnyTree

Result = TypeVar("Result")

_AXIS = "iterations"  # the one axis of the mesh of devices
_COPIED = PartitionSpec()  # every device has the whole array
_SPLIT = PartitionSpec(_AXIS)  # each device has one row

# A lane is one iteration of one cell.
_FEWEST_LANES = 32
_MOST_LANES = 2**23  # enough to fill any device, and few enough for progress to show

# How many copies a kernel holds at its peak, generously: of its state, of its draws, and of each
# quantity that it keeps.
_STATE_COPIES = 16
_DRAW_COPIES = 6
_KEPT_COPIES = 3
_SPARE_QUANTITIES = 2  # room is left for this many beyond those that are requested


def batch_size(draws: Draws, request: SummaryRequest) -> int:
    """The size is a power of two, so that few sizes need compiling."""
    cells = max(_lanes(draws, request) // _width(draws, request), 1)
    return 2 ** int(math.log2(cells))


def chunks(draws: Draws, request: SummaryRequest) -> list[range]:
    iterations = range(draws.iterations)
    size = _width(draws, request) * len(draws.compute.devices)
    return [iterations[first : first + size] for first in iterations[::size]]


def run(
    kernel: Kernel,
    jobs: Sequence[Job],
    request: SummaryRequest,
    chunks: list[range],
    finish: Callable[[list[Part]], Result],
) -> list[Result]:
    """Neighbouring jobs that have the same structure and shapes run in one call."""
    parts_by_job: list[list[Part]] = []
    for _, alike in itertools.groupby(jobs, key=_structure_and_shapes):
        parts_by_job += Batch(kernel, list(alike), request).run(chunks)
    return in_threads(finish, parts_by_job)


def _lanes(draws: Draws, request: SummaryRequest) -> int:
    """How many lanes fit in the memory of one device."""
    quantities = len({*request.quantiles, *request.values}) + _SPARE_QUANTITIES
    values_per_step = _DRAW_COPIES + _KEPT_COPIES * quantities
    values_per_lane = _STATE_COPIES * draws.rows + values_per_step * draws.steps
    bytes_per_lane = values_per_lane * np.dtype(draws.compute.precision).itemsize
    return int(np.clip(draws.compute.memory // bytes_per_lane, _FEWEST_LANES, _MOST_LANES))


def _width(draws: Draws, request: SummaryRequest) -> int:
    """How many iterations each device runs in one call."""
    per_device = math.ceil(draws.iterations / len(draws.compute.devices))
    calls = math.ceil(per_device / _lanes(draws, request))
    return math.ceil(per_device / calls)


def _structure_and_shapes(job: Job) -> tuple[PyTreeDef, list[tuple[int, ...]]]:
    cell, draws = job
    leaves, structure = jax.tree.flatten((cell, draws.source))
    return structure, [np.shape(leaf) for leaf in leaves]


class CallLayout(NamedTuple):
    """What a compiled call depends on, besides its kernel and the shapes of its arrays.

    Attributes:
        sampler: Draws the iterations, on the device.
        request: What is to be kept.
        width: How many iterations each device runs, with any padding.
        shares_source: Whether all cells have the same draws, so that they are drawn only once.
        mesh: The devices.
    """

    sampler: Sampler
    request: SummaryRequest
    width: int
    shares_source: bool
    mesh: Mesh


class CallArguments(NamedTuple):
    """The arrays of one call of `on_devices`, flattened, and what is needed to read its result."""

    structure: PyTreeDef
    leaves: list[Array]
    counts: Int[np.ndarray, " devices"]
    spans: Int[np.ndarray, "devices levels 2"]


class DeviceShare(NamedTuple):
    """A device's first iteration, how many it has, and the ranks of the sorted values to keep."""

    first: Int[Array, "..."]
    iterations: Int[Array, "..."]
    ranks: Int[Array, "... kept"]


class DevicePart(NamedTuple):
    """A `Part` as a device makes it: its values still have their padding."""

    sums: dict[str, Values]
    values: dict[str, Values]
    windows: dict[str, Values]
    group_sums: dict[str, GroupSums]


class Batch:
    """Jobs of one structure, stacked and placed on the devices.

    Attributes:
        fixed: The arguments of `on_devices` that are not arrays.
    """

    def __init__(self, kernel: Kernel, jobs: list[Job], request: SummaryRequest) -> None:
        _, draws = jobs[0]
        padded_jobs = _padded(jobs)
        shares_source = all(own is draws for _, own in padded_jobs)
        cells = _stacked([cell for cell, _ in padded_jobs])
        source = draws.source if shares_source else _stacked([own.source for _, own in padded_jobs])
        mesh = Mesh(np.array(draws.compute.devices), (_AXIS,))

        self._size = len(jobs)
        self._compute = draws.compute
        width = _width(draws, request)
        self._layout = CallLayout(draws.sampler, request, width, shares_source, mesh)
        self._cells, self._source = self._placed((cells, source), _COPIED)
        self.fixed = (kernel, self._layout)

    def run(self, chunks: list[range]) -> list[list[Part]]:
        """The parts of each job: one for each chunk and each device that has iterations of it."""
        parts_by_job: list[list[Part]] = [[] for _ in range(self._size)]
        for chunk in chunks:
            structure, leaves, counts, spans = self.arguments(chunk)
            with jax.enable_x64(self._compute.is_double):
                call = programs.compiled(on_devices, self.fixed, structure, leaves, self._compute)
                outputs = jax.device_get(call(*leaves))
            for device in np.flatnonzero(counts).tolist():
                for job, parts in enumerate(parts_by_job):
                    parts.append(_read_part(outputs, (device, job), counts[device], spans[device]))
        return parts_by_job

    def arguments(self, chunk: range) -> CallArguments:
        """Share a chunk's iterations among the devices."""
        width = self._layout.width
        request = self._layout.request
        levels = request.levels or (0.0,)  # the ranks are an argument even if nothing is sorted
        firsts = chunk.start + width * np.arange(self._layout.mesh.size)
        counts = np.clip(chunk.stop - firsts, 0, width)
        spans = np.array([order.windows(levels, count, width, request.reach) for count in counts])
        ranks = np.array([order.ranks(own) for own in spans])
        firsts = np.minimum(firsts, chunk.stop - 1)  # an idle device repeats the last iteration
        shares = DeviceShare(*self._placed((firsts, counts, ranks), _SPLIT))
        leaves, structure = jax.tree.flatten((self._cells, self._source, shares))
        return CallArguments(structure, leaves, counts, spans)

    def _placed(self, tree: AnyTree, partition: PartitionSpec) -> AnyTree:
        leaves, structure = jax.tree.flatten(tree)
        sharding = NamedSharding(self._layout.mesh, partition)
        return jax.tree.unflatten(structure, programs.placed(leaves, self._compute, sharding))


def _padded(jobs: list[Job]) -> list[Job]:
    """Repeat the last job up to a size of 1, 2, 3, 4, 6, 8, 12, ..., so that few need compiling."""
    step = 2 ** max(len(jobs).bit_length() - 2, 0)
    missing = -len(jobs) % step
    return jobs + [jobs[-1]] * missing


def _stacked(trees: list[AnyTree]) -> AnyTree:
    """One pytree whose leaves have a new first axis, with a row for each of the trees."""
    return jax.tree.map(lambda *leaves: np.array(leaves), *trees)


def _read_part(outputs: DevicePart, index: tuple[int, int], count: int, spans: order.Spans) -> Part:
    """Take the part of one device and one cell from the outputs of a call. It counts as a tile."""
    own = jax.tree.map(lambda array: array[index], outputs)
    return Part(
        counts=np.array([count]),
        sums={key: sums[None] for key, sums in own.sums.items()},
        values={name: values[..., :count] for name, values in own.values.items()},
        windows={name: Windows(values, spans) for name, values in own.windows.items()},
        group_sums=own.group_sums,
    )


def on_devices(
    kernel: Kernel, layout: CallLayout, cells: AnyTree, source: AnyTree, shares: DeviceShare
) -> DevicePart:
    """The function that is compiled. Its result's arrays have the axes (devices, cells, ...)."""

    def on_one_device(cells: AnyTree, source: AnyTree, own_row: DeviceShare) -> DevicePart:
        share = DeviceShare(*(array[0] for array in own_row))
        # The padding repeats the device's last iteration.
        offsets = jnp.minimum(jnp.arange(layout.width), jnp.maximum(share.iterations - 1, 0))
        numbers = share.first + offsets

        def run_cell(cell: AnyTree, source: AnyTree) -> DevicePart:
            return _run_cell(kernel, cell, layout.sampler(source, numbers), layout.request, share)

        source_axis = None if layout.shares_source else 0
        parts = jax.vmap(run_cell, in_axes=(0, source_axis))(cells, source)
        return jax.tree.map(lambda array: array[None], parts)

    on_all_devices = jax.shard_map(
        on_one_device,
        mesh=layout.mesh,
        in_specs=(_COPIED, _COPIED, _SPLIT),
        out_specs=_SPLIT,
        check_vma=False,
    )
    return on_all_devices(cells, source, shares)


def _run_cell(
    kernel: Kernel, cell: AnyTree, draws: AnyTree, request: SummaryRequest, share: DeviceShare
) -> DevicePart:
    """Run one cell on one device's iterations, and reduce the results there."""
    kept = (*request.quantiles, *request.values)
    outputs = run_kernel(kernel, kept, cell, draws, share.iterations)
    windows = {}
    group_sums = {}
    for name in request.quantiles:
        values = outputs[name]
        is_counted = jnp.arange(values.shape[-1]) < share.iterations
        padding_last = jnp.sort(jnp.where(is_counted, values, jnp.inf), stable=False)
        windows[name] = padding_last[..., share.ranks]
        if request.group_of is not None:
            # The padding goes to a group beyond the last, which the sums leave out.
            groups = jnp.where(is_counted, request.group_of(draws), request.groups)
            origin = values[:, :1]
            sums = jax.ops.segment_sum((values - origin).T, groups, request.groups).T
            counts = jax.ops.segment_sum(is_counted.astype(int), groups, request.groups)
            group_sums[name] = GroupSums(sums, origin, counts)
    return DevicePart(
        sums={key: output for key, output in outputs.items() if holds_sums(key)},
        values={name: outputs[name] for name in request.values if name in outputs},
        windows=windows,
        group_sums=group_sums,
    )
