"""Compiles functions of pytrees, once for each structure and shape, and keeps their traces between runs."""

import functools
import secrets
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

from jaxfish._base import source
from jaxfish._engine import traces
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.packing import describe
from jaxfish._engine.threads import cores

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # The first pass would undo `arrays.once`; the second would split a tile among cores that are busy already.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_parallel_codegen_split_count": cores(),  # each further piece is only more work
    # Let sums be reordered, without which they are not vectorised. NaN, infinity and division keep their meaning.
    "xla_cpu_enable_fast_math": True,
    **{f"xla_cpu_fast_math_honor_{what}": True for what in ("nans", "infs", "division", "functions")},
}
_traces: list[Path] = []
_programs: dict[Any, Callable[..., Any]] = {}
_locks: dict[Any, threading.Lock] = {}


def keep_traces_in(folder: Path) -> None:
    """JAX's cache spares the compiling, but not the tracing. This is only for a process whose kernels are all
    jaxfish's own, since a trace is known by jaxfish's source and by the names of its functions."""
    _traces[:] = [folder]
    traces.remove_partial_traces(folder)


def narrowed(leaf: Any, compute: ComputeSettings) -> np.ndarray:
    array = np.asarray(leaf)
    if compute.is_double or array.dtype.itemsize < 8:
        return array
    with np.errstate(over="ignore"):
        return array.astype(f"{array.dtype.kind}4")


def placed(leaves: Sequence[Any], compute: ComputeSettings, where: Any = None) -> list[jax.Array]:
    """On the device, in the precision, so that they are not sent again with every call."""
    with jax.enable_x64(compute.is_double):
        return jax.device_put([narrowed(leaf, compute) for leaf in leaves], where or compute.devices[0])


def flat(function: Callable[..., Any], fixed: tuple[Any, ...], structure: Any) -> Callable[..., Any]:
    """`function(*fixed, *trees)` as a function of the trees' leaves."""

    def kernel(*leaves: jax.Array) -> Any:
        return function(*fixed, *jax.tree.unflatten(structure, leaves))

    return kernel


def compiled(
    function: Callable[..., Any], fixed: tuple[Any, ...], structure: Any, leaves: list[Any], compute: ComputeSettings
) -> Callable[..., Any]:
    """`flat(function, fixed, structure)`, for leaves like these."""
    traced_as = function, fixed, structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves), compute.is_double
    if (key := (traced_as, compute.devices)) not in _programs:
        with _locks.setdefault(key, threading.Lock()), jax.enable_x64(compute.is_double):  # other threads wait for it
            if key not in _programs:
                _programs[key] = _compiled(flat(function, fixed, structure), traced_as, leaves, compute)
    return _programs[key]


def _compiled(kernel: Callable[..., Any], key: Any, leaves: list[Any], compute: ComputeSettings) -> Any:
    platform = compute.devices[0].platform
    if _traces and platform == "cpu" and not compute.is_wide:
        kernel = traces.traced(kernel, key, leaves, _traces[0])
    options = cpu_options() if platform == "cpu" else None
    return jax.jit(kernel, compiler_options=options).lower(*leaves).compile()


def source_fingerprint() -> str:
    """Identifies the code that this process runs. If that cannot be known, it is like no other fingerprint."""
    return describe((source.fingerprint() or secrets.token_hex(), jax.__version__, jaxlib.__version__))


@functools.cache
def cpu_options() -> dict[str, Any]:
    """Where XLA still has its older code generator, that compiles our kernels in half the time."""
    older = {"xla_cpu_use_fusion_emitters": False}
    try:
        with jax.default_device(jax.local_devices(backend="cpu")[0]):
            jax.jit(lambda: None, compiler_options=older).lower().compile()
    except jax.errors.JaxRuntimeError:
        return _CPU_OPTIONS
    return _CPU_OPTIONS | older
