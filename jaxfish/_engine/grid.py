"""Runs a kernel over a grid of cells x iterations.

A kernel is a pure function `(cell, draws, record) -> [records]`. The draws have iterations on their
last axis. The kernel calls `record({name: a value for each iteration})` on what it wants to have
summarised, inside its loop or after it:

    def scaled(cell, draws, record):
        return [record({"x": cell * draws})]

    for summaries in grid.run(scaled, [1.0, 2.0], draws):
        print(summaries["x"].mean)

The engine cuts the grid into batches, shares those among processes, devices and cores, and notes in
the journal what is finished. The kernel never sees any of that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from jaxfish._engine import cluster, journal, tiles, wide
from jaxfish._engine.cluster import ProcessGroup
from jaxfish._engine.draws import Draws, Job
from jaxfish._engine.journal import Journal
from jaxfish._engine.packing import describe, fingerprint
from jaxfish._engine.parts import Part, merge_parts
from jaxfish._engine.summaries import (
    Kernel,
    Summaries,
    SummaryRequest,
    summaries_from_arrays,
    summaries_to_arrays,
)

Result = TypeVar("Result")

_WHOLE_CHUNKS = 1e9  # a reach at which a window holds all the values of its chunk


class GridMapping(Protocol):
    """A way to lay a grid out on the hardware. The modules `tiles` and `wide` are the two ways.

    They have no loop in common: one feeds small tiles to threads, and the other makes one call of
    a whole batch. Both run `summaries.run_kernel` and give a `Part`, and all else is done here.
    """

    def batch_size(self, draws: Draws, request: SummaryRequest) -> int:
        """How many cells one process should run at a time."""

    def chunks(self, draws: Draws, request: SummaryRequest) -> list[range]:
        """Cut a cell's iterations into chunks, in a unit that only this mapping need know."""

    def run(
        self,
        kernel: Kernel,
        jobs: Sequence[Job],
        request: SummaryRequest,
        chunks: list[range],
        finish: Callable[[list[Part]], Result],
    ) -> list[Result]:
        """Run these chunks of every job, and return `finish` of each job's parts, all in order."""


def run(
    kernel: Kernel,
    cells: Sequence[object],
    draws: Draws | Sequence[Draws],
    request: SummaryRequest | None = None,
    most_cells: int = 2**62,
) -> Iterator[Summaries]:
    """Yield the summaries of each cell, in order.

    Args:
        kernel: Simulates some iterations of one cell.
        cells: A pytree for each cell. Those of one structure and shape share a compiled kernel.
        draws: The draws that all cells share, or those of each cell, which must be of one size.
        request: What is wanted beyond the means and their standard errors.
        most_cells: The most cells in a batch, for a kernel so slow that progress would not show.
    """
    if isinstance(draws, Draws):
        draws = [draws] * len(cells)
    jobs = list(zip(cells, draws, strict=True))
    if not jobs:
        return
    runner = _BatchRunner.of(kernel, request or SummaryRequest(), draws[0])
    size = runner.batch_size(draws[0], most_cells)
    for first in range(0, len(jobs), size):
        yield from runner.run(jobs[first : first + size])


@dataclass(frozen=True)
class _BatchRunner:
    """Runs the batches of one grid: from the journal if it can, and else in all processes."""

    kernel: Kernel
    request: SummaryRequest
    mapping: GridMapping
    processes: ProcessGroup
    journal: Journal | None

    @classmethod
    def of(cls, kernel: Kernel, request: SummaryRequest, draws: Draws) -> "_BatchRunner":
        mapping: GridMapping = wide if draws.compute.is_wide else tiles
        if not draws.compute.is_shared:
            return cls(kernel, request, mapping, cluster.ALONE, None)
        # Every iteration's values would be too much to note.
        open_journal = None if request.values else journal.current()
        return cls(kernel, request, mapping, cluster.process_group(), open_journal)

    def batch_size(self, draws: Draws, most_cells: int) -> int:
        """The cells in a batch of all processes together. They agree on it."""
        own_size = min(self.mapping.batch_size(draws, self.request), most_cells)
        return self.processes.least(own_size) * self.processes.size

    def run(self, jobs: list[Job]) -> list[Summaries]:
        """The summaries of each job. Those that are not in the journal are computed and noted."""
        keys = [self._key(job) for job in jobs] if self.journal else []
        noted = [self.journal.find(key) for key in keys] if self.journal else [None] * len(jobs)
        results = {}
        for number, arrays in enumerate(self.processes.of_leader(noted)):  # only it has a journal
            if arrays is not None:
                results[number] = summaries_from_arrays(arrays)
        missing = [number for number in range(len(jobs)) if number not in results]
        computed = self._run_in_all_processes([jobs[number] for number in missing])
        for number, summaries in zip(missing, computed, strict=True):
            results[number] = summaries
            if self.journal:
                self.journal.add(keys[number], summaries_to_arrays(summaries))
        return [results[number] for number in range(len(jobs))]

    def _key(self, job: Job) -> str:
        """What a job is known by in the journal."""
        cell, draws = job
        return describe((self.kernel, self.request)) + draws.fingerprint + fingerprint(cell)

    def _run_in_all_processes(self, jobs: list[Job]) -> list[Summaries]:
        """Share out whole cells, or else the iterations of a lone cell that needs only means."""
        if self.processes.size == 1:
            return self._run_here(jobs, self.request)
        if len(jobs) == 1 and not self.request.quantiles and not self.request.values:
            return [self._share_iterations(jobs[0])]
        own = self._run_here(self.processes.share(jobs), self.request)
        joined = self.processes.joined([summaries_to_arrays(summaries) for summaries in own])
        return [summaries_from_arrays(arrays) for arrays in joined]

    def _share_iterations(self, job: Job) -> Summaries:
        """Run some chunks of one job in each process, and merge the sums of them all."""
        _, draws = job
        own_chunks = self.processes.share(self.mapping.chunks(draws, self.request))
        own_parts: list[Part] = []
        if own_chunks:
            (own_parts,) = self.mapping.run(self.kernel, [job], self.request, own_chunks, list)
        joined = self.processes.joined([part.sums_to_arrays() for part in own_parts])
        summaries = merge_parts([Part.from_arrays(arrays) for arrays in joined], levels=())
        assert summaries is not None  # only quantiles can fail to merge
        return summaries

    def _run_here(self, jobs: list[Job], request: SummaryRequest) -> list[Summaries]:
        """Run whole jobs in this process. One whose windows missed a quantile is run again."""
        if not jobs:
            return []
        _, draws = jobs[0]
        chunks = self.mapping.chunks(draws, request)
        merged = self.mapping.run(
            self.kernel, jobs, request, chunks, lambda parts: merge_parts(parts, request.levels)
        )
        results = []
        for job, summaries in zip(jobs, merged, strict=True):
            if summaries is None:
                (summaries,) = self._run_here([job], replace(request, reach=_WHOLE_CHUNKS))
            results.append(summaries)
        return results
