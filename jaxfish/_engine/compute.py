"""Where and how kernels run. None of it but the precision changes the results."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import jax

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._base.progress import PrintedProgress, listening

_TILE_VALUES = 23_040  # a few arrays of this size fit a core's 1 MB cache
_GIGABYTE = 2**30
_ASSUMED_HOST_MEMORY = 8 * _GIGABYTE  # where the system does not tell
_LEAST_CPU_MEMORY = _GIGABYTE // 4


@dataclass(frozen=True)
class ComputeSettings:
    """The checked choices of `compute`.

    Attributes:
        devices: The devices of this process that run the kernels.
        is_wide: Whether the mapping is `wide`, and not `tiles`.
        precision: "float64" or "float32".
        memory: The bytes that a batch may take on each device.
        tile_values: The most values in one array of a kernel's state, with the mapping `tiles`.
        is_shared: Whether any other processes run the same grids, and take their share.
    """

    devices: tuple[jax.Device, ...]
    is_wide: bool
    precision: str
    memory: int
    tile_values: int = _TILE_VALUES
    is_shared: bool = True

    @classmethod
    def of(
        cls, device: str, precision: str, mapping: str, memory_gb: float | None
    ) -> "ComputeSettings":
        """Check the arguments of `compute`, and settle whatever they leave open."""
        checks.choice(device, "device", ("auto", "cpu", "gpu", "tpu"))
        checks.choice(precision, "precision", ("float64", "float32"))
        checks.choice(mapping, "mapping", ("auto", "tiles", "wide"))
        devices = _local_devices(device)
        if mapping == "auto":
            mapping = "tiles" if devices[0].platform == "cpu" else "wide"
        if mapping == "tiles":
            devices = devices[:1]
        if memory_gb is None:
            memory = _default_memory(devices[0])
        else:
            memory = int(checks.number(memory_gb, "memory_gb", above=0) * _GIGABYTE)
        return cls(tuple(devices), mapping == "wide", precision, memory)

    @property
    def is_double(self) -> bool:
        return self.precision == "float64"

    @property
    def facts(self) -> dict[str, str | int]:
        """What the record of a run says of these settings, under its keys."""
        return {
            "device": self.devices[0].platform,
            "device_kind": self.devices[0].device_kind,
            "devices": len(self.devices),
            "processes": jax.process_count(),
            "mapping": "wide" if self.is_wide else "tiles",
            "precision": self.precision,
        }

    def in_float64(self) -> "ComputeSettings":
        """These settings, for work that needs float64 whatever the user chose."""
        return replace(self, precision="float64")

    def alone(self) -> "ComputeSettings":
        """These settings, for work that this process does without the others."""
        return replace(self, is_shared=False)

    def __reduce__(self) -> tuple[Callable, tuple]:
        """Pickle only the precision. A result sent to another process uses that one's devices."""
        return ComputeSettings.of, ("auto", self.precision, "auto", None)


_chosen: ContextVar[ComputeSettings | None] = ContextVar("compute", default=None)


def current() -> ComputeSettings:
    """The settings of the open `compute` block, or else the defaults."""
    return _chosen.get() or ComputeSettings.of("auto", "float64", "auto", None)


@contextmanager
def using(settings: ComputeSettings) -> Iterator[None]:
    """Make these the `current` settings during a block."""
    token = _chosen.set(settings)
    try:
        with jax.default_device(settings.devices[0]):
            yield
    finally:
        _chosen.reset(token)


def compute(
    *,
    device: Literal["auto", "cpu", "gpu", "tpu"] = "auto",
    precision: Literal["float64", "float32"] = "float64",
    mapping: Literal["auto", "tiles", "wide"] = "auto",
    memory_gb: float | None = None,
    progress: bool = False,
) -> AbstractContextManager[None]:
    """Choose where and how the simulations in a `with` block run.

    Only the precision changes the results by more than rounding.

    Args:
        device: "cpu", "gpu" or "tpu". The default takes a GPU or a TPU if JAX sees one.
        precision: "float64" or "float32", for projections. Fits and reference points are always
            computed in float64.
        mapping: How the work is laid out. "tiles" keeps a few iterations in the cache of each
            core. "wide" runs many scenarios, betas and iterations at once, on all devices of the
            chosen kind. The default is "tiles" on a CPU, and "wide" on anything else.
        memory_gb: The most memory that the simulations which run together may take on each device,
            in gigabytes of 2^30 bytes. The default is half of a GPU's memory. On a CPU it is 1 % of
            the machine's memory, and at least 0.25.
        progress: Whether long tasks print how far they have come, and the time left, to stderr.

    Returns:
        A context manager. The earlier choices hold again when its block ends.

    Raises:
        InputError: If a choice is unknown, or JAX sees no such device.

    Example:
        >>> with jf.compute(device="cpu", precision="float32"):
        ...     projection = jf.project(model, rule)
    """
    settings = ComputeSettings.of(device, precision, mapping, memory_gb)
    checks.switch(progress, "progress")
    return _using_with_progress(settings) if progress else using(settings)


@contextmanager
def _using_with_progress(settings: ComputeSettings) -> Iterator[None]:
    with using(settings), listening(PrintedProgress()):
        yield


def _local_devices(kind: str) -> list[jax.Device]:
    try:
        return jax.local_devices(backend=None if kind == "auto" else kind)
    except RuntimeError:
        problem = f"found '{kind}', but JAX sees none"
        if kind == "gpu":
            problem += "; install jaxfish with the extra cuda12 or cuda13"
        raise InputError(problem, "device") from None


def _default_memory(device: jax.Device) -> int:
    """The bytes that a batch may take on a device, unless the user chooses."""
    statistics = device.memory_stats() or {}  # a CPU has none
    if statistics.get("bytes_limit"):
        return statistics["bytes_limit"] // 2
    return max(_host_memory() // 100, _LEAST_CPU_MEMORY)  # a CPU gains little from more


def _host_memory() -> int:
    """The bytes of memory that this process may use."""
    total = _ASSUMED_HOST_MEMORY
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):  # a container or a job may have less
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
