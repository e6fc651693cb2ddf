"""Notes finished cells in a file, so that a run which is stopped can go on from them.

The file begins with the fingerprint of the run. Each entry has the hash of its key, its length, its checksum and its
content, so an entry that a kill or a full disk cut short is seen for what it is.
"""

import hashlib
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from jaxfish._engine.packing import Arrays, pack, unpack

_MARK = b"jaxfish unfinished run 1\n"
_HEAD = struct.Struct("<32sQI")
_PAUSE = 2.0  # seconds between writes
_current: ContextVar["Journal | None"] = ContextVar("journal", default=None)


class Journal:
    def __init__(self, path: Path, run: str) -> None:
        self.path, self.reused = path, 0
        self._start = _MARK + hashlib.sha256(run.encode()).digest()
        self._places: dict[bytes, tuple[int, int]] = {}
        self._waiting: list[bytes] = []
        self._end, self._written = 0, time.monotonic()
        with suppress(OSError):
            self._read()

    def find(self, key: str) -> Arrays | None:
        if (place := self._places.get(hashlib.sha256(key.encode()).digest())) is not None:
            with suppress(OSError), self.path.open("rb") as file:
                file.seek(place[0])
                head, content = file.read(_HEAD.size), file.read(place[1])
                if head == _entry(key, content)[: _HEAD.size]:
                    self.reused += 1
                    return unpack(content)[0]
        return None

    def add(self, key: str, result: Arrays) -> None:
        self._waiting.append(_entry(key, pack([result])))
        if time.monotonic() > self._written + _PAUSE:
            self.write()

    def write(self) -> None:
        """If the disk is full, the entries wait: there may be room again later."""
        self._written = time.monotonic()
        if not self._waiting:
            return
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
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
            if self._end:
                self.remove()
            raise

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    def _read(self) -> None:
        with self.path.open("rb") as file:
            if file.read(len(self._start)) != self._start:
                return
            self._end, size = file.tell(), self.path.stat().st_size
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                key, length, checksum = _HEAD.unpack(head)
                if length > size or not length or zlib.crc32(file.read(length)) != checksum:
                    return
                self._places[key], self._end = (self._end, length), file.tell()


def _entry(key: str, content: bytes) -> bytes:
    return _HEAD.pack(hashlib.sha256(key.encode()).digest(), len(content), zlib.crc32(content)) + content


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
    notes.remove()
