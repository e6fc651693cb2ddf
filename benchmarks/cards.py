"""Compiles for NVIDIA's cards on a machine that has none, and goes through a run without them.

It needs JAX's plugin for CUDA (`pip install jax-cuda13-plugin`, of JAX's version) and nvcc. Import
this module before JAX is first used.
"""

import importlib.util
import os
import shutil
import time
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

os.environ["JAX_PLATFORMS"] = "cpu"  # the plugin then offers its compiler, and looks for no card
if shutil.which("nvcc"):
    toolkit = Path(shutil.which("nvcc")).resolve().parent.parent
    os.environ["XLA_FLAGS"] = f"--xla_gpu_cuda_data_dir={toolkit} {os.environ.get('XLA_FLAGS', '')}"

import jax
import numpy as np
from jax.experimental import topologies
from traffic import Traffic, traffic_of

from jaxfish._engine import compute, grid, programs
from jaxfish._engine.wide import bank


class Card(NamedTuple):
    """The figures are those of NVIDIA's data sheets."""

    name: str
    capability: tuple[int, int]
    multiprocessors: int
    float_units: int  # this and the next two are those of each multiprocessor
    threads: int
    shared_kilobytes: int
    gigahertz: float
    gigabytes: int
    gigabytes_a_second: int
    cache_megabytes: int

    @property
    def budget(self):
        """jaxfish's default: half of the three quarters of the memory that JAX takes."""
        return self.gigabytes * 2**30 * 3 // 8


CARDS = {
    "A100": Card("NVIDIA A100-SXM4-80GB", (8, 0), 108, 64, 2048, 164, 1.41, 80, 2039, 40),
    "H100": Card("NVIDIA H100 80GB HBM3", (9, 0), 132, 128, 2048, 228, 1.98, 80, 3352, 50),
    "RTX 4090": Card("NVIDIA GeForce RTX 4090", (8, 9), 128, 128, 1536, 100, 2.52, 24, 1008, 72),
}


def what_is_missing():
    """What this machine lacks to compile for a card, or None."""
    if not any(importlib.util.find_spec(f"jax_cuda{version}_plugin") for version in (12, 13)):
        return f"JAX's plugin for CUDA (pip install jax-cuda13-plugin=={jax.__version__})"
    return None if shutil.which("nvcc") else "nvcc"


@cache
def devices_of(card, count):
    """Devices that programs can be compiled for, but not run on."""
    major, minor = card.capability
    features = "feature_extension: ACCELERATED_FEATURES" if major == 9 else ""
    figures = {
        "core_count": card.multiprocessors,
        "fpus_per_core": card.float_units,
        "clock_rate_ghz": card.gigahertz,
        "device_memory_size": card.gigabytes * 2**30,
        "memory_bandwidth": card.gigabytes_a_second * 10**9,
        "l2_cache_size": card.cache_megabytes * 2**20,
        "shared_memory_per_core": card.shared_kilobytes * 1024,
        "shared_memory_per_block": 48 * 1024,
        "shared_memory_per_block_optin": (card.shared_kilobytes - 1) * 1024,
        "threads_per_warp": 32,
        "threads_per_block_limit": 1024,
        "threads_per_core_limit": card.threads,
        "registers_per_core_limit": 2**16,
        "registers_per_block_limit": 2**16,
        "block_dim_limit_x": 2**31 - 1,
        "block_dim_limit_y": 2**16 - 1,
        "block_dim_limit_z": 2**16 - 1,
    }
    description = " ".join(f"{key}: {value}" for key, value in figures.items())
    capability = f"cuda_compute_capability {{ major: {major} minor: {minor} {features} }}"
    config = (
        f'platform_name: "CUDA" device_description_str: "{card.name}" '
        f"gpu_device_info {{ {capability} {description} }}"
    )
    found = topologies.get_topology_desc(
        platform="cuda", target_config=config, topology=f"1x1x{count}"
    )
    return tuple(found.devices)


class Launch(NamedTuple):
    """One call of a compiled program. One that only draws has no lanes."""

    kernel: str
    lanes: int
    traffic: Traffic
    temporaries: int
    memory: int
    fetched: int
    dump: Path


@dataclass
class DryRun:
    """A run whose grids are laid out for a card, compiled for it, and launched on a stand-in.

    The stand-in gives zeros. So that a search can go on, each grid is also run on the CPU, on no
    more than `real_iterations`, and the run is given those results.

    Attributes:
        launches: All that the card would have been given.
        cpu_seconds: The CPU time of the runs on the CPU, which is no part of the host's share.
    """

    card: Card
    dumps: Path
    real_iterations: int
    card_count: int = 1
    effort: int = 0
    launches: list[Launch] = field(default_factory=list)
    cpu_seconds: float = 0.0

    @contextmanager
    def running(self):
        as_on_card = replace(compute.current(), is_wide=True, memory=self.card.budget)
        with compute.using(as_on_card), mock.patch.object(grid, "_run_jobs", self._run_jobs):
            yield self

    def _run_jobs(self, kernel, request, most_cells, jobs):
        cells, all_draws = zip(*jobs, strict=True)

        def run_on(draws, effort=0):
            own_jobs = list(zip(cells, draws, strict=True))
            return list(_run_jobs(kernel, replace(request, effort=effort), most_cells, own_jobs))

        on_card = [_on_cards(draws, devices_of(self.card, self.card_count)) for draws in all_draws]
        with (
            mock.patch.object(programs, "placed", _placed_nowhere),
            mock.patch.object(programs, "_compile", self._compile),
            mock.patch.object(bank.Chunk, "call", self._noting(bank.Chunk.call)),
        ):
            run_on(on_card, self.effort)

        began = time.process_time()
        on_cpu = [_on_cpu(draws, self.real_iterations) for draws in all_draws]
        results = run_on(on_cpu)
        self.cpu_seconds += time.process_time() - began
        return results

    def _compile(self, kernel, key, leaves, settings):
        dump = self.dumps / str(len(list(self.dumps.iterdir())))
        dump.mkdir()
        options = {"xla_dump_to": str(dump)}
        compiled = jax.jit(kernel).lower(*leaves).compile(options)
        return _StandIn(compiled, dump, gives_draws=key.function.__name__ == "draw")

    def _noting(self, call):
        def noted(chunk, function, fixed, arguments, room):
            results = call(chunk, function, fixed, arguments, room)
            program = _StandIn.last_called
            cells = 0 if program.gives_draws else jax.tree.leaves(arguments[0].own)[0].shape[0]
            lanes = cells * chunk.width
            self.launches.append(program.as_launch(fixed[0].__name__, lanes))
            return results

        return noted


_run_jobs = grid._run_jobs


@cache
def _on_cards(draws, devices):
    return replace(draws, compute=replace(draws.compute, devices=devices))


@cache
def _on_cpu(draws, most):
    on_tiles = replace(draws.compute, is_wide=False)
    tiled_as = min(draws.tiled_as or draws.iterations, most)
    iterations = min(draws.iterations, most)
    return replace(draws, iterations=iterations, tiled_as=tiled_as, compute=on_tiles)


def _placed_nowhere(leaves, settings, sharding):
    """The arrays are copied once, as sending them would, and only their shapes are kept."""
    arrays = [programs.in_precision(leaf, settings).copy() for leaf in leaves]
    return [jax.ShapeDtypeStruct(each.shape, each.dtype, sharding=sharding) for each in arrays]


class _StandIn:
    """A compiled program that gives zeros. Draws stay on the card, so of those it gives shapes."""

    last_called = None

    def __init__(self, compiled, dump, gives_draws):
        self.memory_analysis = compiled.memory_analysis
        self.gives_draws = gives_draws
        self._dump = dump
        self._traffic = traffic_of(dump)
        self._results = compiled.out_info

    def __call__(self, *leaves):
        _StandIn.last_called = self
        if self.gives_draws:
            return self._results
        return jax.tree.map(lambda shape: np.full(shape.shape, 0, shape.dtype), self._results)

    def as_launch(self, kernel, lanes):
        figures = self.memory_analysis()
        fetched = 0 if self.gives_draws else figures.output_size_in_bytes
        memory = programs.bytes_needed(self)
        temporaries = figures.temp_size_in_bytes
        return Launch(kernel, lanes, self._traffic, temporaries, memory, fetched, self._dump)
