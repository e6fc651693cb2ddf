"""Locks between threads and processes.

The system frees a lock when its process ends, however that happens.

The `filelock` package (4.7) does not serve here. On Linux it leaves its lock file behind, which
would be among the user's results. It fails where a network drive refuses locks (ENOLCK), and it
takes 0.09 s to import.
"""

import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_PAUSE = 0.01  # seconds between tries
_HELD_BY_ANOTHER = (errno.EACCES, errno.EAGAIN)
# Windows refuses to open a file for the moment that its last holder takes to remove it.
_TRIES_TO_OPEN = 20 if sys.platform == "win32" else 1
_thread_locks: dict[tuple[int, str], threading.Lock] = {}  # by process and path


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the lock that the file at `path` stands for, and hold it during the block."""
    while True:
        with locked_if_free(path) as is_held:
            if is_held:
                yield
                return
        time.sleep(_PAUSE)


@contextmanager
def locked_if_free(path: Path) -> Iterator[bool]:
    """Hold a lock during the block, unless another holds it. Yields whether the block has it.

    The file at `path` exists only while the lock is held, or after its holder was killed. Where
    that file cannot be made, or the file system has no locks, only the threads of this process
    exclude each other.
    """
    # The key includes the process, since a forked process must not wait for its parent's threads.
    key = (os.getpid(), os.path.realpath(path))
    thread_lock = _thread_locks.setdefault(key, threading.Lock())
    with ExitStack() as release:
        is_held = thread_lock.acquire(blocking=False)
        if is_held:
            release.callback(thread_lock.release)
            is_held = _lock_among_processes(path, release)
        yield is_held


def _lock_among_processes(path: Path, release: ExitStack) -> bool:
    """Try to lock the file, and return whether the caller may go ahead.

    Closing `release` frees the lock.
    """
    descriptor = _open(path)
    if descriptor is None:
        return True
    try:
        _lock(descriptor)
    except OSError as error:
        if error.errno in _HELD_BY_ANOTHER:
            os.close(descriptor)
            return False
        # Any other error means that this file system has no locks.
    else:
        if not _is_at(path, descriptor):  # its holder removed it after it was opened here
            os.close(descriptor)
            return False
    release.callback(_unlock_and_remove, path, descriptor)
    return True


def _open(path: Path) -> int | None:
    """Open or create a lock file, and return its descriptor. Return None if neither works."""
    for _ in range(_TRIES_TO_OPEN):
        with suppress(OSError):
            return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        with suppress(OSError):
            return os.open(path, os.O_RDONLY)  # another user's file can still be locked
        time.sleep(_PAUSE)
    return None


def _is_at(path: Path, descriptor: int) -> bool:
    """Whether an open file is still the one at `path`."""
    if sys.platform == "win32":  # Windows removes no open file
        return True
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


if sys.platform == "win32":

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _unlock_and_remove(path: Path, descriptor: int) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        with suppress(OSError):  # Windows removes no file that the next holder has open
            path.unlink()

else:

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _unlock_and_remove(path: Path, descriptor: int) -> None:
        # The file is removed first, since it may be the next holder's once it is unlocked.
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)
