"""Identifies the source code that this process runs.

Modules load on first use, so the files on the disk may be newer or older than the code in memory. The package imports
this module before any other. It notes the state of every file then, and gives no fingerprint once one has changed.
Every start pays for that, so it only lists the files, and imports nothing slow.
"""

import functools
import os
import sys

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def fingerprint() -> str | None:
    """The SHA-256 of jaxfish's source. None if a module that is loaded may have come from other source."""
    loaded = frozenset(name for name in sys.modules.copy() if name.partition(".")[0] == "jaxfish")
    return _fingerprint_with(loaded)


@functools.cache
def _fingerprint_with(modules: frozenset[str]) -> str | None:
    """Decided once for these modules: an edit after they were loaded does not change what runs."""
    try:
        digest = _hash_of_files()
    except OSError:
        return None
    is_unchanged = _file_states(_PACKAGE) == _AT_START  # after the reading, so that it covers that too
    if not _AT_START or not is_unchanged or any(map(_has_stale_bytecode, modules)):
        return None
    return digest


@functools.cache
def _hash_of_files() -> str:
    import hashlib

    digest = hashlib.sha256()
    for path in sorted(_AT_START, key=lambda path: path.split(os.sep)):
        with open(path, "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()


def _file_states(folder: str) -> dict[str, tuple[int, int, int]]:
    """The size and times of each module under a folder. The times also show an edit that was undone."""
    states = {}
    try:
        with os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.startswith((".", "__pycache__")):  # an editor's own files are hidden ones
                    continue
                if entry.name.endswith(".py"):
                    status = entry.stat()
                    states[entry.path] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
                elif entry.is_dir():
                    states |= _file_states(entry.path)
    except OSError:
        return {}
    return states


def _has_stale_bytecode(module: str) -> bool:
    """Whether Python took a module's bytecode for current, though its source was edited later.

    Python compares only the source's size and the whole second of its last change (PEP 552).
    """
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if spec is None or not spec.origin or not spec.cached:
        return False
    try:
        source = os.stat(spec.origin)
        compiled_at = os.stat(spec.cached).st_mtime_ns
        if not int(source.st_mtime) * 10**9 <= compiled_at < source.st_mtime_ns:
            return False
        with open(spec.cached, "rb") as file:
            header = file.read(16)
    except OSError:
        return False
    second, size = int.from_bytes(header[8:12], "little"), int.from_bytes(header[12:], "little")
    return (second, size) == (int(source.st_mtime), source.st_size)


_AT_START = _file_states(_PACKAGE)
