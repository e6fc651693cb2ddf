"""Identifies the source code that this process runs.

Modules load on first use, so the files on the disk may be newer or older than the code in memory.
The package imports this module before any other. It notes the state of every file then, and gives
no fingerprint once a file has changed. Every start pays for that, so this module only lists the
files, and imports nothing slow.
"""

import functools
import os
import sys

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_NANOSECONDS = 10**9  # in a second
_BYTECODE_HEADER_BYTES = 16


def fingerprint() -> str | None:
    """The SHA-256 of jaxfish's source, or None if a loaded module may come from other source."""
    names = sys.modules.copy()  # another thread may be importing
    loaded = frozenset(name for name in names if name.partition(".")[0] == "jaxfish")
    return _fingerprint_with(loaded)


@functools.cache
def _fingerprint_with(modules: frozenset[str]) -> str | None:
    """The fingerprint of a process that has loaded these modules.

    It is decided once, since an edit after they were loaded does not change what runs.
    """
    try:
        digest = _hash_of_files()
    except OSError:
        return None
    # The files are compared after they were read, so that an edit during the reading shows too.
    if not _STATES_AT_START or _file_states(_PACKAGE_FOLDER) != _STATES_AT_START:
        return None
    if any(_has_stale_bytecode(module) for module in modules):
        return None
    return digest


@functools.cache
def _hash_of_files() -> str:
    """The SHA-256 of the content of all modules, in an order that is the same on every system."""
    import hashlib

    digest = hashlib.sha256()
    for path in sorted(_STATES_AT_START, key=lambda path: path.split(os.sep)):
        with open(path, "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()


def _file_states(folder: str) -> dict[str, tuple[int, int, int]]:
    """The size and times of each module under a folder. The times show even an undone edit."""
    states = {}
    try:
        with os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.startswith((".", "__pycache__")):  # editors leave hidden files
                    continue
                if entry.name.endswith(".py"):
                    status = entry.stat()
                    states[entry.path] = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                elif entry.is_dir():
                    states |= _file_states(entry.path)
    except OSError:
        return {}
    return states


def _has_stale_bytecode(module: str) -> bool:
    """Whether Python took a module's bytecode for current, though its source was edited later.

    Python compares only the source's size and the whole second of its last change, which the
    header of the bytecode records (PEP 552).
    """
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if spec is None or not spec.origin or not spec.cached:
        return False
    try:
        source = os.stat(spec.origin)
        second_of_edit = int(source.st_mtime)
        compiled_at = os.stat(spec.cached).st_mtime_ns
        if not second_of_edit * _NANOSECONDS <= compiled_at < source.st_mtime_ns:
            return False  # it was not compiled earlier within the second of the edit
        with open(spec.cached, "rb") as file:
            header = file.read(_BYTECODE_HEADER_BYTES)
    except OSError:
        return False
    recorded_second = int.from_bytes(header[8:12], "little")
    recorded_size = int.from_bytes(header[12:], "little")
    return recorded_second == second_of_edit and recorded_size == source.st_size


_STATES_AT_START = _file_states(_PACKAGE_FOLDER)
