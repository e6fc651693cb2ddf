"""The mapping for a CPU: tiles of iterations that stay in a core's cache, shared among the cores. NumPy sorts."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxfish._engine import programs
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import Arrays
from jaxfish._engine.summaries import Kernel, SummaryRequest, run_kernel
from jaxfish._engine.threads import cores, in_threads
from jaxfish._numerics import order

_CHUNK = 20_480  # iterations that are sorted together
_BATCH = 2**19  # iterations x cells for each core, between two reports of progress
_scratch = threading.local()


def batch_size(draws: Draws, keep: SummaryRequest) -> int:
    return max(_BATCH * cores() // draws.iterations, 1)


def chunks(draws: Draws, keep: SummaryRequest) -> list[range]:
    """Of tiles. With nothing to sort, there are enough for a lone cell to keep every core busy."""
    tiles = range(len(draws.counts))
    size = math.ceil(len(tiles) / max(math.ceil(draws.iterations / _CHUNK), 1 if keep.quantiles else 2 * cores()))
    return [tiles[first : first + size] for first in tiles[::size]]


def run(
    kernel: Kernel,
    jobs: Sequence[tuple[Any, Draws]],
    keep: SummaryRequest,
    taken: list[range],
    finish: Callable[[list[Arrays]], Any],
) -> list[Any]:
    """`finish` of each cell's parts, one for each chunk taken. It runs as soon as they are there, and frees them."""
    results, lock = [None] * len(jobs), threading.Lock()
    parts: dict[int, dict[int, Arrays]] = {number: {} for number in range(len(jobs))}

    def work(task: tuple[int, int]) -> None:
        number, chunk = task
        part = _part(kernel, *jobs[number], keep, taken[chunk])
        with lock:
            parts[number][chunk] = part
            whole = parts.pop(number) if len(parts[number]) == len(taken) else None
        if whole:
            results[number] = finish([whole[chunk] for chunk in range(len(taken))])

    in_threads(work, [(number, chunk) for number in range(len(jobs)) for chunk in range(len(taken))])
    return results


def _part(kernel: Kernel, cell: Any, draws: Draws, keep: SummaryRequest, tiles: range) -> Arrays:
    counts, end = draws.counts[tiles], 0
    total, sums, values, groups = int(counts.sum()), dict[str, list[np.ndarray]](), Arrays(), []
    for count, (tile, arrays) in zip(counts.tolist(), _outputs(kernel, cell, draws, keep, tiles), strict=True):
        end += count
        for key, array in arrays.items():
            if key.startswith("sums "):
                sums.setdefault(key, []).append(np.asarray(array))
            elif key in keep.values or key in keep.quantiles:
                if key not in values:
                    values[key] = _buffer(key, (*array.shape[:-1], total), array.dtype)
                values[key][..., end - count : end] = np.asarray(array)[..., :count]
        if keep.group_of is not None:
            groups.append(np.asarray(keep.group_of(tile))[:count])
    part = {"counts": counts} | {key: np.array(each) for key, each in sums.items()}
    part |= {f"values {name}": values[name].copy() for name in keep.values if name in values}
    if groups:
        group = np.concatenate(groups)
        part["members"] = np.bincount(group, minlength=keep.groups)
        for name in keep.quantiles:
            origin = part[f"origin {name}"] = values[name][:, :1].copy()
            part[f"grouped {name}"] = np.array([np.bincount(group, row, keep.groups) for row in values[name] - origin])
    for name in keep.quantiles:
        values[name].sort()
        if total == draws.iterations:
            part[f"quantiles {name}"] = order.quantiles(values[name], keep.levels)
        else:
            part["spans"] = order.windows(keep.levels, total, total, keep.reach)
            part[f"windows {name}"] = np.take(values[name], order.ranks(part["spans"]), axis=-1)
    return part


def _outputs(
    kernel: Kernel, cell: Any, draws: Draws, keep: SummaryRequest, tiles: range
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each tile's draws, and what the kernel makes of them."""
    handed, program = tuple(sorted({*keep.quantiles, *keep.values, *keep.ready})), None
    leaves, structure = jax.tree.flatten(cell)
    leaves = [programs.narrowed(leaf, draws.compute) for leaf in leaves]
    for index in tiles:
        tile = draws.tile(index)
        count = np.int32(draws.counts[index])
        arguments = [*leaves, *jax.tree.leaves(tile), count]
        if program is None:
            whole = jax.tree_util.treedef_tuple([structure, *map(jax.tree.structure, (tile, count))])
            program = programs.compiled(run_kernel, (kernel, handed), whole, arguments, draws.compute)
        with jax.enable_x64(draws.compute.is_double):
            arrays = program(*arguments)
        yield tile, arrays


def _buffer(name: str, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Each thread reuses its own: fresh memory would cost more than the sorting."""
    own, size = vars(_scratch), math.prod(shape)
    if name not in own or own[name].size < size or own[name].dtype != dtype:
        own[name] = np.empty(size, dtype)
    return own[name][:size].reshape(shape)
