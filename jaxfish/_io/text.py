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
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FULL_WIDTH = re.compile(r"[\u3000-\u9fff\uff01-\uff5e]+")
_HALF_WIDTH = re.compile(r"[\uff61-\uff9f]+")
# Western text read as CP932 gives private-use characters, or a lone kanji or half-width kana inside a Latin word.
_NOT_JAPANESE = re.compile(
    r"[\x80\ue000-\uf8ff]|[A-Za-z][\u4e00-\u9fff\uff61-\uff9f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[\uff61-\uff9f](?![^\x00-\x7f])"
)
_hashes: ContextVar[dict[Path, str] | None] = ContextVar("hashes", default=None)


@contextmanager
def recording_hashes() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file read in the block."""
    hashes: dict[Path, str] = {}
    token = _hashes.set(hashes)
    try:
        yield hashes
    finally:
        _hashes.reset(token)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(
                "found a folder, expected a file" if path.is_dir() else "there is no such file", source=path
            )
        if (size := path.stat().st_size) > most:
            raise InputError(_too_large(size, most), source=path)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=path) from None
    if (hashes := _hashes.get()) is not None:
        hashes[path] = hashlib.sha256(content).hexdigest()
    return content


def _too_large(size: int, most: int) -> str:
    if size - most < _MB / 10:
        return f"found {size:,} bytes, expected at most {most:,} ({most // _MB:,} MB)"
    return f"found {size / _MB:,.1f} MB, expected at most {most // _MB:,} MB"


def check_expanded(size: int, path: Path) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"expands to more than {limits.FILE_BYTES // _MB} MB, the most that is read", source=path)


def first_bytes(path: Path) -> bytes:
    """Enough to tell what kind of file it is; nothing, if it is none or cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4096)
    return b""


def read_start(path: Path) -> str:
    """The first lines, to tell what kind of text it is."""
    content = first_bytes(path)
    return _newlines((_decode(content) or content.decode("latin-1")).lstrip("\ufeff"))


def _newlines(text: str) -> str:
    if "\r\r" in text:  # only the first of a run is tried, or a long run would take the square of its length
        text = re.sub(r"\r(?<!\r\r)\r*\n", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, *, words_matter: bool = False) -> str:
    """The text of a file in UTF-8, UTF-16 or Shift-JIS, with plain newlines.

    Other code pages cannot be told apart. They agree on digits, so they are refused only if the words matter.
    """
    content = read_bytes(path)
    text = _decode(content)
    if text is None and not words_matter:
        text = content.decode("cp1252", errors="replace")
    if text is None:
        line = content.decode("utf-8", errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(
            f"line {line} is in an encoding that cannot be identified; save the file as UTF-8", source=path
        )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("found binary data, expected text", source=path)
    return _newlines(text)


def _decode(content: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)][:1]
    start = content[:4096].rstrip(b"\0")
    if not encodings and start.count(0) > len(start) / 8:  # UTF-16 without its mark
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp932"]:
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            if encoding != "cp932" or _is_japanese(text):
                return text
    return None


def _is_japanese(text: str) -> bool:
    """Korean or Chinese read as CP932 gives mostly half-width kana, which Japanese text uses sparingly."""
    full, half = (sum(map(len, width.findall(text))) for width in (_FULL_WIDTH, _HALF_WIDTH))
    return full > half and not _NOT_JAPANESE.search(text)
