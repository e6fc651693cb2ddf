"""The mapping for accelerators: many cells and iterations in one call, on all devices.

Each device takes an equal share of the iterations. The draws, the kernel's state and the
summarising all stay on the devices. A lane is one iteration of one cell.

- `batch` cuts jobs into the calls that `room` has space for, and launches them.
- `bank` draws the random numbers, and keeps them on the devices.
- `on_devices` has the functions that are compiled, and `reading` takes their results apart.

`grid.GridMapping` says what the functions here do.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import TypeAlias, TypeVar

from jaxfish._engine.draws import Draws, Job
from jaxfish._engine.parts import Part
from jaxfish._engine.summaries import Kernel, Pending, SummaryRequest
from jaxfish._engine.wide.batch import Batch, FlatJob
from jaxfish._engine.wide.room import FULL_DEVICE, estimated_lanes, power_of_two_within

Result = TypeVar("Result")
_Numbers: TypeAlias = tuple[int, ...]  # the places of a batch's jobs among all


def batch_size(draws: Draws, request: SummaryRequest, most_cells: int) -> int:
    """However slow its kernel is, a batch may have the cells that it takes to fill the devices."""
    width = math.ceil(draws.iterations / len(draws.compute.devices))
    fitting = power_of_two_within(estimated_lanes(draws, request) // width)
    filling = 2 * power_of_two_within(FULL_DEVICE // width)
    return min(fitting, max(most_cells, filling))


def launch(kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest) -> Pending:
    batches = _batches(kernel, jobs, request)
    launched = {numbers: batch.launch() for numbers, batch in batches.items()}
    return lambda: _in_order({numbers: pending() for numbers, pending in launched.items()})


def parts(
    kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest, tiles: range
) -> list[list[Part]]:
    _, draws = jobs[0]
    iterations = range(draws.iterations)[tiles.start * draws.width : tiles.stop * draws.width]
    batches = _batches(kernel, jobs, request)
    return _in_order({numbers: batch.parts(iterations) for numbers, batch in batches.items()})


def _batches(kernel: Kernel, jobs: Sequence[Job], request: SummaryRequest) -> dict[_Numbers, Batch]:
    """Jobs that have the same structure and shapes run together."""
    by_form: dict[Hashable, dict[int, FlatJob]] = defaultdict(dict)
    for number, job in enumerate(FlatJob.of_each(jobs)):
        by_form[job.form][number] = job
    return {tuple(each): Batch(kernel, [*each.values()], request) for each in by_form.values()}


def _in_order(results: dict[_Numbers, list[Result]]) -> list[Result]:
    by_number: dict[int, Result] = {}
    for numbers, of_batch in results.items():
        by_number.update(zip(numbers, of_batch, strict=True))
    return [by_number[number] for number in range(len(by_number))]
