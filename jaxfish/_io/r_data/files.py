"""Recognises an .rda or .rds file, and unpacks it."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from jaxfish._base import limits
from jaxfish._base.errors import InputError, within
from jaxfish._io.r_data.parser import parse
from jaxfish._io.r_data.streams import AsciiStream, BinaryStream, DamagedData, Stream
from jaxfish._io.r_data.values import RValue
from jaxfish._io.text import check_expanded_size, first_bytes, read_bytes

_OPENER_BY_SIGNATURE: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
# A workspace has a line of its own first. The letter gives the form, and the version follows it.
_START = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?"
    rb"(?P<form>X\n(?=\0\0)|B\n(?=[\2\3]\0)|A\r?\n(?=[23]\r?\n))"
)


def is_r_data(path: Path) -> bool:
    """Tell whether a file begins as R data does, or is compressed in one of the ways of R."""
    start = first_bytes(path)
    is_compressed = start.startswith((*_OPENER_BY_SIGNATURE, _ZSTD_SIGNATURE))
    return is_compressed or _START.match(start) is not None


def read_r_objects(path: Path) -> dict[str, RValue]:
    """Read a file's objects by name. The one object of an .rds file goes by the file's name."""
    with within(source=path):
        content = _decompress(read_bytes(path))
        start = _START.match(content)
        if start is None:
            raise InputError("found a compressed file that is not R data; unpack it first")
        try:
            top = parse(_stream_after(start))
        except DamagedData as error:
            raise InputError(f"is damaged or incomplete R data: {error}") from None
        return top.members if start["workspace"] else {path.stem: top}


def _stream_after(start: re.Match[bytes]) -> Stream:
    form = start["form"][:1]
    if form == b"A":
        return AsciiStream(start.string, start.end())
    return BinaryStream(start.string, start.end(), byte_order=">" if form == b"X" else "<")


def _decompress(content: bytes) -> bytes:
    """Unpack content if it is compressed, but no further than the size that a file may have."""
    if content.startswith(_ZSTD_SIGNATURE):
        raise InputError('is compressed by zstd; in R, save it again with compress = "gzip"')
    for signature, opener in _OPENER_BY_SIGNATURE.items():
        if content.startswith(signature):
            try:
                unpacked = opener(io.BytesIO(content)).read(limits.FILE_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"is damaged or incomplete ({error})") from None
            check_expanded_size(len(unpacked))
            return unpacked
    return content
