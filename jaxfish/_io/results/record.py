"""`run.json`, the record of a run.

It says which files jaxfish wrote, and shows whether they are still as jaxfish wrote them.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxfish._base.overrides import plain

FORMAT_VERSION = 1
RECORD = "run.json"

_BLANK_CHECKSUM = "0" * 64  # stands for the record's own checksum while that is computed

# What can still be found in a record that is no longer valid JSON.
_SIGNATURE = re.compile(rb'"program"\s*:\s*"jaxfish"')
_LIST_OF_FILES = re.compile(r'"files"\s*:\s*\{([^{}]*)')
_LISTED_FILE = re.compile(r'"([^"]+)"\s*:\s*"([0-9a-f]{64})"')


@dataclass(frozen=True)
class RunRecord:
    """A record as it was found on the disk.

    Attributes:
        values: Its content, or None if an edit has made it invalid JSON.
        files: The SHA-256 of each of the run's files, by name.
        is_edited: Whether it has changed since it was written. None if it has no checksums to
            tell by.
        is_list_edited: Whether `files` has changed since it was written.
    """

    values: dict[str, Any] | None
    files: dict[str, str]
    is_edited: bool | None
    is_list_edited: bool = False

    def vouches_for(self, name: str, path: Path) -> bool:
        """Tell whether the file at `path` is just what the run wrote as `name`."""
        if self.is_list_edited or name not in self.files:
            return False
        if path.is_symlink() or not path.is_file():
            return False
        return has_hash(path.read_bytes(), self.files[name])


def record_content(facts: Mapping[str, object], hashes: Mapping[str, str]) -> bytes:
    """Make the `run.json` of a run, from what is to be said of it and the hashes of its files."""

    def with_checksum(checksum: str) -> bytes:
        values = {
            "program": "jaxfish",
            "format_version": FORMAT_VERSION,
            **facts,
            "checksums": {"files": _hash_of_list(hashes), "record": checksum},
            "files": hashes,
        }
        return _as_json(values)

    return with_checksum(sha256(with_checksum(_BLANK_CHECKSUM)))


def read_record(path: Path) -> RunRecord | None:
    """Read a record. Give None if there is no such file, or if jaxfish did not write it."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    try:
        values = json.loads(content)
    except ValueError:
        return _salvage(content)
    if not isinstance(values, dict) or values.get("program") != "jaxfish":
        return None
    files = values.get("files")
    if not isinstance(files, dict):
        return None

    checksums = values.get("checksums")
    if not isinstance(checksums, dict):
        # jaxfish 0.1.0 wrote none. Then only a layout other than jaxfish's own shows an edit.
        has_own_layout = has_hash(content, sha256(_as_json(values)))
        return RunRecord(values, files, is_edited=None if has_own_layout else True)
    checksum = str(checksums.get("record"))
    with_blank_checksum = content.replace(checksum.encode(), _BLANK_CHECKSUM.encode())
    return RunRecord(
        values,
        files,
        is_edited=not has_hash(with_blank_checksum, checksum),
        is_list_edited=checksums.get("files") != _hash_of_list(files),
    )


def read_record_or_empty(path: Path) -> RunRecord:
    """Read a record. Where there is none, give one that lists no files."""
    return read_record(path) or RunRecord(values=None, files={}, is_edited=None)


def has_hash(content: bytes, expected: str) -> bool:
    """Tell whether content has this SHA-256, or had it before Git changed its line ends."""
    return sha256(content) == expected or sha256(content.replace(b"\r\n", b"\n")) == expected


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _salvage(content: bytes) -> RunRecord | None:
    """Find the list of files in a record that is no longer valid JSON."""
    if not _SIGNATURE.search(content):
        return None
    listed = "".join(_LIST_OF_FILES.findall(content.decode(errors="replace")))
    return RunRecord(values=None, files=dict(_LISTED_FILE.findall(listed)), is_edited=True)


def _hash_of_list(hashes: Mapping[str, str]) -> str:
    return sha256(json.dumps(hashes, sort_keys=True).encode())


def _as_json(values: Mapping[str, object]) -> bytes:
    return json.dumps(values, indent=2, ensure_ascii=False, default=plain).encode() + b"\n"
