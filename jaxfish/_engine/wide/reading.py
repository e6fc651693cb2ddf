"""Takes what a call has fetched for all its cells apart, into summaries or parts."""

from collections.abc import Iterator

import jax
import numpy as np
from jaxtyping import Int

from jaxfish._engine.packing import Arrays
from jaxfish._engine.parts import Part, Windows
from jaxfish._engine.summaries import Summaries, Summary, summed_names
from jaxfish._engine.wide.on_devices import DevicePart, Finished
from jaxfish._numerics import order


def summaries(
    finished: Finished, values: Arrays, counts: Int[np.ndarray, " devices"], jobs: int
) -> list[Summaries | None]:
    """The summaries of the first cells. Those whose quantiles are in doubt give None."""
    finished = jax.tree.map(lambda array: array[:jobs].astype(float), finished)
    nothing = [None] * jobs
    by_name = {}
    for key, means in finished.means.items():
        for index, name in enumerate(summed_names(key)):
            by_name[name] = map(
                Summary,
                means[..., index],
                finished.errors[key][..., index],
                finished.quantiles.get(name, nothing),
                _without_padding(values[name], counts) if name in values else nothing,
                finished.between.get(name, nothing),
            )
    cells = (dict(zip(by_name, each, strict=True)) for each in zip(*by_name.values(), strict=True))
    return [
        None if doubt else cell for cell, doubt in zip(cells, finished.is_doubtful, strict=True)
    ]


def _without_padding(values: np.ndarray, counts: Int[np.ndarray, " devices"]) -> np.ndarray:
    """Join the devices' values of each cell."""
    counted = [own[..., :count] for own, count in zip(values, counts, strict=True)]
    return np.concatenate(counted, axis=-1, dtype=float)


def parts(
    outputs: DevicePart, counts: Int[np.ndarray, " devices"], spans: list[order.Spans], jobs: int
) -> Iterator[list[Part]]:
    """The parts of each of the first cells: one for each device that has iterations."""
    devices = np.flatnonzero(counts).tolist()
    for job in range(jobs):
        yield [_part(outputs, (device, job), counts[device], spans[device]) for device in devices]


def _part(outputs: DevicePart, index: tuple[int, int], count: int, spans: order.Spans) -> Part:
    """The part of one device and one cell. It counts as one tile."""
    own = jax.tree.map(lambda array: array[index], outputs)
    return Part(
        counts=np.array([count]),
        sums={key: sums[None] for key, sums in own.sums.items()},
        values={name: values[..., :count] for name, values in own.values.items()},
        windows={name: Windows(values, spans) for name, values in own.windows.items()},
        group_sums=own.group_sums,
    )
