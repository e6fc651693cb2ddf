"""Writes files so that neither a kill nor a power cut leaves a part of one under its name."""

import errno
import os
import secrets
from contextlib import suppress
from pathlib import Path

PARTIAL_FILES = ".jaxfish-*.partial"  # the pattern of the names of files still being written
_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)  # on some file systems


def write_whole(path: Path, content: bytes) -> None:
    """Create or replace a file in one step. If several write at once, the last content stays."""
    partial = path.with_name(PARTIAL_FILES.replace("*", secrets.token_hex(8)))
    try:
        write_new(partial, content)
        partial.replace(path)
    except OSError as error:
        # The error names the path that the caller knows, and not the partial file.
        raise OSError(error.errno, error.strerror, str(path)) from None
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
    """Wait until the names in a folder are on the disk. On Windows, which cannot, do nothing."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
