"""Notes finished cells in a file, so that a run which is stopped can go on from them.

The file begins with the fingerprint of the run. Each entry has a header and then its content. The
header holds the hash of the entry's key, and the length and the checksum of its content. So an
entry that a kill or a full disk cut short is seen for what it is.

A run writes only to a file whose lock it holds. Runs that share a folder at one time therefore have
a file each: the second one's name ends in `.2`, and so on. A run that goes on reads all the files
that begin with its fingerprint.
"""

import hashlib
import itertools
import os
import re
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from jaxfish._base import source
from jaxfish._base.locks import locked_if_free
from jaxfish._engine.packing import Arrays, pack, unpack
from jaxfish._engine.traces import library_versions

_FIRST_LINE = b"jaxfish unfinished run 1\n"
_HEADER = struct.Struct("<32sQI")  # the hash of the key, the length and the checksum
_SECONDS_BETWEEN_WRITES = 2.0
_current: ContextVar["Journal | None"] = ContextVar("journal", default=None)


class _EntryPlace(NamedTuple):
    """Where an entry begins, and the length of its content."""

    path: Path
    offset: int
    length: int


class Journal:
    """The finished cells of one run.

    Attributes:
        path: The first of the files that runs in this folder may note their cells in.
        reused: How many cells `find` has given.
    """

    def __init__(self, path: Path, run: str) -> None:
        """`run` is a text that differs between any two runs whose results may differ."""
        self.path = path
        self.reused = 0
        fingerprint = hashlib.sha256(f"{run} {library_versions()}".encode()).digest()
        self._file_start = _FIRST_LINE + fingerprint
        self._places: dict[bytes, _EntryPlace] = {}  # by the hash of the key
        self._unwritten: list[bytes] = []
        self._last_write = time.monotonic()
        self._lock = ExitStack()
        self._own_file: Path | None = None  # the one that this run has the lock of
        self._own_end = 0  # of the last whole entry in that file
        self._resumed_files: list[Path] = []
        for file in self._existing_files():
            if self._index(file) > 0:
                self._resumed_files.append(file)

    def find(self, key: str) -> Arrays | None:
        """The result that an earlier start of this run noted under a key, if it is still whole."""
        place = self._places.get(self._hash(key))
        if place is None:
            return None
        with suppress(OSError), place.path.open("rb") as file:
            file.seek(place.offset)
            header = file.read(_HEADER.size)
            content = file.read(place.length)
            if header == self._header(key, content):
                self.reused += 1
                return unpack(content)[0]
        return None

    def add(self, key: str, result: Arrays) -> None:
        """Note a result. It waits for the next write, unless one is due."""
        content = pack([result])
        self._unwritten.append(self._header(key, content) + content)
        if time.monotonic() > self._last_write + _SECONDS_BETWEEN_WRITES:
            self.write()

    def write(self) -> None:
        """Write the entries that wait. If the disk is full, they wait for the next write."""
        self._last_write = time.monotonic()
        if source.fingerprint() is None:
            # The cells may not come from the code that the run's fingerprint names.
            self._unwritten = []
        if self._unwritten:
            with suppress(OSError):
                self._append(b"".join(self._unwritten))
                self._unwritten = []

    @contextmanager
    def dropped_on(self, error: type[Exception]) -> Iterator[None]:
        """Remove this run's files if the block raises an error that it would only meet again."""
        try:
            yield
        except error:
            self._unwritten = []
            own_files = [] if self._own_file is None else [self._own_file]
            self.close()
            _remove_unless_in_use(own_files + self._resumed_files)
            raise

    def close(self) -> None:
        """Leave this run's file free for another run."""
        self._lock.close()
        self._own_file = None

    def remove(self) -> None:
        """Remove the files of this run, and those of all runs that have stopped."""
        self.close()
        _remove_unless_in_use(self._existing_files())

    def _append(self, entries: bytes) -> None:
        """Write after the last whole entry of this run's file, and wait for the disk."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._claim_file().open("ab") as file:
            if file.tell() < self._own_end:  # the user has removed the file
                self._own_end = 0
            file.truncate(self._own_end)
            content = entries if self._own_end else self._file_start + entries
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        self._own_end += len(content)

    def _claim_file(self) -> Path:
        """Lock a file to write to: one that this run goes on from, or else the first free one."""
        numbered = (Path(f"{self.path}.{number}") for number in itertools.count(2))
        candidates = itertools.chain(self._resumed_files, [self.path], numbered)
        while self._own_file is None:
            path = next(candidates)
            is_held = self._lock.enter_context(locked_if_free(_lock_file_of(path)))
            if is_held:
                self._own_file = path
                self._own_end = self._index(path)
            else:
                self._lock.close()
        return self._own_file

    def _existing_files(self) -> list[Path]:
        """The files of all runs. One is listed too if a kill left only its lock."""
        pattern = re.compile(rf"{re.escape(self.path.name)}(\.\d+)?")
        similar = self.path.parent.glob(f"{self.path.name}*")
        names = {path.name.removesuffix(".lock") for path in similar}
        return [self.path.with_name(name) for name in sorted(names) if pattern.fullmatch(name)]

    def _index(self, path: Path) -> int:
        """Learn where the whole entries of a file are.

        Returns:
            The offset at which they end, or 0 if the file is not of this run.
        """
        end = 0
        with suppress(OSError), path.open("rb") as file:
            if file.read(len(self._file_start)) != self._file_start:
                return 0
            end = file.tell()
            file_size = path.stat().st_size
            while True:
                header = file.read(_HEADER.size)
                if len(header) < _HEADER.size:
                    break
                key_hash, length, checksum = _HEADER.unpack(header)
                if not 0 < length <= file_size or zlib.crc32(file.read(length)) != checksum:
                    break
                self._places[key_hash] = _EntryPlace(path, end, length)
                end = file.tell()
        return end

    def _header(self, key: str, content: bytes) -> bytes:
        return _HEADER.pack(self._hash(key), len(content), zlib.crc32(content))

    def _hash(self, key: str) -> bytes:
        """Hash a key with the run, since another run may take over a file after it was indexed."""
        return hashlib.sha256(self._file_start + key.encode()).digest()


def _lock_file_of(path: Path) -> Path:
    return Path(f"{path}.lock")


def _remove_unless_in_use(paths: list[Path]) -> None:
    for path in paths:
        with locked_if_free(_lock_file_of(path)) as is_held, suppress(OSError):
            if is_held:
                path.unlink()


def current() -> Journal | None:
    """The journal of the open `noting` block, if there is one."""
    return _current.get()


@contextmanager
def noting(path: Path, run: str) -> Iterator[Journal]:
    """Have the grids of a block note their cells, and take those that the same run noted before.

    The file is kept if the block fails, and removed if it succeeds.
    """
    journal = Journal(path, run)
    token = _current.set(journal)
    try:
        yield journal
    except BaseException:
        journal.write()
        raise
    finally:
        _current.reset(token)
        journal.close()
    journal.remove()
