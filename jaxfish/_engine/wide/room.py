"""How large a call may be: by an estimate, then by the compiler, and at last by the device."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TypeVar

import jax
import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._engine.draws import Draws
from jaxfish._engine.programs import Program, bytes_needed
from jaxfish._engine.summaries import SummaryRequest

Result = TypeVar("Result")

FULL_DEVICE = 2**18  # about the threads that a large card runs at once
_FEWEST_LANES = 32
_MOST_LANES = 2**23  # enough to hide the launches, and few enough for progress to show

# How many copies a call holds at its peak, generously: of its kernel's state, of the draws while
# they are made, and of each quantity that is kept for every step.
_STATE_COPIES = 12
DRAW_COPIES = 4
_KEPT_COPIES = 3
_SPARE_QUANTITIES = 1  # room is left for this many beyond those that are requested


class TooLarge(Exception):
    """By the compiler's figures, a program needs more than the budget. The room has shrunk."""


def estimated_lanes(draws: Draws, request: SummaryRequest) -> int:
    """How many lanes are expected to fit in the memory of one device."""
    quantities = len({*request.quantiles, *request.values}) + _SPARE_QUANTITIES
    values_per_step = DRAW_COPIES + _KEPT_COPIES * quantities
    values_per_lane = _STATE_COPIES * draws.rows + values_per_step * draws.steps
    bytes_per_lane = values_per_lane * np.dtype(draws.compute.precision).itemsize
    return int(np.clip(draws.compute.memory // bytes_per_lane, _FEWEST_LANES, _MOST_LANES))


def power_of_two_within(count: int) -> int:
    """At least 1."""
    return 2 ** (max(count, 1).bit_length() - 1)


def round_size(count: int) -> int:
    """Round up to 1, 2, 3, 4, 6, 8, 12, ..., so that few sizes need compiling."""
    step = 2 ** max(count.bit_length() - 2, 0)
    return count + -count % step


@dataclass
class Room:
    """What is known of the calls of one kernel on jobs of one form. It lasts for the process.

    Attributes:
        lanes: The most in a call, on each device.
        memory: The bytes that a call may take on each device.
        used_sizes: The numbers of cells for which a call has been compiled.
        tried_lanes: Those of the latest call.
        has_run_out: Whether a device has run out of memory, so that no draws should be kept.
    """

    lanes: int
    memory: int
    used_sizes: set[int] = field(default_factory=set)
    tried_lanes: int = 0
    has_run_out: bool = False

    @classmethod
    def of(cls, key: Hashable, draws: Draws, request: SummaryRequest) -> "Room":
        key = (key, request, draws.iterations, draws.compute)
        return _rooms.setdefault(key, cls(estimated_lanes(draws, request), draws.compute.memory))

    def width(self, iterations: int, devices: int) -> int:
        """How many of the iterations each device runs in one call."""
        per_device = math.ceil(iterations / devices)
        calls = math.ceil(per_device / self.lanes)
        return math.ceil(per_device / calls)

    def cells(self, count: int, width: int) -> int:
        """How many cells a call has, with any padding, if so many are to be run.

        Compiling takes seconds, so a size that is compiled serves if it wastes little.
        """
        most = power_of_two_within(self.lanes // width)
        largest_cheap = min(max(2 * count, FULL_DEVICE // width), most)
        serving = [size for size in self.used_sizes if count <= size <= largest_cheap]
        size = min(serving, default=min(round_size(count), most))
        self.used_sizes.add(size)
        self.tried_lanes = size * width
        return size

    def check(self, program: Program) -> Program:
        """Give a program back if it fits, or if nothing smaller could be tried."""
        needed = bytes_needed(program)
        if needed <= self.memory or self.tried_lanes <= _FEWEST_LANES:
            return program
        self.lanes = max(int(0.8 * self.tried_lanes * self.memory / needed), _FEWEST_LANES)
        raise TooLarge

    def shrinking(self, work: Callable[[], Result]) -> Result:
        """Repeat some work until its calls fit."""
        while True:
            try:
                return work()
            except TooLarge:
                continue
            except (jax.errors.JaxRuntimeError, ValueError) as error:
                self.halve_after(error)

    def halve_after(self, error: Exception) -> None:
        """Halve the calls if a device has run out of memory. Raise any other error."""
        if "RESOURCE_EXHAUSTED" not in str(error):
            raise error
        if self.tried_lanes <= _FEWEST_LANES:
            problem = "has no free memory even for a few iterations; is another program using it?"
            raise InputError(problem, "device") from error
        self.lanes = max(self.tried_lanes // 2, _FEWEST_LANES)
        self.has_run_out = True


_rooms: dict[Hashable, Room] = {}
