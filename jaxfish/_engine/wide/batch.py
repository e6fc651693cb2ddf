"""Jobs of one form, cut into the calls that there is room for."""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax.tree_util import PyTreeDef

from jaxfish._engine.draws import Draws, Job
from jaxfish._engine.parts import Part, merge_parts
from jaxfish._engine.summaries import Kernel, Pending, Summaries, SummaryRequest
from jaxfish._engine.wide import on_devices, reading
from jaxfish._engine.wide.bank import Bank, Chunk, can_keep
from jaxfish._engine.wide.on_devices import COPIED, SPLIT, Cells
from jaxfish._engine.wide.room import Room
from jaxfish._numerics import order
from jaxfish._numerics.pytree import AnyTree
from jaxfish._numerics.selection import Ranks


class FlatJob(NamedTuple):
    """A job with its cell taken apart. Jobs of one `form` can share a call."""

    leaves: list[object]
    structure: PyTreeDef
    draws: Draws
    form: Hashable

    @classmethod
    def of_each(cls, jobs: Sequence[Job]) -> Iterator["FlatJob"]:
        form_of_source = functools.cache(lambda draws: _form(*jax.tree.flatten(draws.source)))
        for cell, draws in jobs:
            leaves, structure = jax.tree.flatten(cell)
            yield cls(leaves, structure, draws, (_form(leaves, structure), form_of_source(draws)))


def _form(leaves: list, structure: PyTreeDef) -> Hashable:
    return structure, tuple([getattr(leaf, "shape", ()) for leaf in leaves])


class _Call(NamedTuple):
    """A call that has been launched: how many of its cells are jobs, and its results."""

    jobs: int
    results: AnyTree


class Batch:
    """Jobs of one form."""

    def __init__(self, kernel: Kernel, jobs: list[FlatJob], request: SummaryRequest) -> None:
        self._kernel = kernel
        self._jobs = jobs
        self._request = request
        self._draws = jobs[0].draws
        self._room = Room.of((kernel, jobs[0].form), self._draws, request)

    def launch(self) -> Pending:
        """Start all iterations. Only a cell too large for one call is merged on the host."""
        return self._room.shrinking(self._try_launch)

    def parts(self, iterations: range) -> list[list[Part]]:
        """The parts of each job: one for each chunk and each device that has iterations of it."""
        return self._room.shrinking(lambda: self._try_parts(iterations))

    def _try_launch(self) -> Pending:
        iterations = range(self._draws.iterations)
        chunk, *further_chunks = self._chunks(iterations)
        levels = self._request.levels
        if further_chunks:
            return lambda: [merge_parts(parts, levels) for parts in self.parts(iterations)]
        ranks = chunk.placed(Ranks.of(levels or (0.0,), len(iterations)), COPIED)
        calls = list(self._calls(on_devices.finish_cells, chunk, ranks))
        return functools.partial(self._finish, calls, chunk)

    def _finish(self, calls: list[_Call], chunk: Chunk) -> list[Summaries | None]:
        try:
            fetched = jax.device_get(calls)
        except (jax.errors.JaxRuntimeError, ValueError) as error:  # of a call that failed meanwhile
            self._room.halve_after(error)
            return self.launch()()
        return [
            summaries
            for jobs, (finished, values) in fetched
            for summaries in reading.summaries(finished, values, chunk.counts, jobs)
        ]

    def _try_parts(self, iterations: range) -> list[list[Part]]:
        levels = self._request.levels or (0.0,)  # the ranks are an argument even if none is sorted
        parts_by_job: list[list[Part]] = [[] for _ in self._jobs]
        for chunk in self._chunks(iterations):
            reach = self._request.reach
            spans = [order.windows(levels, count, chunk.width, reach) for count in chunk.counts]
            ranks = chunk.placed(np.array([order.ranks(own) for own in spans]), SPLIT)
            of_chunk: list[list[Part]] = []
            for jobs, results in self._calls(on_devices.make_parts, chunk, ranks):
                of_chunk += reading.parts(jax.device_get(results), chunk.counts, spans, jobs)
            for parts, new_parts in zip(parts_by_job, of_chunk, strict=True):
                parts += new_parts
        return parts_by_job

    def _chunks(self, iterations: range) -> list[Chunk]:
        compute = self._draws.compute
        width = self._room.width(len(iterations), len(compute.devices))
        size = width * len(compute.devices)
        starts = range(0, len(iterations), size)
        return [Chunk(iterations[start : start + size], width, compute) for start in starts]

    def _calls(self, function: Callable, chunk: Chunk, ranks: AnyTree) -> Iterator[_Call]:
        """Launch a function of `on_devices` on all jobs, as many at a time as there is room for."""
        size = self._room.cells(len(self._jobs), chunk.width)
        all_draws = [job.draws for job in self._jobs]
        if can_keep(all_draws, chunk, self._room):
            Bank.of(all_draws, chunk, self._room)  # one for all calls, and for any later ones
        shares = chunk.shares()
        for first in range(0, len(self._jobs), size):
            jobs = self._jobs[first : first + size]
            padded = jobs + jobs[-1:] * (size - len(jobs))
            bank = Bank.of([job.draws for job in padded], chunk, self._room)
            cells = chunk.placed(_stacked(padded, bank.rows), COPIED)
            arguments = (cells, bank.drawn, shares, ranks)
            results = chunk.call(function, (self._kernel, self._request), arguments, self._room)
            yield _Call(len(jobs), results)


def _stacked(jobs: list[FlatJob], rows: list[int]) -> Cells:
    """Whole numbers that all cells have in common are passed once.

    They are mostly indices. An index that all share takes a slice, and one of each cell a copy.
    """
    columns = [np.array(column) for column in zip(*(job.leaves for job in jobs), strict=True)]
    columns.append(np.array(rows))
    is_shared = [each.dtype.kind in "iu" and bool((each == each[0]).all()) for each in columns]
    is_shared[-1] &= not all(is_shared)  # something must tell the number of cells
    own = [None if shared else each for each, shared in zip(columns, is_shared, strict=True)]
    common = [each[0] if shared else None for each, shared in zip(columns, is_shared, strict=True)]
    with_row = jax.tree_util.treedef_tuple([jobs[0].structure, jax.tree.structure(0)])
    return Cells(jax.tree.unflatten(with_row, own), jax.tree.unflatten(with_row, common))
