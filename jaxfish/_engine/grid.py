"""Runs a kernel over a grid of cells x iterations.

A kernel is a pure function `(cell, draws, record) -> [records]`. The draws have iterations on their last axis, and
the kernel calls `record({name: a value for each iteration})` on what it wants summarised, inside its loop or after it.
The engine cuts the grid into batches, shares those among processes, devices and cores, and notes what is finished; the
kernel never sees any of that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from jaxfish._engine import cluster, journal, tiles, wide
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import Arrays, describe, fingerprint
from jaxfish._engine.summaries import Kernel, Summary, SummaryRequest, merge_parts, summaries_of

Job = tuple[Any, Draws]


def run(
    kernel: Kernel,
    cells: Sequence[Any],
    draws: Draws | Sequence[Draws],
    keep: SummaryRequest | None = None,
    most: int = 2**62,
) -> Iterator[dict[str, Summary]]:
    """The summaries of each cell, in order. The cells share the draws, or each has its own, of the same size.

    `most` limits a batch, for a kernel so slow that progress would not show.
    """
    keep = keep or SummaryRequest()
    jobs = list(zip(cells, [draws] * len(cells) if isinstance(draws, Draws) else draws, strict=True))
    if not jobs:
        return
    compute = jobs[0][1].compute
    team = cluster.process_group() if compute.is_shared else cluster.ALONE
    notes = journal.current() if compute.is_shared and not keep.values else None
    size = team.least(min((wide if compute.is_wide else tiles).batch_size(jobs[0][1], keep), most)) * team.size
    for first in range(0, len(jobs), size):
        batch = jobs[first : first + size]
        keys = [describe((kernel, keep)) + own.fingerprint + fingerprint(cell) for cell, own in batch] if notes else []
        results = team.of_leader([notes.find(key) for key in keys] if notes else [None] * len(batch))
        missing = [number for number, result in enumerate(results) if result is None]
        for number, result in zip(missing, _shared_out(kernel, [batch[n] for n in missing], keep, team), strict=True):
            results[number] = result
            if notes:
                notes.add(keys[number], result)
        yield from map(summaries_of, results)


def _shared_out(kernel: Kernel, jobs: list[Job], keep: SummaryRequest, team: cluster.ProcessGroup) -> list[Arrays]:
    """Each process takes whole cells; or, of a lone cell that needs only means, some of the iterations."""
    if team.size == 1 or len(jobs) != 1 or keep.quantiles or keep.values:
        return team.joined(_merged(kernel, team.share(jobs), keep))
    mapping = wide if jobs[0][1].compute.is_wide else tiles
    taken = team.share(mapping.chunks(jobs[0][1], keep))
    merged = merge_parts(team.joined(mapping.run(kernel, jobs, keep, taken, list)[0] if taken else []), keep)
    assert merged is not None
    return [merged]


def _merged(kernel: Kernel, jobs: list[Job], keep: SummaryRequest) -> list[Arrays]:
    if not jobs:
        return []
    mapping = wide if jobs[0][1].compute.is_wide else tiles
    results = mapping.run(kernel, jobs, keep, mapping.chunks(jobs[0][1], keep), lambda parts: merge_parts(parts, keep))
    return [
        result or _merged(kernel, [job], replace(keep, reach=1e9))[0] for job, result in zip(jobs, results, strict=True)
    ]
