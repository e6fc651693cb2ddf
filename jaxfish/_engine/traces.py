"""Keeps the traces of kernels between runs.

JAX's own cache spares the compiling but not the tracing, since it finds a kernel by its trace. With
that cache warm, the kernels of the pollock example take 0.64 s of CPU to get ready, and 0.16 s
from stored traces.

`jax.export` writes and reads the traces. What is left here is to decide when one is still valid,
which a general cache cannot know. `diskcache` (5.6) would replace only the few lines that read and
write a file, and takes 0.04 s to import.
"""

import hashlib
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import jax
import jaxlib
import numpy as np
import scipy

from jaxfish._base import source
from jaxfish._base.files import PARTIAL_FILES, write_whole
from jaxfish._engine.packing import describe

_CHECKSUM_BYTES = 32  # a file is the SHA-256 of a trace, and then the trace
_ABANDONED_AFTER = 3600  # seconds; a younger partial file may be one that another run is writing
_OLDER_PARTIAL_FILE = re.compile(r"trace-[0-9a-f]{64}\.\d+")  # as jaxfish 0.1.0 named them
# JAX's settings of where to run, what to log and what to cache. Any other may change a trace.
_HARMLESS_SETTING = re.compile(
    r"cache|_log_|_logging_|pprint|^jax_platforms$|^jax_cpu_collectives|^jax_enable_preemption"
)


def stored_trace(kernel: Callable, key: object, leaves: Sequence[object], folder: Path) -> Callable:
    """The kernel as its stored trace, which is made first if it is missing or damaged.

    If it is not known which source this process runs, the kernel is returned as it is.

    Args:
        kernel: A function of arrays.
        key: What tells this kernel and these shapes from all others in jaxfish.
        leaves: Arrays like those that it will be called with.
        folder: Where the traces are.
    """
    fingerprint = source.fingerprint()
    if fingerprint is None:
        return kernel
    identity = describe((fingerprint, library_versions(), _jax_settings(), key))
    path = folder / f"trace-{hashlib.sha256(identity.encode()).hexdigest()}"
    stored = _read(path)
    if stored is not None:
        return stored.call
    content = jax.export.export(jax.jit(kernel), platforms=["cpu"])(*leaves).serialize()
    if source.fingerprint() == fingerprint:  # tracing may have loaded further modules
        with suppress(OSError):
            write_whole(path, hashlib.sha256(content).digest() + content)
    # This run takes the trace as a later run will have it, so that JAX's cache knows it then.
    return jax.export.deserialize(content).call


def _read(path: Path) -> jax.export.Exported | None:
    """The trace in a file, or None if it is missing or damaged."""
    # JAX names no error for a trace that it cannot read, and any trace can be made again.
    with suppress(Exception):
        stored = path.read_bytes()
        checksum = stored[:_CHECKSUM_BYTES]
        content = stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == checksum:
            return jax.export.deserialize(bytearray(content))
    return None


def library_versions() -> list[str]:
    """The versions of Python and of the libraries that trace a kernel or compute its constants."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return [python, jax.__version__, jaxlib.__version__, np.__version__, scipy.__version__]


def _jax_settings() -> list[tuple[str, object]]:
    """JAX's settings that may change a trace, whether the environment or the program set them."""
    settings = sorted(jax.config.values.items())
    return [(name, value) for name, value in settings if not _HARMLESS_SETTING.search(name)]


def remove_partial_traces(folder: Path) -> None:
    """Remove what runs left when they were killed while storing a trace."""
    older = [path for path in folder.glob("trace-*.*") if _OLDER_PARTIAL_FILE.fullmatch(path.name)]
    for path in (*folder.glob(PARTIAL_FILES), *older):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                path.unlink()
