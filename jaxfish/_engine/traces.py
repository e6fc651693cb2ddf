"""Keeps the traces of kernels between runs. JAX's own cache spares the compiling, but not the tracing."""

import hashlib
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import scipy

from jaxfish._base import source
from jaxfish._base.files import PARTIAL_FILES, write_whole
from jaxfish._engine.packing import describe

_CHECKSUM_BYTES = 32
_ABANDONED_AFTER = 3600  # seconds; a younger partial file may be one that another run is writing
_OLDER_PARTIAL_FILE = re.compile(r"trace-[0-9a-f]{64}\.\d+")  # as jaxfish 0.1.0 named them
# JAX's settings of where to run, what to log and what to cache. Any other setting may change a trace.
_NO_BEARING = re.compile(r"cache|_log_|_logging_|pprint|^jax_platforms$|^jax_cpu_collectives|^jax_enable_preemption")


def traced(kernel: Callable[..., Any], key: Any, leaves: list[Any], folder: Path) -> Callable[..., Any]:
    """The kernel as its stored trace, which is made first if it is missing or damaged.

    Args:
        kernel: A function of arrays.
        key: What tells this kernel and these shapes from all others in jaxfish.
        leaves: Arrays like those that it will be called with.
        folder: Where the traces are.
    """
    fingerprint = source.fingerprint()
    if fingerprint is None:
        return kernel
    identity = describe((fingerprint, library_versions(), jax_settings(), key))
    path = folder / f"trace-{hashlib.sha256(identity.encode()).hexdigest()}"
    stored = _read(path)
    if stored is not None:
        return stored.call
    content = jax.export.export(jax.jit(kernel), platforms=["cpu"])(*leaves).serialize()
    if source.fingerprint() == fingerprint:  # tracing may have loaded further modules
        with suppress(OSError):
            write_whole(path, hashlib.sha256(content).digest() + content)
    return jax.export.deserialize(content).call  # as a later run will have it, so that JAX's cache knows it


def library_versions() -> list[str]:
    """The versions of Python and of the libraries that trace a kernel or compute its constants."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return [python, jax.__version__, jaxlib.__version__, np.__version__, scipy.__version__]


def jax_settings() -> list[tuple[str, Any]]:
    """Those of JAX's settings that may change a trace, whether the environment or the program set them."""
    return [(name, value) for name, value in sorted(jax.config.values.items()) if not _NO_BEARING.search(name)]


def remove_partial_traces(folder: Path) -> None:
    """Remove what runs left when they were killed while storing a trace."""
    older = [path for path in folder.glob("trace-*.*") if _OLDER_PARTIAL_FILE.fullmatch(path.name)]
    for path in (*folder.glob(PARTIAL_FILES), *older):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                path.unlink()


def _read(path: Path) -> jax.export.Exported | None:
    with suppress(Exception):  # JAX names no error for a trace that it cannot read, and any can be made again
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == checksum:
            return jax.export.deserialize(bytearray(content))
    return None
