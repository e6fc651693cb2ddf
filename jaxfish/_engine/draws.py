"""The numbers that differ between iterations, and the tiles into which a CPU cuts them."""

import math
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Int

from jaxfish._engine import compute
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.programs import placed
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import AnyTree

Sampler: TypeAlias = Callable[[AnyTree, Int[Values, " width"]], AnyTree]

_LANES = 32  # the iterations in one pass of XLA's unrolled vector loop
_FEWEST_ROWS = 8  # a kernel with fewer gets no wider tiles
_MOST_ROWS = 90  # beyond which a narrower tile would cost more than it saves
_LANES_WITH_MORE_ROWS = 4  # a kernel with so much state is vectorised within an iteration
_VALUE_BYTES = 8


@dataclass(frozen=True, eq=False)
class Draws:
    """How to draw the numbers of any iteration. Any number of cells can share them.

    On a CPU, each tile is drawn when it is first needed, and is then kept if there is room. NumPy
    is done with that before XLA would have compiled. The mapping `wide` draws on its devices.

    Attributes:
        sampler: Takes the source and the numbers of some iterations, in NumPy or in JAX. It returns
            a pytree that has those iterations on the last axis of its arrays.
        source: A pytree of all that the sampler needs, such as a random stream.
        iterations: The number of iterations.
        rows: About how many values one iteration has in an array of a kernel's state.
        steps: About how many values one iteration has in its draws.
        compute: Where and how the kernels run. By default, as is chosen when this is made.
        tiled_as: Another number of iterations whose tiles to use, and so its compiled kernel.
        banks: Where the mapping `wide` keeps them on the devices: for a chunk, a bank and a row.
    """

    sampler: Sampler
    source: AnyTree
    iterations: int
    rows: int
    steps: int
    compute: ComputeSettings = field(default_factory=compute.current)
    tiled_as: int | None = None
    banks: dict[Hashable, tuple[AnyTree, int]] = field(default_factory=dict, init=False)
    _tiles: dict[int, AnyTree] = field(default_factory=dict, init=False)
    _locks: dict[int, threading.Lock] = field(default_factory=dict, init=False)

    def first(self, iterations: int) -> "Draws":
        """The first iterations, on the same kernel, for this process to run without the others."""
        alone = self.compute.alone()
        return replace(self, iterations=iterations, tiled_as=self.iterations, compute=alone)

    def at_most(self, iterations: int) -> "Draws":
        """The first iterations, on the same kernel and the same tiles, for all processes."""
        if self.iterations <= iterations:
            return self
        fewer = replace(self, iterations=iterations, tiled_as=self.tiled_as or self.iterations)
        vars(fewer).update(_tiles=self._tiles, _locks=self._locks)
        return fewer

    @property
    def size(self) -> Hashable:
        """Draws of one size can run in one grid."""
        return self.iterations, self.tiled_as, self.rows, self.steps, self.compute

    @cached_property
    def width(self) -> int:
        """The iterations of each tile. The last is padded, so that one kernel serves them all."""
        iterations = self.tiled_as or self.iterations
        rows = min(max(self.rows, _FEWEST_ROWS), _MOST_ROWS)
        widest = max(self.compute.tile_values // rows, _LANES)
        tiles = math.ceil(iterations / widest)
        tiles += tiles % 2 if tiles > 1 else 0  # so that two cores end together
        lanes = _LANES if self.rows <= _MOST_ROWS else _LANES_WITH_MORE_ROWS
        return math.ceil(iterations / tiles / lanes) * lanes

    @cached_property
    def counts(self) -> Int[np.ndarray, " tiles"]:
        """The iterations of each tile that are not padding."""
        firsts = np.arange(0, self.iterations, self.width)
        return np.minimum(self.width, self.iterations - firsts)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what decides the drawn numbers, apart from the sampler's code."""
        return fingerprint((self.source, self.iterations, self.compute.is_double))

    def tile(self, index: int) -> AnyTree:
        """The draws of one tile, on the device. The tiles that fit in half the memory are kept."""
        bytes_up_to_here = (index + 1) * self.width * self.steps * _VALUE_BYTES
        if bytes_up_to_here > self.compute.memory / 2:
            return self._draw_tile(index)
        with self._locks.setdefault(index, threading.Lock()):
            if index not in self._tiles:
                self._tiles[index] = self._draw_tile(index)
            return self._tiles[index]

    def _draw_tile(self, index: int) -> AnyTree:
        numbers = np.arange(self.width) + index * self.width
        last = (self.tiled_as or self.iterations) - 1  # which the padding repeats
        numbers = np.minimum(numbers, last)
        leaves, structure = jax.tree.flatten(self.sampler(self.source, numbers))
        return jax.tree.unflatten(structure, placed(leaves, self.compute))


Job: TypeAlias = tuple[AnyTree, Draws]  # a cell and its draws
