"""The staging folder, through which one run's files take the place of another's.

It lies inside the results folder, as `.jaxfish-XXXXXXXX`, and holds three kinds of file:

- `NAME` is a file of the new run that has yet to move in.
- `earlier-NAME` is a file of the earlier run that has moved out.
- `input-NAME` is empty, and says that the new run read the earlier file of this name.

Nothing here changes the disk.
"""

import os
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jaxfish._io.results.record import RECORD, read_record, read_record_or_empty

EARLIER_PREFIX = "earlier-"
INPUT_PREFIX = "input-"

_STAGING_NAME = re.compile(r"\.jaxfish-[a-z0-9_]{8}")


@dataclass(frozen=True)
class SwapFolders:
    """A results folder and a staging folder inside it, and the places of a file in the two."""

    results: Path
    staging: Path

    @classmethod
    def for_new_swap(cls, results: Path) -> "SwapFolders":
        """Choose the name of a staging folder that is yet to be made."""
        return cls(results, results / f".jaxfish-{secrets.token_hex(4)}")

    def current(self, name: str) -> Path:
        """Give the place of a file in the results folder."""
        return self.results / name

    def new(self, name: str) -> Path:
        """Give the place of a new file before it moves in."""
        return self.staging / name

    def earlier(self, name: str) -> Path:
        """Give the place of an earlier file after it has moved out."""
        return self.staging / (EARLIER_PREFIX + name)

    def input_mark(self, name: str) -> Path:
        """Give the place of the mark that says that the new run read an earlier file."""
        return self.staging / (INPUT_PREFIX + name)


def find_unfinished_swaps(results: Path) -> list[SwapFolders]:
    """Find the staging folders that killed runs have left, the latest first."""
    by_time = []
    for path in results.glob(".jaxfish-*"):
        with suppress(OSError):
            if _is_staging_folder(SwapFolders(results, path)):
                by_time.append((path.stat().st_mtime_ns, path))
    return [SwapFolders(results, path) for _, path in sorted(by_time, reverse=True)]


def names_in(folder: Path) -> list[str]:
    """List the names in a folder, in an order that is the same on every file system."""
    return sorted(os.listdir(folder))


def _is_staging_folder(folders: SwapFolders) -> bool:
    """Tell a staging folder by its name and its content, since a user's may have such a name."""
    path = folders.staging
    if not _STAGING_NAME.fullmatch(path.name) or path.is_symlink() or not path.is_dir():
        return False
    names = names_in(path)
    if read_record(folders.new(RECORD)) or read_record(folders.earlier(RECORD)):
        return True
    if names == [RECORD]:  # the run may have been killed as it opened its first file
        return folders.new(RECORD).stat().st_size == 0
    current = read_record_or_empty(folders.current(RECORD))
    return all(
        name.startswith(EARLIER_PREFIX) or current.vouches_for(name, folders.new(name))
        for name in names
    )
