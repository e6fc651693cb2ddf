"""Compiles functions of pytrees, once for each structure and shape, and places their arguments."""

import functools
import secrets
import threading
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

import jax
import jaxlib
import numpy as np
from jax.sharding import Sharding
from jax.tree_util import PyTreeDef

from jaxfish._base import source
from jaxfish._engine import traces
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.packing import describe
from jaxfish._engine.threads import cores
from jaxfish._numerics.pytree import AnyTree

Leaf: TypeAlias = jax.Array | np.ndarray | np.generic
Program: TypeAlias = Callable[..., AnyTree]  # takes the leaves of its arguments

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # The first pass would undo `arrays.once`. The second would split a tile among cores that are
    # busy already.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_parallel_codegen_split_count": cores(),  # each further piece is only more work
    # Sums may be reordered, without which they are not vectorised. The rest keeps its meaning.
    "xla_cpu_enable_fast_math": True,
    "xla_cpu_fast_math_honor_nans": True,
    "xla_cpu_fast_math_honor_infs": True,
    "xla_cpu_fast_math_honor_division": True,
    "xla_cpu_fast_math_honor_functions": True,
}


class TraceKey(NamedTuple):
    """All that tells one trace of jaxfish's code from another."""

    function: Callable
    fixed: tuple[Hashable, ...]
    structure: PyTreeDef
    shapes_and_types: tuple[tuple[tuple[int, ...], np.dtype], ...]
    is_double: bool


_ProgramKey: TypeAlias = tuple[TraceKey, tuple[jax.Device, ...]]

_programs: dict[_ProgramKey, Program] = {}
_locks: dict[_ProgramKey, threading.Lock] = {}
_trace_folder: Path | None = None


def keep_traces_in(folder: Path) -> None:
    """From now on, store the traces of a CPU's kernels in a folder, and use those that are there.

    This is only for a process whose kernels are all jaxfish's own, since a trace is known by
    jaxfish's source and by the names of its functions.
    """
    global _trace_folder
    _trace_folder = folder
    traces.remove_partial_traces(folder)


def in_precision(leaf: object, compute: ComputeSettings) -> np.ndarray:
    """A leaf as a NumPy array. In float32, its integers have 32 bits too."""
    array = np.asarray(leaf)
    if compute.is_double or array.dtype.itemsize < 8:
        return array
    with np.errstate(over="ignore"):
        return array.astype(f"{array.dtype.kind}4")


def placed(
    leaves: Sequence[object], compute: ComputeSettings, sharding: Sharding | None = None
) -> list[jax.Array]:
    """Put leaves on the first device, or as `sharding` says, so that no call sends them again."""
    arrays = [in_precision(leaf, compute) for leaf in leaves]
    with jax.enable_x64(compute.is_double):
        return jax.device_put(arrays, sharding or compute.devices[0])


def flat(function: Callable, fixed: tuple[Hashable, ...], structure: PyTreeDef) -> Program:
    """Make `function(*fixed, *trees)` a function of the leaves of the trees."""

    def kernel(*leaves: jax.Array) -> AnyTree:
        return function(*fixed, *jax.tree.unflatten(structure, leaves))

    return kernel


def compiled(
    function: Callable,
    fixed: tuple[Hashable, ...],
    structure: PyTreeDef,
    leaves: Sequence[Leaf],
    compute: ComputeSettings,
) -> Program:
    """`flat(function, fixed, structure)`, compiled for leaves like these.

    Each program is compiled once in a process. Other threads that need it meanwhile wait for it.
    """
    shapes_and_types = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
    trace_key = TraceKey(function, fixed, structure, shapes_and_types, compute.is_double)
    key = (trace_key, compute.devices)
    if key not in _programs:
        with _locks.setdefault(key, threading.Lock()), jax.enable_x64(compute.is_double):
            if key not in _programs:
                kernel = flat(function, fixed, structure)
                _programs[key] = _compile(kernel, trace_key, leaves, compute)
    return _programs[key]


def _compile(
    kernel: Program, key: TraceKey, leaves: Sequence[Leaf], compute: ComputeSettings
) -> Program:
    is_on_cpu = compute.devices[0].platform == "cpu"
    if _trace_folder is not None and is_on_cpu and not compute.is_wide:
        kernel = traces.stored_trace(kernel, key, leaves, _trace_folder)
    options = cpu_options() if is_on_cpu else None
    return jax.jit(kernel, compiler_options=options).lower(*leaves).compile()


@functools.cache
def bytes_needed(program: Program) -> int:
    """What a compiled program takes on each device, by the compiler's own figures."""
    figures = cast(jax.stages.Compiled, program).memory_analysis()
    if figures is None:
        return 0
    return (
        figures.argument_size_in_bytes + figures.temp_size_in_bytes + figures.output_size_in_bytes
    )


@functools.cache
def cpu_options() -> dict[str, object]:
    """The options of XLA's compiler for a CPU.

    Where XLA still has its older code generator, that is chosen: it compiles our kernels in half
    the time. The only way to find out is to compile something with it.
    """
    older_generator = {"xla_cpu_use_fusion_emitters": False}
    try:
        with jax.default_device(jax.local_devices(backend="cpu")[0]):
            jax.jit(lambda: None, compiler_options=older_generator).lower().compile()
    except jax.errors.JaxRuntimeError:
        return _CPU_OPTIONS
    return _CPU_OPTIONS | older_generator


def source_fingerprint() -> str:
    """Identify the code that this process runs. If that cannot be known, give a random name."""
    own_source = source.fingerprint() or secrets.token_hex()
    return describe((own_source, jax.__version__, jaxlib.__version__))
