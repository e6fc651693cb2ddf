"""Draws the random numbers of a call on the devices, and keeps them there for later calls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Int

from jaxfish._engine import programs
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.draws import Draws
from jaxfish._engine.wide import on_devices
from jaxfish._engine.wide.on_devices import AXIS, COPIED, SPLIT, DeviceShare
from jaxfish._engine.wide.room import DRAW_COPIES, Room, round_size
from jaxfish._numerics.pytree import AnyTree


@dataclass(frozen=True)
class Chunk:
    """The iterations of one call, and how the devices share them.

    Attributes:
        iterations: Those of all devices together.
        width: How many each device runs, with any padding.
        compute: The devices, and the precision.
    """

    iterations: range
    width: int
    compute: ComputeSettings

    @property
    def mesh(self) -> Mesh:
        return Mesh(np.array(self.compute.devices), (AXIS,))

    @property
    def counts(self) -> Int[np.ndarray, " devices"]:
        """Each device's iterations that are not padding."""
        return np.clip(self.iterations.stop - self._firsts, 0, self.width)

    def shares(self) -> DeviceShare:
        firsts = np.minimum(self._firsts, self.iterations[-1])  # an idle device repeats the last
        return self.placed(DeviceShare(firsts, self.counts), SPLIT)

    def placed(self, tree: AnyTree, partition: PartitionSpec) -> AnyTree:
        leaves, structure = jax.tree.flatten(tree)
        sharding = NamedSharding(self.mesh, partition)
        return jax.tree.unflatten(structure, programs.placed(leaves, self.compute, sharding))

    def call(self, function: Callable, fixed: tuple, arguments: tuple, room: Room) -> AnyTree:
        """Launch a function of `on_devices`, if it fits. This does not wait for its result."""
        leaves, structure = jax.tree.flatten(arguments)
        with jax.enable_x64(self.compute.is_double):
            program = programs.compiled(
                function, (*fixed, self.mesh), structure, leaves, self.compute
            )
            return room.check(program)(*leaves)

    @property
    def _firsts(self) -> Int[np.ndarray, " devices"]:
        return self.iterations.start + self.width * np.arange(len(self.compute.devices))


class Bank(NamedTuple):
    """What some `Draws` give for a chunk, as (devices, rows, ...), and each one's row."""

    drawn: AnyTree
    rows: list[int]

    @classmethod
    def of(cls, of_jobs: Sequence[Draws], chunk: Chunk, room: Room) -> "Bank":
        """Use the bank that all these draws are kept in, or else make one."""
        kept = [draws.banks.get(chunk) for draws in of_jobs]
        if kept[0] is not None and all(each and each[0] is kept[0][0] for each in kept):
            return cls(kept[0][0], [row for _, row in filter(None, kept)])

        row_by_draws = {draws: row for row, draws in enumerate(dict.fromkeys(of_jobs))}
        sources = [draws.source for draws in row_by_draws]
        sources += sources[-1:] * (round_size(len(sources)) - len(sources))
        stacked = jax.tree.map(lambda *leaves: np.array(leaves), *sources)
        arguments = (chunk.placed(stacked, COPIED), chunk.shares())
        drawn = chunk.call(on_devices.draw, (of_jobs[0].sampler, chunk.width), arguments, room)
        if can_keep(of_jobs, chunk, room):
            for draws, row in row_by_draws.items():
                draws.banks[chunk] = (drawn, row)
        return cls(drawn, [row_by_draws[draws] for draws in of_jobs])


def can_keep(of_jobs: Sequence[Draws], chunk: Chunk, room: Room) -> bool:
    """Whether there is room for a bank of all the iterations of these draws."""
    draws = of_jobs[0]
    per_device = draws.iterations / len(chunk.compute.devices)
    values = round_size(len(set(of_jobs))) * per_device * draws.steps
    size = values * np.dtype(chunk.compute.precision).itemsize
    return DRAW_COPIES * size <= room.memory and not room.has_run_out
