"""Keeps compiled kernels between runs: compiling is most of a small run."""

import logging
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

_COMPILER_LOG = "jax._src.compiler"  # JAX's guide to its cache names this log
_CACHE_MISS = re.compile(r"CACHE MISS .* key '(?P<key>[^'/\\]+)'", re.IGNORECASE)


def use_compilation_cache() -> None:
    """Keep kernels and their traces in the user's cache folder.

    JAX's own JAX_COMPILATION_CACHE_DIR moves the cache, and JAX_ENABLE_COMPILATION_CACHE turns it
    off.
    """
    import jax

    from jaxfish._engine.programs import keep_traces_in

    # The entry is damaged, or another run is still writing it. JAX then compiles, and the entry is
    # replaced.
    warnings.filterwarnings("ignore", "Error reading persistent compilation cache")
    with suppress(OSError, RuntimeError):  # without a home folder to write to, compile every time
        if jax.config.values["jax_compilation_cache_dir"] is None:
            jax.config.update("jax_compilation_cache_dir", str(_make_own_folder()))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        settings = jax.config.values
        if not settings["jax_enable_compilation_cache"]:
            return
        folder = Path(settings["jax_compilation_cache_dir"])
        keep_traces_in(folder)
        # When JAX checks the contents of its cache, it reports sound entries as missed too.
        if not settings.get("jax_compilation_cache_check_contents"):
            _replace_unreadable_entries(folder)


def _make_own_folder() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    folder = Path(root or Path.home() / ".cache") / "jaxfish"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def _replace_unreadable_entries(folder: Path) -> None:
    """Have JAX store a kernel again when it could not read that kernel's entry.

    JAX never writes over an entry, and only its log says which one it missed. It logs that before
    it compiles, so an entry that is removed at that moment is written anew by the same run. No
    other entry need be read.
    """
    log = logging.getLogger(_COMPILER_LOG)
    shown_level = log.getEffectiveLevel()

    def remove_missed_entry(record: logging.LogRecord) -> bool:
        missed = _CACHE_MISS.search(record.getMessage())
        if missed:
            with suppress(OSError):
                (folder / f"{missed['key']}-cache").unlink()
        return record.levelno >= shown_level

    log.addFilter(remove_missed_entry)
    log.setLevel(logging.DEBUG)
