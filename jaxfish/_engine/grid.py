"""Runs a kernel over a grid of cells x iterations.

A kernel is a pure function `(cell, draws, record) -> [records]`. The draws have iterations on their last axis, and
the kernel calls `record({name: a value for each iteration})` on what it wants summarised, inside its loop or after it.
The engine cuts the iterations into tiles that stay in a core's cache and shares them among the cores; the kernel never
sees any of that.
"""

import functools
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np

from jaxfish._engine.arrays import namespace
from jaxfish._engine.summaries import Record, Summary, merge_tiles, quantiles, share_between

Recorder: TypeAlias = Callable[[Mapping[str, jax.Array]], Any]
Kernel: TypeAlias = Callable[[Any, Any, Recorder], list[Record]]
Item = TypeVar("Item")
Result = TypeVar("Result")

_TILE_VALUES = 23_040  # in one array of a kernel's state; a few such arrays fit a core's 1 MB cache
_LANES = 32  # a tile is a whole number of the unrolled vector loop
_BATCH_VALUES = 2**22  # iterations x cells in flight between two reports of progress
_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # The first pass would undo `arrays.once`; the second would split a tile among cores that are busy already.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    # Let sums be reordered, without which they are not vectorised. NaN, infinity and division keep their meaning.
    "xla_cpu_enable_fast_math": True,
    **{f"xla_cpu_fast_math_honor_{what}": True for what in ("nans", "infs", "division", "functions")},
}


@dataclass(frozen=True)
class Tiling:
    """How the iterations are cut. The last tile is padded to the full width, so one compiled kernel serves all."""

    iterations: int
    width: int

    @classmethod
    def of(cls, iterations: int, rows: int) -> "Tiling":
        """Tiles of equal width for a kernel whose state has `rows` values an iteration."""
        tiles = math.ceil(iterations / max(_TILE_VALUES // max(rows, 8), 256))
        return cls(iterations, math.ceil(iterations / tiles / _LANES) * _LANES)

    @property
    def starts(self) -> range:
        return range(0, self.iterations, self.width)

    @property
    def counts(self) -> list[int]:
        return [min(self.width, self.iterations - start) for start in self.starts]


@dataclass(frozen=True)
class Draws:
    """What differs between iterations, tile by tile. It is drawn once and shared by any number of cells."""

    tiling: Tiling
    tiles: list[Any]


@dataclass(frozen=True)
class Keep:
    """What to keep of a run, beyond each quantity's mean and standard error."""

    quantiles: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    ready: tuple[str, ...] = ()  # handed back though not wanted, so that runs which want different ones share a kernel
    groups: np.ndarray | None = None  # one for each iteration, to split the variance of those with quantiles


def draw(sampler: Callable[[Any, Any], Any], source: Any, tiling: Tiling) -> Draws:
    """Call `sampler(source, iteration numbers)` for each tile."""
    return draw_each(sampler, [source], tiling)[0]


def draw_each(sampler: Callable[[Any, Any], Any], sources: Sequence[Any], tiling: Tiling) -> list[Draws]:
    if jax.default_backend() != "cpu":  # on a CPU, NumPy is done before XLA would have compiled
        sampler, sources = _compile(sampler), to_device(sources)

    def tile(task: tuple[Any, int]) -> Any:
        source, start = task
        return to_device(sampler(source, np.minimum(np.arange(start, start + tiling.width), tiling.iterations - 1)))

    tiles, count = in_threads(tile, list(itertools.product(sources, tiling.starts))), len(tiling.starts)
    return [Draws(tiling, tiles[first : first + count]) for first in range(0, len(tiles), count)]


def run(
    kernel: Kernel, cells: Sequence[Any], draws: Draws | Sequence[Draws], keep: Keep | None = None
) -> Iterator[dict[str, Summary]]:
    """The summaries of each cell, in order. The cells share the draws, or each has its own, cut in the same way.

    Memory is bounded by a batch of cells.
    """
    keep = keep or Keep()
    kept = tuple(sorted({*keep.quantiles, *keep.values, *keep.ready}))
    own = [draws] * len(cells) if isinstance(draws, Draws) else draws
    if not cells:
        return
    compiled, tiling = _compile(_summarise_tile, static=(0, 1)), own[0].tiling
    counts = tiling.counts
    counted = to_device(counts)

    def tile(task: tuple[int, int]) -> Any:
        cell, index = task
        return jax.tree.map(np.asarray, compiled(kernel, kept, cells[cell], own[cell].tiles[index], counted[index]))

    def finish(tiles: list[list[Record]]) -> dict[str, Summary]:
        summaries = {}
        for records in zip(*tiles, strict=True):
            means, errors = merge_tiles(np.stack([record.sums for record in records]), counts)
            for index, name in enumerate(records[0].names):
                values = levels = between = None
                if name in keep.values or name in keep.quantiles:
                    values = np.concatenate([record.kept[name] for record in records], axis=-1)[
                        ..., : tiling.iterations
                    ]
                whole = values if name in keep.values else None
                if values is not None and name in keep.quantiles:
                    between = None if keep.groups is None else share_between(values, keep.groups)
                    values = values if whole is None else values.copy()
                    values.sort()
                    levels = quantiles(values, keep.levels)
                summaries[name] = Summary(means[..., index], errors[..., index], levels, whole, between)
        return summaries

    size = max(_BATCH_VALUES // (32 if kept else 1) // tiling.iterations, 1)
    for first in range(0, len(cells), size):
        tasks = [(cell, index) for cell in range(len(cells))[first : first + size] for index in range(len(counts))]
        done = in_threads(tile, tasks)
        yield from in_threads(finish, [done[at : at + len(counts)] for at in range(0, len(done), len(counts))])


def to_device(tree: Item) -> Item:
    """Place the numbers of a cell on the device, so that they are not sent again with every tile."""
    with jax.enable_x64(True):
        return jax.device_put(jax.tree.map(lambda leaf: namespace(leaf).asarray(leaf), tree))


def _summarise_tile(kernel: Kernel, kept: tuple[str, ...], cell: Any, draws: Any, count: jax.Array) -> Any:
    return kernel(cell, draws, lambda values: Record.of(values, count, kept))


@functools.cache
def _compile(function: Callable[..., Any], static: tuple[int, ...] = ()) -> Callable[..., Any]:
    options = _cpu_options() if jax.default_backend() == "cpu" else None
    return jax.jit(function, static_argnums=static, compiler_options=options)


@functools.cache
def _cpu_options() -> dict[str, Any]:
    """Where XLA still has its older code generator, that compiles our kernels in half the time."""
    older = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: None, compiler_options=older).lower().compile()
    except jax.errors.JaxRuntimeError:
        return _CPU_OPTIONS
    return _CPU_OPTIONS | older


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    def in_float64(item: Item) -> Result:
        # Both settings belong to a thread. An overflow is left for the caller to find in the summaries.
        with jax.enable_x64(True), np.errstate(over="ignore", invalid="ignore"):
            return work(item)

    return list(_pool(os.getpid()).map(in_float64, items))


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Two threads a core, so that one computes while the other waits for Python. A forked process needs its own."""
    cores = len(os.sched_getaffinity(process)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(2 * (cores or 1), thread_name_prefix="jaxfish")
