"""Keeps compiled kernels between runs: compiling is most of a small run."""

import os
import warnings
from contextlib import suppress
from pathlib import Path


def use_compilation_cache() -> None:
    """JAX's own JAX_COMPILATION_CACHE_DIR and JAX_ENABLE_COMPILATION_CACHE move the cache or turn it off."""
    import jax

    from jaxfish._engine.programs import keep_traces_in

    # Another thread or process may be writing that very entry; JAX then compiles for itself.
    warnings.filterwarnings("ignore", "Error reading persistent compilation cache")
    with suppress(OSError, RuntimeError):  # without a home folder to write to, compile every time
        if jax.config.jax_compilation_cache_dir is None:  # type: ignore[attr-defined]
            root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
            folder = Path(root) / "jaxfish"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        if jax.config.jax_enable_compilation_cache:  # type: ignore[attr-defined]
            keep_traces_in(Path(jax.config.jax_compilation_cache_dir))  # type: ignore[attr-defined]
