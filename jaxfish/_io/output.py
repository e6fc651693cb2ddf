"""Writes results: all of them or none, and never over a file that jaxfish did not write."""

import functools
import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.settings import plain
from jaxfish._io.text import read_bytes

FORMAT_VERSION = 1
RECORD = "run.json"
_ROWS = 20_000  # that are turned into text at once


def as_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    lines, header = [], ",".join(_text(name) for name in table.columns)
    for first in range(0, len(table), _ROWS):
        columns = (_texts(values) for _, values in table[first : first + _ROWS].items())
        lines.append("".join([",".join(row) + "\n" for row in zip(*columns, strict=True)]).encode())
    return b"".join([f"{header}\n".encode(), *lines])


def _texts(values: pd.Series) -> list[str]:
    """pandas takes several times as long."""
    if values.dtype == float:
        return [repr(value) if value == value else "" for value in values.tolist()]
    return list(map(functools.lru_cache(typed=True)(_text), values.tolist()))


def _text(cell: Any) -> str:
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else str(cell)
    cell = f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;\t\r\n]', cell) else cell


def read_record(folder: Path) -> dict[str, Any] | None:
    """The record of the run whose results are in a folder, if there is one."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    ours = isinstance(record, dict) and record.get("program") == "jaxfish" and isinstance(record.get("files"), dict)
    return record if ours else None


def read_result(folder: Path, name: str) -> tuple[dict[str, Any], bytes]:
    """A run's record, and one of its files as it was written."""
    record = read_record(folder)
    if record is None or name not in record["files"]:
        raise InputError(
            f"found no {name} of a jaxfish run; expected the folder that `jaxfish run` wrote", source=folder
        )
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError("was written by a newer jaxfish; upgrade to read it", source=folder)
    content = read_bytes(folder / name, limits.RESULT_BYTES)
    if _hash(content.replace(b"\r\n", b"\n")) != record["files"][name]:  # Git may have changed the line ends
        raise InputError("has been changed since it was written; run that study again", source=folder / name)
    return record, content


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse now what `write_results` would refuse after the work is done."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError("found a file, expected a folder for the results", source=existing)
    if not os.access(existing, os.W_OK):
        raise InputError("cannot be written to; choose another folder for the results", source=existing)
    record = read_record(folder)
    ours = {RECORD, *record["files"]} if record else set()
    for name in (*names, RECORD):
        if os.path.lexists(folder / name) and (name not in ours or (folder / name).is_dir()):
            problem = "was not written by jaxfish, and would be replaced; move it, or choose another folder"
            raise InputError(problem, source=folder / name)


def write_results(folder: Path, files: Mapping[str, bytes], record: Mapping[str, Any]) -> None:
    """Replace an earlier run's results. Those of its files that this run has no successor to go too, unless edited."""
    check_folder(folder, files)
    earlier = (read_record(folder) or {"files": {}})["files"]
    hashes = {name: _hash(content) for name, content in files.items()}
    record = {"program": "jaxfish", "format_version": FORMAT_VERSION, **record, "files": hashes}
    files = {RECORD: json.dumps(record, indent=2, ensure_ascii=False, default=plain).encode() + b"\n", **files}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stale = [path.name for path in folder.iterdir() if path.name in earlier and path.is_file()]
        stale = [name for name in stale if name not in files and _hash((folder / name).read_bytes()) == earlier[name]]
        _swap(folder, files, stale)
    except OSError as error:
        problem = f"the results cannot be written: {error.strerror}. Earlier results are as they were"
        raise InputError(problem, source=folder) from None


def _swap(folder: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    """Write everything aside, then move it in. The record goes first, so that no file of ours is ever unlisted."""
    staging, moves = Path(tempfile.mkdtemp(prefix=".jaxfish-", dir=folder)), []
    try:
        for name, content in files.items():
            (staging / name).write_bytes(content)
        for name in (*stale, *files):
            if os.path.lexists(folder / name):
                moves.append((folder / name, (folder / name).replace(staging / f"earlier-{name}")))
            if name in files:
                moves.append((staging / name, (staging / name).replace(folder / name)))
    except BaseException:
        for origin, destination in reversed(moves):
            destination.replace(origin)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
