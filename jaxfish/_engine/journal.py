"""Notes finished cells in a file, so that a run which is stopped can go on from them.

The file begins with the fingerprint of the run. Each entry has the hash of its key, its length, its checksum and its
content, so an entry that a kill or a full disk cut short is seen for what it is.

A run writes only to a file whose lock it holds. Runs that share a folder at one time so have a file each: the second
one's name ends in `.2`, and so on. A run that goes on reads all the files that begin with its fingerprint.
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

_MARK = b"jaxfish unfinished run 1\n"
_HEAD = struct.Struct("<32sQI")
_PAUSE = 2.0  # seconds between writes
_current: ContextVar["Journal | None"] = ContextVar("journal", default=None)


class _Place(NamedTuple):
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
        self.path, self.reused = path, 0
        self._start = _MARK + hashlib.sha256(f"{run} {library_versions()}".encode()).digest()
        self._places: dict[bytes, _Place] = {}
        self._waiting: list[bytes] = []
        self._written = time.monotonic()
        self._lock = ExitStack()
        self._own: Path | None = None  # the file that this run has the lock of
        self._end = 0  # of the last whole entry in that file
        self._resumed = [each for each in self._existing_files() if self._read(each)]

    def find(self, key: str) -> Arrays | None:
        place = self._places.get(self._hash(key))
        if place is None:
            return None
        with suppress(OSError), place.path.open("rb") as file:
            file.seek(place.offset)
            head, content = file.read(_HEAD.size), file.read(place.length)
            if head == self._head(key, content):
                self.reused += 1
                return unpack(content)[0]
        return None

    def add(self, key: str, result: Arrays) -> None:
        content = pack([result])
        self._waiting.append(self._head(key, content) + content)
        if time.monotonic() > self._written + _PAUSE:
            self.write()

    def write(self) -> None:
        """If the disk is full, the entries wait: there may be room again later."""
        self._written = time.monotonic()
        if source.fingerprint() is None:  # the cells may not come from the code that the run's fingerprint names
            self._waiting = []
        if not self._waiting:
            return
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._own_file().open("ab") as file:
                if file.tell() < self._end:  # the user has removed the file
                    self._end = 0
                file.truncate(self._end)
                content = b"".join(self._waiting if self._end else [self._start, *self._waiting])
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            self._end, self._waiting = self._end + len(content), []

    @contextmanager
    def dropped_on(self, error: type[Exception]) -> Iterator[None]:
        """For an error that the run would only meet again."""
        try:
            yield
        except error:
            self._waiting = []
            noted_in = [self._own] if self._own else []
            self.close()
            _remove_unless_in_use([*noted_in, *self._resumed])
            raise

    def close(self) -> None:
        """Leave this run's file free for another run."""
        self._lock.close()
        self._own = None

    def remove(self) -> None:
        """Remove the notes of this run, and those of all runs that have stopped."""
        self.close()
        _remove_unless_in_use(self._existing_files())

    def _own_file(self) -> Path:
        """The file to write to: the one that this run goes on from, or else the first that is not in use."""
        further = (Path(f"{self.path}.{number}") for number in itertools.count(2))
        candidates = itertools.chain(self._resumed, [self.path], further)
        while self._own is None:
            path = next(candidates)
            if self._lock.enter_context(locked_if_free(_lock_of(path))):
                self._own, self._end = path, self._read(path)
            else:
                self._lock.close()
        return self._own

    def _existing_files(self) -> list[Path]:
        """The files of all runs. One is listed too if a kill left only its lock."""
        pattern = re.compile(rf"{re.escape(self.path.name)}(\.\d+)?")
        names = {path.name.removesuffix(".lock") for path in self.path.parent.glob(f"{self.path.name}*")}
        return [self.path.with_name(name) for name in sorted(names) if pattern.fullmatch(name)]

    def _read(self, path: Path) -> int:
        """Learn where a file's whole entries are. Returns where they end, or 0 if the file is not of this run."""
        end = 0
        with suppress(OSError), path.open("rb") as file:
            if file.read(len(self._start)) != self._start:
                return 0
            end, size = file.tell(), path.stat().st_size
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                key, length, checksum = _HEAD.unpack(head)
                if length > size or not length or zlib.crc32(file.read(length)) != checksum:
                    break
                self._places[key] = _Place(path, end, length)
                end = file.tell()
        return end

    def _head(self, key: str, content: bytes) -> bytes:
        return _HEAD.pack(self._hash(key), len(content), zlib.crc32(content))

    def _hash(self, key: str) -> bytes:
        """Of the key and the run, since another run may have taken over a file after it was read."""
        return hashlib.sha256(self._start + key.encode()).digest()


def _lock_of(path: Path) -> Path:
    return Path(f"{path}.lock")


def _remove_unless_in_use(paths: list[Path]) -> None:
    for path in paths:
        with locked_if_free(_lock_of(path)) as is_held, suppress(OSError):
            if is_held:
                path.unlink()


def current() -> Journal | None:
    return _current.get()


@contextmanager
def noting(path: Path, run: str) -> Iterator[Journal]:
    """Keep the file if the block fails, and remove it if the block succeeds. That of another run is not used."""
    notes = Journal(path, run)
    token = _current.set(notes)
    try:
        yield notes
    except BaseException:
        notes.write()
        raise
    finally:
        _current.reset(token)
        notes.close()
    notes.remove()
