"""The mapping for a CPU: tiles of iterations that stay in a core's cache, shared among the cores.

A chunk is a range of tiles. One thread runs the kernel on each of them, and NumPy then finds the
quantiles.
`grid.GridMapping` says what the public functions do.
"""

import itertools
import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._engine import programs
from jaxfish._engine.draws import Draws, Job
from jaxfish._engine.packing import Arrays
from jaxfish._engine.parts import GroupSums, Part, Windows, merge_parts
from jaxfish._engine.summaries import (
    Grouping,
    Kernel,
    Pending,
    SummaryRequest,
    holds_sums,
    run_kernel,
)
from jaxfish._engine.threads import cores, in_threads
from jaxfish._numerics import order
from jaxfish._numerics.pytree import AnyTree

Result = TypeVar("Result")

_CHUNK = 20_480  # iterations that are sorted together
_BATCH = 2**19  # iterations x cells for each core, between two reports of progress
_buffers = threading.local()


def batch_size(draws: Draws, request: SummaryRequest, most_cells: int) -> int:
    return min(max(_BATCH * cores() // draws.iterations, 1), most_cells)


def launch(kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest) -> Pending:
    """Nothing runs ahead, since the cores would only be taken from the host's own work."""
    _, draws = jobs[0]
    chunks = _chunks(jobs, request, range(len(draws.counts)))
    return lambda: run(kernel, jobs, request, chunks, partial(merge_parts, levels=request.levels))


def parts(
    kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest, tiles: range
) -> list[list[Part]]:
    return run(kernel, jobs, request, _chunks(jobs, request, tiles), list)


def _chunks(jobs: Sequence[Job], request: SummaryRequest, tiles: range) -> list[range]:
    """With nothing to sort, there are enough chunks for all cores to end together."""
    _, draws = jobs[0]
    fewest = 1 if request.quantiles else cores() // math.gcd(cores(), len(jobs))
    iterations = draws.counts[tiles].sum()
    # A whole cell needs no sorting, which is worth a larger chunk.
    needed = 1 if iterations <= 2 * _CHUNK else math.ceil(iterations / _CHUNK)
    count = max(needed, fewest)
    size = math.ceil(len(tiles) / count)
    return [tiles[first : first + size] for first in range(0, len(tiles), size)]


def run(
    kernel: Kernel,
    jobs: Sequence[Job],
    request: SummaryRequest,
    chunks: list[range],
    finish: Callable[[list[Part]], Result],
) -> list[Result]:
    """Give `finish` of each job's parts. It follows the last of them at once, which frees them."""
    results: dict[int, Result] = {}
    waiting: dict[int, dict[int, Part]] = defaultdict(dict)  # by job, and then by chunk
    lock = threading.Lock()

    def run_task(task: tuple[int, int]) -> None:
        job, chunk = task
        part = _run_chunk(kernel, jobs[job], request, chunks[chunk])
        with lock:
            waiting[job][chunk] = part
            if len(waiting[job]) < len(chunks):
                return
            parts = waiting.pop(job)
        results[job] = finish([parts[number] for number in range(len(chunks))])

    in_threads(run_task, itertools.product(range(len(jobs)), range(len(chunks))))
    return [results[job] for job in range(len(jobs))]


def _run_chunk(kernel: Kernel, job: Job, request: SummaryRequest, tiles: range) -> Part:
    _, draws = job
    counts = draws.counts[tiles]
    iterations = int(counts.sum())
    sums, values, groups = _gather(_run_tiles(kernel, job, request, tiles), request, iterations)
    # The values are in buffers, and are about to be reordered there.
    kept_values = {name: values[name].copy() for name in request.values if name in values}
    group_sums = {}
    quantiles = {}
    windows = {}
    for name in request.quantiles:
        if request.groupings:
            group_sums[name] = _sums_by_group(values[name], groups, request.groupings)
        if iterations == draws.iterations:
            quantiles[name] = order.quantiles(values[name], request.levels)
        else:
            values[name].sort()
            spans = order.windows(request.levels, iterations, iterations, request.reach)
            windows[name] = Windows(np.take(values[name], order.ranks(spans), axis=-1), spans)
    return Part(counts, sums, kept_values, quantiles, windows, group_sums)


class _TileResult(NamedTuple):
    """The draws of a tile, what `run_kernel` made of them, and how many are not padding."""

    draws: AnyTree
    outputs: dict[str, Array]
    iterations: int


def _run_tiles(
    kernel: Kernel, job: Job, request: SummaryRequest, tiles: range
) -> Iterator[_TileResult]:
    cell, draws = job
    kept = tuple(sorted({*request.quantiles, *request.values, *request.ready}))
    cell_leaves, cell_structure = jax.tree.flatten(cell)
    cell_leaves = [programs.in_precision(leaf, draws.compute) for leaf in cell_leaves]
    program = None
    for index in tiles:
        tile = draws.tile(index)
        count = np.int32(draws.counts[index])
        leaves = [*cell_leaves, *jax.tree.leaves(tile), count]
        if program is None:  # all tiles have the structure of the first
            structures = [cell_structure, jax.tree.structure(tile), jax.tree.structure(count)]
            whole = jax.tree_util.treedef_tuple(structures)
            program = programs.compiled(run_kernel, (kernel, kept), whole, leaves, draws.compute)
        with jax.enable_x64(draws.compute.is_double):
            outputs = program(*leaves)
        yield _TileResult(tile, outputs, int(count))


def _gather(
    tiles: Iterator[_TileResult], request: SummaryRequest, iterations: int
) -> tuple[Arrays, Arrays, Int[np.ndarray, "groupings iterations"]]:
    """Join the results of a chunk's tiles, each while it is still in the cache.

    Returns:
        The sums, with the tiles on the first axis; the requested quantities' values, in this
        thread's buffers; and the group of each iteration in each grouping.
    """
    sums = defaultdict(list)
    values: Arrays = {}
    groups = np.empty((len(request.groupings), iterations), np.intp)
    start = 0
    for tile in tiles:
        stop = start + tile.iterations
        for key, output in tile.outputs.items():
            if holds_sums(key):
                sums[key].append(np.asarray(output))
            elif key in request.values or key in request.quantiles:
                if key not in values:
                    values[key] = _buffer(key, (*output.shape[:-1], iterations), output.dtype)
                values[key][..., start:stop] = np.asarray(output)[..., : tile.iterations]
        for row, grouping in zip(groups, request.groupings, strict=True):
            row[start:stop] = np.asarray(grouping.of(tile.draws))[: tile.iterations]
        start = stop
    stacked_sums = {key: np.array(by_tile) for key, by_tile in sums.items()}
    return stacked_sums, values, groups


def _sums_by_group(
    values: Float[np.ndarray, "rows iterations"],
    groups: Int[np.ndarray, "groupings iterations"],
    groupings: tuple[Grouping, ...],
) -> list[GroupSums]:
    """Sum each row by the iterations' groups, in each grouping."""
    origin = values[:, :1].copy()
    results = []
    for own, (_, size) in zip(groups, groupings, strict=True):
        counts = np.bincount(own, minlength=size)
        if _take_turns(own, size) and values.dtype == float:
            sums = np.roll(_sums_by_turn(values, size), own[0], axis=1) - origin * counts
        else:
            sums = np.array([np.bincount(own, row - row[0], minlength=size) for row in values])
        results.append(GroupSums(sums, origin, counts))
    return results


def _take_turns(groups: Int[np.ndarray, " iterations"], size: int) -> bool:
    """Whether the groups follow each other in order, round after round."""
    steps = np.diff(groups)
    return bool(((steps == 1) | (steps == 1 - size)).all())


def _sums_by_turn(values: Float[np.ndarray, "rows iterations"], size: int) -> np.ndarray:
    """Add up the rounds. That takes an eighth of the time of `np.bincount`."""
    rounds, rest = divmod(values.shape[1], size)
    whole = rounds * size
    sums = values[:, :whole].reshape(len(values), rounds, size).sum(axis=1)
    sums[:, :rest] += values[:, whole:]
    return sums


def _buffer(name: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that this thread uses again and again. Fresh memory would cost more than sorting."""
    own = vars(_buffers)
    size = math.prod(shape)
    if name not in own or own[name].size < size or own[name].dtype != dtype:
        own[name] = np.empty(size, dtype)
    return own[name][:size].reshape(shape)
