"""The mapping for accelerators: many cells and iterations in one call, on all devices.

Each device takes an equal share of the iterations. The draws, the kernel's state and the
summarising all stay on the devices. A lane is one iteration of one cell.

- `batch` cuts jobs into the calls that `room` has space for, and launches them.
- `bank` draws the random numbers, and keeps them on the devices.
- `on_devices` has the functions that are compiled, and `reading` takes their results apart.

`grid.GridMapping` says what the functions here do.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from jaxfish._engine.draws import Draws, Job
from jaxfish._engine.parts import Part
from jaxfish._engine.summaries import Kernel, Pending, SummaryRequest
from jaxfish._engine.wide.batch import Batch, FlatJob
from jaxfish._engine.wide.room import FULL_DEVICE, estimated_lanes, power_of_two_within


def batch_size(draws: Draws, request: SummaryRequest, most_cells: int) -> int:
    """However slow its kernel is, a batch may have the cells that it takes to fill the devices."""
    width = math.ceil(draws.iterations / len(draws.compute.devices))
    fitting = power_of_two_within(estimated_lanes(draws, request) // width)
    filling = 2 * power_of_two_within(FULL_DEVICE // width)
    return min(fitting, max(most_cells, filling))


def launch(kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest) -> Pending:
    launched = [batch.launch() for batch in _batches(kernel, jobs, request)]
    return lambda: [summaries for pending in launched for summaries in pending()]


def parts(
    kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest, tiles: range
) -> list[list[Part]]:
    _, draws = jobs[0]
    iterations = range(draws.iterations)[tiles.start * draws.width : tiles.stop * draws.width]
    return [own for batch in _batches(kernel, jobs, request) for own in batch.parts(iterations)]


def _batches(kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest) -> Iterator[Batch]:
    """Neighbouring jobs that have the same structure and shapes run together."""
    for _, alike in itertools.groupby(FlatJob.of_each(jobs), key=lambda job: job.form):
        yield Batch(kernel, list(alike), request)
