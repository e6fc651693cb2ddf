"""Writes files so that neither a kill nor a power cut leaves a part of one under its name."""

import errno
import os
import secrets
from contextlib import suppress
from pathlib import Path

PARTIAL_FILES = ".jaxfish-*.partial"
_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


def write_whole(path: Path, content: bytes) -> None:
    """Create or replace a file in one step. Of several writers at once, the last one's content stays."""
    partial = path.with_name(PARTIAL_FILES.replace("*", secrets.token_hex(8)))
    try:
        write_new(partial, content)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # the caller knows no other name
    finally:
        with suppress(OSError):
            partial.unlink()


def write_new(path: Path, content: bytes) -> None:
    """Create a file, and wait until its content is on the disk."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise


def sync_folder(folder: Path) -> None:
    """Wait until the names in a folder are on the disk, where the system offers that. Windows does not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
