"""The one place where input files are opened and decoded."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from jaxfish._base import limits
from jaxfish._base.errors import InputError

_MB = 2**20
_START_BYTES = 4096  # enough to tell a file's kind and its encoding

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FULL_WIDTH = re.compile(r"[\u3000-\u9fff\uff01-\uff5e]+")
_HALF_WIDTH_KANA = re.compile(r"[\uff61-\uff9f]+")
# What Western text gives when it is read as CP932.
_NOT_JAPANESE = re.compile(
    r"[\x80\ue000-\uf8ff]"  # a control or private-use character
    r"|[A-Za-z][\u4e00-\u9fff\uff61-\uff9f](?![^\x00-\x7f])"  # one kanji or kana in a Latin word
    r"|(?<![^\x00-\x7f])[\uff61-\uff9f](?![^\x00-\x7f])"  # a lone half-width kana
)

_recorded_hashes: ContextVar[dict[Path, str] | None] = ContextVar("hashes", default=None)


@contextmanager
def recording_hashes() -> Iterator[dict[Path, str]]:
    """Yield a dictionary that collects the SHA-256 of every file that is read in the block."""
    hashes: dict[Path, str] = {}
    token = _recorded_hashes.set(hashes)
    try:
        yield hashes
    finally:
        _recorded_hashes.reset(token)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    """Read a whole file, and refuse one of more than `most` bytes."""
    try:
        if path.is_dir():
            raise InputError("found a folder, expected a file", source=path)
        if not path.is_file():
            raise InputError("there is no such file", source=path)
        _check_size(path, most)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=path) from None
    hashes = _recorded_hashes.get()
    if hashes is not None:
        hashes[path] = hashlib.sha256(content).hexdigest()
    return content


def read_text(path: Path, *, words_matter: bool = False) -> str:
    """Read a file in UTF-8, UTF-16 or Shift-JIS, and give its text with plain newlines.

    Other code pages cannot be told apart. They agree on digits, so they are refused only if
    `words_matter` is set.
    """
    content = read_bytes(path)
    text = _decode(content)
    if text is None:
        if words_matter:
            raise _unknown_encoding(content, path)
        text = content.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # a byte-order mark; padding and DOS's end mark
    if "\0" in text:
        raise InputError("found binary data, expected text", source=path)
    return _with_plain_newlines(text)


def first_bytes(path: Path) -> bytes:
    """Read enough of a file to tell its kind. A folder or an unreadable file gives nothing."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_START_BYTES)
    return b""


def first_lines(path: Path) -> str:
    """Read enough of a file, as text, to tell what kind of text it is."""
    content = first_bytes(path)
    text = _decode(content) or content.decode("latin-1")
    return _with_plain_newlines(text.lstrip("\ufeff"))


def check_expanded_size(size: int, source: str | Path | None = None) -> None:
    """Refuse a packed file whose content would take more bytes than any file may have."""
    if size > limits.FILE_BYTES:
        problem = f"expands to more than {limits.FILE_BYTES // _MB} MB, the most that is read"
        raise InputError(problem, source=source)


def _check_size(path: Path, most: int) -> None:
    size = path.stat().st_size
    if size <= most:
        return
    if size - most < _MB / 10:  # in MB, the size would look the same as the limit
        problem = f"found {size:,} bytes, expected at most {most:,} ({most // _MB:,} MB)"
    else:
        problem = f"found {size / _MB:,.1f} MB, expected at most {most // _MB:,} MB"
    raise InputError(problem, source=path)


def _unknown_encoding(content: bytes, path: Path) -> InputError:
    """Make the error that names the first line which is not UTF-8."""
    readable_start = content.decode("utf-8", errors="replace").partition("\ufffd")[0]
    line = readable_start.count("\n") + 1
    problem = f"line {line} is in an encoding that cannot be identified; save the file as UTF-8"
    return InputError(problem, source=path)


def _with_plain_newlines(text: str) -> str:
    if "\r\r" in text:
        # Only the first of a run is tried, or a long run would take the square of its length.
        text = re.sub(r"\r(?<!\r\r)\r*\n", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str | None:
    """Decode Unicode or Japanese text. Any other content gives None."""
    for encoding in _possible_encodings(content):
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            if encoding != "cp932" or _is_japanese(text):
                return text
    return None


def _possible_encodings(content: bytes) -> list[str]:
    """List the encodings that the start of a file allows, in the order in which to try them."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return [encoding]
    start = content[:_START_BYTES].rstrip(b"\0")
    if start.count(0) > len(start) / 8:  # UTF-16 without its mark: each digit has a zero byte
        zeros_come_second = start[1::2].count(0) > start[::2].count(0)
        return ["utf-16-le" if zeros_come_second else "utf-16-be"]
    return ["utf-8", "cp932"]


def _is_japanese(text: str) -> bool:
    """Tell whether text that was decoded as CP932 looks like Japanese.

    Korean or Chinese read as CP932 gives mostly half-width kana, which Japanese uses sparingly.
    """
    full_width = sum(map(len, _FULL_WIDTH.findall(text)))
    half_width = sum(map(len, _HALF_WIDTH_KANA.findall(text)))
    return full_width > half_width and not _NOT_JAPANESE.search(text)
