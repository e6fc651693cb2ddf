"""Reads and writes a results folder. It holds one whole run, and no work of the user's is lost from it."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._base.locks import locked
from jaxfish._io.results.record import FORMAT_VERSION, RECORD, has_hash, read_record, record_content, sha256
from jaxfish._io.results.swap import recover, refuse_other_file, replace_files
from jaxfish._io.text import read_bytes

LOCK = ".jaxfish-lock"


def read_result(folder: Path, name: str) -> tuple[dict[str, Any], bytes]:
    """A run's record, and one of its files as it was written."""
    with _holding(folder) as messages:
        try:
            messages += recover(folder)
        except InputError:
            with suppress(InputError):  # a folder that cannot be changed may still have this file and its record
                return _read_result(folder, name)
            raise
        return _read_result(folder, name)


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse now what `write_results` would refuse after the work is done. A killed write is put in order first."""
    _check_writable(folder)
    if folder.is_dir():
        with _holding(folder) as messages:
            messages += recover(folder)
            _check_names(folder, names)


def write_results(
    folder: Path, files: Mapping[str, bytes], record: Mapping[str, Any], inputs: Collection[Path] = ()
) -> list[str]:
    """Replace an earlier run's results. Those of its files that the user edited are kept under new names.

    Args:
        folder: The results folder, which is made if need be.
        files: The content of each result, by name.
        record: What `run.json` is to say about the run.
        inputs: The files that the run read. An earlier result among them is not lost.

    Returns:
        The warnings that were given.
    """
    _check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _holding(folder) as messages:
            messages += recover(folder)
            _check_names(folder, files)
            messages += _swap(folder, files, record, inputs)
    except OSError as error:
        problem = f"the results cannot be written: {error.strerror}. Earlier results are as they were"
        raise InputError(problem, source=folder) from None
    return messages


@contextmanager
def _holding(folder: Path) -> Iterator[list[str]]:
    """Keep other runs out of a folder during the block. Yields a list for the warnings to give after it."""
    messages: list[str] = []
    try:
        with locked(folder / LOCK):
            yield messages
    finally:
        for message in messages:
            warn(message)


def _read_result(folder: Path, name: str) -> tuple[dict[str, Any], bytes]:
    record = read_record(folder / RECORD)
    if record is None or name not in record.files:
        raise InputError(
            f"found no {name} of a jaxfish run; expected the folder that `jaxfish run` wrote", source=folder
        )
    if record.values is None:
        raise InputError("is no longer valid JSON; undo the change, or run that study again", source=folder / RECORD)
    if record.values.get("format_version") != FORMAT_VERSION:
        raise InputError("was written by a newer jaxfish; upgrade to read it", source=folder)
    content = read_bytes(folder / name, limits.RESULT_BYTES)
    if not has_hash(content, record.files[name]):
        raise InputError("has been changed since it was written; run that study again", source=folder / name)
    if record.is_edited:
        warn(
            f"{folder / RECORD} has been edited since it was written. If its points or its study were changed, they "
            "no longer go with its tables: run that study again, and give other points as reference_points.given."
        )
    return record.values, content


def _check_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError("found a file, expected a folder for the results", source=existing)
    if not os.access(existing, os.W_OK):
        raise InputError("cannot be written to; choose another folder for the results", source=existing)


def _check_names(folder: Path, names: Iterable[str]) -> None:
    record = read_record(folder / RECORD)
    listed = {RECORD, *record.files} if record else set()
    for name in (*names, RECORD):
        refuse_other_file(folder / name, is_listed=name in listed)


def _swap(folder: Path, files: Mapping[str, bytes], facts: Mapping[str, Any], inputs: Collection[Path]) -> list[str]:
    """Put the files and their record in place. An input that none of them replaces stays, and stays listed."""
    earlier = read_record(folder / RECORD)
    earlier_hashes = earlier.files if earlier else {}
    read = [name for name in earlier_hashes if _is_among(folder / name, inputs)]
    hashes = {name: earlier_hashes[name] for name in read}
    hashes |= {name: sha256(content) for name, content in files.items()}
    replaced_inputs = [name for name in read if name in files]
    return replace_files(folder, record_content(facts, hashes), files, replaced_inputs)


def _is_among(path: Path, others: Collection[Path]) -> bool:
    for other in others:
        with suppress(OSError):
            if path.samefile(other):
                return True
    return False
