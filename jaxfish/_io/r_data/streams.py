"""The numbers and strings of R's serialization, in binary form or as lines of ASCII."""

import io
import math
import re
import struct
from collections.abc import Iterator
from typing import Literal, Protocol

import numpy as np

from jaxfish._io.r_data.values import MISSING_INTEGER
from jaxfish._io.text import check_expanded_size

_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_CONTROL_BY_LETTER = {b"n": b"\n", b"t": b"\t", b"r": b"\r"}


class DamagedData(ValueError):
    """The content does not follow R's format."""


class Stream(Protocol):
    """Each method reads on from where the last one stopped."""

    def integer(self) -> int: ...

    def integers(self, count: int) -> np.ndarray: ...

    def doubles(self, count: int) -> np.ndarray: ...

    def string(self, length: int) -> bytes: ...

    def skip_bytes(self, count: int) -> None: ...


class BinaryStream:
    """R's usual form. Its vectors stay views of the content, so those not used cost nothing."""

    def __init__(self, content: bytes, start: int, byte_order: Literal["<", ">"]) -> None:
        self._content = content
        self._position = start
        self._unpack_integer = struct.Struct(f"{byte_order}i").unpack_from
        self._integer_type = np.dtype(f"{byte_order}i4")
        self._double_type = np.dtype(f"{byte_order}f8")

    def integer(self) -> int:
        return self._unpack_integer(self._content, self._advance(4))[0]

    def integers(self, count: int) -> np.ndarray:
        return np.frombuffer(self._content, self._integer_type, count, self._advance(4 * count))

    def doubles(self, count: int) -> np.ndarray:
        return np.frombuffer(self._content, self._double_type, count, self._advance(8 * count))

    def string(self, length: int) -> bytes:
        start = self._advance(length)
        return self._content[start : self._position]

    def skip_bytes(self, count: int) -> None:
        self._advance(count)

    def _advance(self, size: int) -> int:
        """Move on by this many bytes, and give the position that was left."""
        start = self._position
        self._position += size
        if size < 0 or self._position > len(self._content):
            raise DamagedData("it ends too early")
        return start


class AsciiStream:
    """The form of `ascii = TRUE`: a line for each number or string."""

    def __init__(self, content: bytes, start: int) -> None:
        self._lines = io.BytesIO(content)
        self._lines.seek(start)
        self._numbers_read = 0

    def integer(self) -> int:
        return _parse_integer(self._line())

    def integers(self, count: int) -> np.ndarray:
        return np.fromiter(map(_parse_integer, self._take(count)), np.int32)

    def doubles(self, count: int) -> np.ndarray:
        return np.fromiter(map(_parse_double, self._take(count)), float)

    def string(self, length: int) -> bytes:
        return _ESCAPE.sub(_unescape, self._line())

    def skip_bytes(self, count: int) -> None:
        for _ in self._take(count):
            pass

    def _line(self) -> bytes:
        line = self._lines.readline()
        if not line:
            raise DamagedData("it ends too early")
        return line.rstrip(b"\r\n")

    def _take(self, count: int) -> Iterator[bytes]:
        self._numbers_read += count
        check_expanded_size(8 * self._numbers_read)
        return (self._line() for _ in range(count))


def _parse_integer(line: bytes) -> int:
    if line == b"NA":
        return MISSING_INTEGER
    if not re.fullmatch(rb"-?\d{1,10}", line) or abs(int(line)) >= 2**31:
        raise DamagedData("a line holds no whole number")
    return int(line)


def _parse_double(line: bytes) -> float:
    if line == b"NA":
        return math.nan
    try:
        return float.fromhex(line.decode()) if b"x" in line else float(line)
    except (ValueError, OverflowError):
        raise DamagedData("a line holds no number") from None


def _unescape(escape: re.Match[bytes]) -> bytes:
    code = escape[1]
    return bytes([int(code, 8)]) if len(code) == 3 else _CONTROL_BY_LETTER.get(code, code)
