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
from functools import partial
from typing import Protocol, TypeAlias

from jaxfish._engine import cluster, compute, journal, tiles, together, wide
from jaxfish._engine.cluster import ProcessGroup
from jaxfish._engine.draws import Draws, Job
from jaxfish._engine.journal import Journal
from jaxfish._engine.packing import describe, fingerprint
from jaxfish._engine.parts import Part, merge_parts
from jaxfish._engine.summaries import (
    UNSOLVED,
    Kernel,
    Pending,
    Summaries,
    SummaryRequest,
    summaries_from_arrays,
    summaries_to_arrays,
)

_Launch: TypeAlias = Callable[[Sequence[Job], SummaryRequest], Pending]
_Launched: TypeAlias = Callable[[], list[Summaries]]  # waits for a batch

_FEWEST_CELLS_EACH = 2  # with fewer for each process, the processes share the iterations


class GridMapping(Protocol):
    """A way to lay a grid out on the hardware. The modules `tiles` and `wide` are the two ways.

    They have no loop in common: one feeds small tiles to threads, and the other makes one call of
    a whole batch.
    """

    def batch_size(self, draws: Draws, request: SummaryRequest, most_cells: int) -> int:
        """How many cells one process should run at a time."""

    def launch(self, kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest) -> Pending:
        """Start whole jobs. Calling the result waits for their summaries."""

    def parts(
        self, kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest, tiles: range
    ) -> list[list[Part]]:
        """Run the iterations of only these tiles of the draws, and give the parts of each job."""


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
    request = request or SummaryRequest()
    run_jobs = partial(_run_jobs, kernel, request, most_cells)
    alike = (kernel, request, draws[0].sampler, draws[0].size, most_cells)
    yield from together.merged(alike, run_jobs, jobs)


def device_memory() -> int:
    """The bytes that each device may use, if all processes use the mapping `wide`, and else 0.

    A caller that asks for more cells at a time on a device goes by this, since all processes must
    ask for the same.
    """
    settings = compute.current()
    processes = cluster.process_group() if settings.is_shared else cluster.ALONE
    return processes.least(settings.memory if settings.is_wide else 0)


def _run_jobs(
    kernel: Kernel, request: SummaryRequest, most_cells: int, jobs: list[Job]
) -> Iterator[Summaries]:
    """Each batch is launched before the one before it is handed out, so no device stands idle."""
    _, draws = jobs[0]
    runner = _BatchRunner.of(kernel, request, draws)
    size = runner.batch_size(draws, most_cells)
    launched = runner.launch(jobs[:size])
    for first in range(size, len(jobs), size):
        earlier, launched = launched, runner.launch(jobs[first : first + size])
        yield from earlier()
    yield from launched()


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
        open_journal = journal.current() if request.is_noted and not request.values else None
        return cls(kernel, request, mapping, cluster.process_group(), open_journal)

    def batch_size(self, draws: Draws, most_cells: int) -> int:
        """The cells in a batch of all processes together. They agree on it."""
        own_size = self.mapping.batch_size(draws, self.request, most_cells)
        return self.processes.least(own_size) * self.processes.size

    def launch(self, jobs: list[Job]) -> _Launched:
        """Start the jobs that are not in the journal. They are noted once they are waited for."""
        keys = [self._key(job) for job in jobs] if self.journal else []
        noted = [self.journal.find(key) for key in keys] if self.journal else [None] * len(jobs)
        results = {}
        for number, arrays in enumerate(self.processes.of_leader(noted)):  # only it has a journal
            if arrays is not None:
                results[number] = summaries_from_arrays(arrays)
        missing = [number for number in range(len(jobs)) if number not in results]
        launched = self._launch_in_all_processes([jobs[number] for number in missing])

        def wait() -> list[Summaries]:
            for number, summaries in zip(missing, launched(), strict=True):
                results[number] = summaries
                if self.journal:
                    self.journal.add(keys[number], summaries_to_arrays(summaries))
            return [results[number] for number in range(len(jobs))]

        return wait

    def _key(self, job: Job) -> str:
        """What a job is known by in the journal."""
        cell, draws = job
        return describe((self.kernel, self.request)) + draws.fingerprint + fingerprint(cell)

    def _launch_in_all_processes(self, jobs: list[Job]) -> _Launched:
        """Share out whole cells, or else the iterations of a few cells that need only means."""
        launch_here = partial(self.mapping.launch, self.kernel)
        if self.processes.size == 1:
            return _until_exact(launch_here, jobs, self.request)
        are_few = len(jobs) < _FEWEST_CELLS_EACH * self.processes.size
        if are_few and not self.request.quantiles and not self.request.values:
            return _until_exact(self._share_iterations, jobs, self.request)
        launched = _until_exact(launch_here, self.processes.share(jobs), self.request)

        def wait() -> list[Summaries]:
            joined = self.processes.joined([summaries_to_arrays(each) for each in launched()])
            return [summaries_from_arrays(arrays) for arrays in joined]

        return wait

    def _share_iterations(self, jobs: Sequence[Job], request: SummaryRequest) -> Pending:
        """Run some tiles of each job in each process, and merge the sums of them all.

        The tiles are the same in every process, whatever its cores, devices and memory.
        """
        _, draws = jobs[0]
        own_tiles = self.processes.share(range(len(draws.counts)))

        def merged(own_parts: list[Part]) -> Summaries | None:
            joined = self.processes.joined([part.sums_to_arrays() for part in own_parts])
            return merge_parts([Part.from_arrays(arrays) for arrays in joined], levels=())

        def wait() -> list[Summaries | None]:
            if not own_tiles:
                return [merged([]) for _ in jobs]
            stretch = range(own_tiles[0], own_tiles[-1] + 1)
            return list(map(merged, self.mapping.parts(self.kernel, jobs, request, stretch)))

        return wait


def _until_exact(launch: _Launch, jobs: Sequence[Job], request: SummaryRequest) -> _Launched:
    """Launch some jobs. Those for which a short cut fails are run again, with more effort."""
    if not jobs:
        return list
    pending = launch(jobs, request)

    def wait() -> list[Summaries]:
        results = [_if_solved(summaries, request) for summaries in pending()]
        failed = [job for job, summaries in zip(jobs, results, strict=True) if summaries is None]
        again = iter(_until_exact(launch, failed, replace(request, effort=request.effort + 1))())
        return [next(again) if summaries is None else summaries for summaries in results]

    return wait


def _if_solved(summaries: Summaries | None, request: SummaryRequest) -> Summaries | None:
    """The summaries without `UNSOLVED`, or None if more steps should be tried."""
    unsolved = None if summaries is None else summaries.pop(UNSOLVED, None)
    needs_steps = unsolved is not None and unsolved.mean.any() and not request.is_last_try
    return None if needs_steps else summaries
