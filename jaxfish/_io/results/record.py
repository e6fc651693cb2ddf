"""`run.json`, the record of a run: which files jaxfish wrote, and whether they are still as it wrote them."""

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
_SIGNATURE = re.compile(rb'"program"\s*:\s*"jaxfish"')
_LIST_OF_FILES = re.compile(r'"files"\s*:\s*\{([^{}]*)')
_LISTED_FILE = re.compile(r'"([^"]+)"\s*:\s*"([0-9a-f]{64})"')
_BLANK = "0" * 64  # stands for the record's own checksum while that is computed


@dataclass(frozen=True)
class Record:
    """A record as it was found on the disk.

    Attributes:
        values: Its content, or None if an edit has made it invalid JSON.
        files: The SHA-256 of each of the run's files, by name.
        is_edited: Whether it has changed since it was written. None if it has no checksums to tell by.
        is_list_edited: Whether `files` has changed since it was written.
    """

    values: dict[str, Any] | None
    files: dict[str, str]
    is_edited: bool | None
    is_list_edited: bool = False

    def vouches_for(self, name: str, path: Path) -> bool:
        """Whether the file at `path` is just what the run wrote as `name`."""
        if self.is_list_edited or name not in self.files or path.is_symlink() or not path.is_file():
            return False
        return has_hash(path.read_bytes(), self.files[name])


def record_content(facts: Mapping[str, Any], hashes: Mapping[str, str]) -> bytes:
    """The `run.json` of a run whose files have these hashes."""
    checksums = {"files": _hash_of_list(hashes), "record": _BLANK}
    values = {"program": "jaxfish", "format_version": FORMAT_VERSION, **facts, "checksums": checksums, "files": hashes}
    checksums["record"] = sha256(_as_json(values))
    return _as_json(values)


def read_record(path: Path) -> Record | None:
    """The record in a file. None if there is no such file, or if jaxfish did not write it."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    try:
        values = json.loads(content)
    except ValueError:
        return _salvaged(content)
    if not isinstance(values, dict) or values.get("program") != "jaxfish" or not isinstance(values.get("files"), dict):
        return None
    files, checksums = values["files"], values.get("checksums")
    if not isinstance(checksums, dict):
        has_other_layout = not has_hash(content, sha256(_as_json(values)))
        return Record(values, files, is_edited=True if has_other_layout else None)
    checksum = str(checksums.get("record"))
    is_edited = not has_hash(content.replace(checksum.encode(), _BLANK.encode()), checksum)
    return Record(values, files, is_edited, is_list_edited=checksums.get("files") != _hash_of_list(files))


def has_hash(content: bytes, expected: str) -> bool:
    """Whether content has this SHA-256, or had it before Git changed its line ends."""
    return sha256(content) == expected or sha256(content.replace(b"\r\n", b"\n")) == expected


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _salvaged(content: bytes) -> Record | None:
    """The list of files in a record that is no longer valid JSON."""
    if not _SIGNATURE.search(content):
        return None
    listed = "".join(_LIST_OF_FILES.findall(content.decode(errors="replace")))
    return Record(None, dict(_LISTED_FILE.findall(listed)), is_edited=True)


def _hash_of_list(hashes: Mapping[str, str]) -> str:
    return sha256(json.dumps(hashes, sort_keys=True).encode())


def _as_json(values: Mapping[str, Any]) -> bytes:
    return json.dumps(values, indent=2, ensure_ascii=False, default=plain).encode() + b"\n"
