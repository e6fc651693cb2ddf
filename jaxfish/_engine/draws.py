"""What differs between iterations."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from jaxfish._engine import compute
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.programs import placed

_LANES = 32  # a tile is a whole number of the unrolled vector loop
_MOST_ROWS = 90  # beyond which a narrower tile would cost more than it saves


@dataclass(frozen=True, eq=False)
class Draws:
    """`sampler(source, iteration numbers)` gives a pytree with those iterations on its last axes.

    Any number of cells share them. On a CPU, each tile is drawn when it is first needed, and is then kept if there is
    room; NumPy is done with that before XLA would have compiled.
    """

    sampler: Callable[[Any, Any], Any]
    source: Any
    iterations: int
    rows: int  # the values of one iteration in a kernel's state
    steps: int  # and in its draws
    compute: ComputeSettings = field(default_factory=compute.current)
    tiled_as: int | None = None  # a number of iterations whose tiles to use, and with them its kernel
    _tiles: dict[int, Any] = field(default_factory=dict, init=False)
    _locks: dict[int, threading.Lock] = field(default_factory=dict, init=False)

    def first(self, iterations: int) -> "Draws":
        """For this process alone."""
        return replace(self, iterations=iterations, tiled_as=self.iterations, compute=self.compute.alone())

    def at_most(self, iterations: int) -> "Draws":
        """Its first iterations, on the same kernel and in all processes. Tiles that are drawn already serve again."""
        if self.iterations <= iterations:
            return self
        fewer = replace(self, iterations=iterations, tiled_as=self.tiled_as or self.iterations)
        fewer._tiles.update(self._tiles)
        return fewer

    @cached_property
    def width(self) -> int:
        """Of each tile. The last is padded, so that one compiled kernel serves all."""
        iterations = self.tiled_as or self.iterations
        tiles = math.ceil(iterations / max(self.compute.tile_values // min(max(self.rows, 8), _MOST_ROWS), _LANES))
        lanes = (
            _LANES if self.rows <= _MOST_ROWS else 4
        )  # a kernel with so much state is vectorised within an iteration
        return math.ceil(iterations / tiles / lanes) * lanes

    @cached_property
    def counts(self) -> np.ndarray:
        return np.minimum(self.width, self.iterations - np.arange(0, self.iterations, self.width))

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint((self.source, self.iterations, self.compute.is_double))

    def tile(self, index: int) -> Any:
        """On the device."""
        if (index + 1) * self.width * self.steps * 8 > self.compute.memory / 2:
            return self._drawn(index)
        with self._locks.setdefault(index, threading.Lock()):
            if index not in self._tiles:
                self._tiles[index] = self._drawn(index)
            return self._tiles[index]

    def _drawn(self, index: int) -> Any:
        numbers = np.minimum(np.arange(self.width) + index * self.width, self.iterations - 1)
        leaves, structure = jax.tree.flatten(self.sampler(self.source, numbers))
        return jax.tree.unflatten(structure, placed(leaves, self.compute))
