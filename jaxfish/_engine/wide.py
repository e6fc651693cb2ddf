"""The mapping for accelerators: many cells and iterations in one call, with the iterations shared among the devices.

The draws, the years and the summaries all stay on the device. Only the parts, which are small, come back.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxfish._engine import programs
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import Arrays
from jaxfish._engine.summaries import Kernel, SummaryRequest, run_kernel
from jaxfish._engine.threads import in_threads
from jaxfish._numerics import order

_AXIS = "iterations"
_MOST_LANES = 2**23  # cells x iterations: enough to fill any device, and few enough for progress to show
_STATE_COPIES, _DRAW_COPIES, _KEPT_COPIES = 16, 6, 3  # that a kernel holds at its peak, generously


def _lanes(draws: Draws, keep: SummaryRequest) -> int:
    kept = 2 + len({*keep.quantiles, *keep.values})
    values = _STATE_COPIES * draws.rows + draws.steps * (_DRAW_COPIES + _KEPT_COPIES * kept)
    return int(np.clip(draws.compute.memory // (values * (8 if draws.compute.is_double else 4)), 32, _MOST_LANES))


def _width(draws: Draws, keep: SummaryRequest) -> int:
    """The iterations of each device in a call."""
    each = math.ceil(draws.iterations / len(draws.compute.devices))
    return math.ceil(each / math.ceil(each / _lanes(draws, keep)))


def batch_size(draws: Draws, keep: SummaryRequest) -> int:
    return 2 ** int(math.log2(max(_lanes(draws, keep) // _width(draws, keep), 1)))


def chunks(draws: Draws, keep: SummaryRequest) -> list[range]:
    """Of iterations."""
    iterations, size = range(draws.iterations), _width(draws, keep) * len(draws.compute.devices)
    return [iterations[first : first + size] for first in iterations[::size]]


def run(
    kernel: Kernel,
    jobs: Sequence[tuple[Any, Draws]],
    keep: SummaryRequest,
    taken: list[range],
    finish: Callable[[list[Arrays]], Any],
) -> list[Any]:
    """`finish` of each cell's parts. Neighbours with the same structure, of whatever scenario, run together."""
    parts: list[list[Arrays]] = []
    for _, alike in itertools.groupby(jobs, key=lambda job: _structure((job[0], job[1].source))):
        batch = Batch(kernel, list(alike), keep)
        each = [batch.parts(chunk) for chunk in taken]
        parts += [[part for chunk in each for part in chunk[cell]] for cell in range(batch.size)]
    return in_threads(finish, parts)


def _structure(tree: Any) -> Any:
    leaves, structure = jax.tree.flatten(tree)
    return structure, [np.shape(leaf) for leaf in leaves]


class Batch:
    def __init__(self, kernel: Kernel, jobs: list[tuple[Any, Draws]], keep: SummaryRequest) -> None:
        self.size, self._draws, self._keep = len(jobs), jobs[0][1], keep
        self._width, compute = _width(self._draws, keep), self._draws.compute
        self._mesh = Mesh(np.array(compute.devices), (_AXIS,))
        step = 2 ** max(self.size.bit_length() - 2, 0)  # few sizes, and so few kernels: 1, 2, 3, 4, 6, 8, 12, ...
        jobs = jobs + jobs[-1:] * (-self.size % step)
        is_common = all(draws is self._draws for _, draws in jobs)
        trees = (
            _stacked([cell for cell, _ in jobs]),
            self._draws.source if is_common else _stacked([d.source for _, d in jobs]),
        )
        leaves, structure = jax.tree.flatten(trees)
        self._trees = jax.tree.unflatten(
            structure, programs.placed(leaves, compute, NamedSharding(self._mesh, PartitionSpec()))
        )
        self.fixed = kernel, self._draws.sampler, keep, self._width, is_common, self._mesh

    def arguments(self, chunk: range) -> tuple[Any, list[Any], np.ndarray, np.ndarray]:
        """The structure and the leaves that `on_devices` takes; and each device's count and windows."""
        firsts = chunk.start + self._width * np.arange(self._mesh.size)
        counts, keep = np.clip(chunk.stop - firsts, 0, self._width), self._keep
        spans = np.array([order.windows(keep.levels or (0.0,), count, self._width, keep.reach) for count in counts])
        own = [np.minimum(firsts, chunk.stop - 1), counts, np.array([order.ranks(span) for span in spans])]
        shares = programs.placed(own, self._draws.compute, NamedSharding(self._mesh, PartitionSpec(_AXIS)))
        leaves, structure = jax.tree.flatten((*self._trees, shares))
        return structure, leaves, counts, spans

    def parts(self, chunk: range) -> list[list[Arrays]]:
        """For each cell, one from each device that has any iterations."""
        structure, leaves, counts, spans = self.arguments(chunk)
        with jax.enable_x64(self._draws.compute.is_double):
            program = programs.compiled(on_devices, self.fixed, structure, leaves, self._draws.compute)
            arrays = jax.device_get(program(*leaves))

        def part(cell: int, device: int) -> Arrays:
            own = {"counts": counts[device, None], "spans": spans[device]}
            for key, array in arrays.items():
                array = array[device, cell]
                own[key] = (
                    array[None]
                    if key.startswith("sums ")
                    else array[..., : counts[device]]
                    if key.startswith("values ")
                    else array
                )
            return own

        return [[part(cell, device) for device in np.flatnonzero(counts).tolist()] for cell in range(self.size)]


def _stacked(trees: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.array(leaves), *trees)


def on_devices(
    kernel: Kernel,
    sampler: Any,
    keep: SummaryRequest,
    width: int,
    is_common: bool,
    mesh: Mesh,
    cells: Any,
    source: Any,
    shares: Any,
) -> dict[str, jax.Array]:
    """Arrays with the axes (devices, cells, ...)."""

    def on_one(cells: Any, source: Any, share: list[jax.Array]) -> dict[str, jax.Array]:
        first, count, ranks = (array[0] for array in share)
        iterations = first + jnp.minimum(jnp.arange(width), jnp.maximum(count - 1, 0))

        def of_cell(cell: Any, source: Any) -> dict[str, jax.Array]:
            return _part(kernel, cell, sampler(source, iterations), keep, count, ranks)

        return jax.tree.map(lambda array: array[None], jax.vmap(of_cell, (0, None if is_common else 0))(cells, source))

    whole, split = PartitionSpec(), PartitionSpec(_AXIS)
    return jax.shard_map(on_one, mesh=mesh, in_specs=(whole, whole, split), out_specs=split, check_vma=False)(
        cells, source, shares
    )


def _part(
    kernel: Kernel, cell: Any, draws: Any, keep: SummaryRequest, count: jax.Array, ranks: jax.Array
) -> dict[str, jax.Array]:
    arrays = run_kernel(kernel, (*keep.quantiles, *keep.values), cell, draws, count)
    part = {key: array for key, array in arrays.items() if key.startswith("sums ")}
    part |= {f"values {name}": arrays[name] for name in keep.values if name in arrays}
    for name in keep.quantiles:
        values = arrays[name]
        counted = jnp.arange(values.shape[-1]) < count
        part[f"windows {name}"] = jnp.sort(jnp.where(counted, values, jnp.inf), stable=False)[..., ranks]
        if keep.group_of is not None:
            group, origin = (
                jnp.where(counted, keep.group_of(draws), keep.groups),
                values[:, :1],
            )  # the padding is dropped
            part[f"grouped {name}"] = jax.ops.segment_sum((values - origin).T, group, keep.groups).T
            part |= {f"origin {name}": origin, "members": jax.ops.segment_sum(1 * counted, group, keep.groups)}
    return part
