"""Where and how kernels run. None of it but the precision changes the results."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import jax

from jaxfish._base import checks
from jaxfish._base.errors import InputError

_TILE_VALUES = 23_040  # in one array of a kernel's state; a few such arrays fit a core's 1 MB cache


@dataclass(frozen=True)
class ComputeSettings:
    devices: tuple[Any, ...]  # this process's own
    is_wide: bool
    precision: str
    memory: int  # bytes for a batch, on each device
    tile_values: int = _TILE_VALUES
    is_shared: bool = True  # whether any other processes run the same grids, and take their share

    @classmethod
    def of(cls, device: str, precision: str, mapping: str, memory_gb: float | None) -> "ComputeSettings":
        checks.choice(device, "device", ("auto", "cpu", "gpu", "tpu"))
        checks.choice(precision, "precision", ("float64", "float32"))
        checks.choice(mapping, "mapping", ("auto", "tiles", "wide"))
        try:
            devices = jax.local_devices(backend=None if device == "auto" else device)
        except RuntimeError:
            advice = "; install jaxfish with the extra cuda12 or cuda13" * (device == "gpu")
            raise InputError(f"found '{device}', but JAX sees none{advice}", "device") from None
        is_wide = mapping == "wide" or (mapping == "auto" and devices[0].platform != "cpu")
        memory = _memory_of(devices[0]) if memory_gb is None else checks.number(memory_gb, "memory_gb", above=0) * 2**30
        return cls(tuple(devices if is_wide else devices[:1]), is_wide, precision, int(memory))

    @property
    def is_double(self) -> bool:
        return self.precision == "float64"

    @property
    def facts(self) -> dict[str, Any]:
        """For the record of a run."""
        mapping, first = "wide" if self.is_wide else "tiles", self.devices[0]
        count = {"devices": len(self.devices), "processes": jax.process_count()}
        return {
            "device": first.platform,
            "device_kind": first.device_kind,
            **count,
            "mapping": mapping,
            "precision": self.precision,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        """A result that is sent to another process runs on that one's devices."""
        return ComputeSettings.of, ("auto", self.precision, "auto", None)

    def in_float64(self) -> "ComputeSettings":
        return replace(self, precision="float64")

    def alone(self) -> "ComputeSettings":
        return replace(self, is_shared=False)


_chosen: ContextVar[ComputeSettings | None] = ContextVar("compute", default=None)


def current() -> ComputeSettings:
    return _chosen.get() or ComputeSettings.of("auto", "float64", "auto", None)


@contextmanager
def using(settings: ComputeSettings) -> Iterator[None]:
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
) -> AbstractContextManager[None]:
    """Choose how the simulations in a block run: `with jf.compute(device="cpu"): ...`.

    Args:
        device: Default: a GPU or TPU if JAX sees one, and then all of them.
        precision: Of projections. Fits and reference points are always in float64.
        mapping: "tiles" keeps few iterations in each core's cache. "wide" runs many cells and iterations at once, on
            every device. Default: tiles on a CPU, and wide on anything else.
        memory_gb: The most that a batch may take on each device. Default: half a GPU's, or 1 % of the machine's
            and at least 0.25.
    """
    return using(ComputeSettings.of(device, precision, mapping, memory_gb))


def _memory_of(device: Any) -> int:
    if limit := (device.memory_stats() or {}).get("bytes_limit"):
        return limit // 2
    total = 8 * 2**30
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):  # a container or a job may have less
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return max(total // 100, 2**28)  # a CPU gains little from more
