"""Reads and writes a results folder.

The folder holds one whole run, and no work of the user's is lost from it.
"""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._base.locks import locked
from jaxfish._io.results.moves import refuse_other_file
from jaxfish._io.results.record import (
    FORMAT_VERSION,
    RECORD,
    has_hash,
    read_record,
    read_record_or_empty,
    record_content,
    sha256,
)
from jaxfish._io.results.swap import recover, replace_files
from jaxfish._io.text import read_bytes

LOCK = ".jaxfish-lock"


def read_result(folder: Path, name: str) -> tuple[dict[str, Any], bytes]:
    """Read a run's record, and one of its files. Refuse a file that is not as it was written."""
    with _locked_folder(folder) as messages:
        try:
            messages += recover(folder)
        except InputError:
            # A folder that cannot be changed may still have this file and its record.
            with suppress(InputError):
                return _read_verified(folder, name)
            raise
        return _read_verified(folder, name)


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse now what `write_results` would refuse of files with these names, after the work.

    A write that was killed is put in order first.
    """
    _check_writable(folder)
    if folder.is_dir():
        with _locked_folder(folder) as messages:
            messages += recover(folder)
            _refuse_other_files(folder, names)


def write_results(
    folder: Path,
    files: Mapping[str, bytes],
    record: Mapping[str, object],
    inputs: Collection[Path] = (),
) -> list[str]:
    """Replace an earlier run's results. Files that the user edited are kept under new names.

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
        with _locked_folder(folder) as messages:
            messages += recover(folder)
            _refuse_other_files(folder, files)
            messages += _swap(folder, files, record, inputs)
    except OSError as error:
        raise InputError(
            f"the results cannot be written: {error.strerror}. Earlier results are as they were",
            source=folder,
        ) from None
    return messages


@contextmanager
def _locked_folder(folder: Path) -> Iterator[list[str]]:
    """Keep other runs out of a folder during the block, and yield a list for its warnings.

    They are given after the block, so one that is turned into an error cannot break off a swap.
    """
    messages: list[str] = []
    try:
        with locked(folder / LOCK):
            yield messages
    finally:
        for message in messages:
            warn(message)


def _read_verified(folder: Path, name: str) -> tuple[dict[str, Any], bytes]:
    """Read a record and one of its files, and check both against their hashes."""
    record = read_record(folder / RECORD)
    if record is None or name not in record.files:
        problem = f"found no {name} of a jaxfish run; expected the folder that `jaxfish run` wrote"
        raise InputError(problem, source=folder)
    if record.values is None:
        problem = "is no longer valid JSON; undo the change, or run that study again"
        raise InputError(problem, source=folder / RECORD)
    if record.values.get("format_version") != FORMAT_VERSION:
        raise InputError("was written by a newer jaxfish; upgrade to read it", source=folder)
    content = read_bytes(folder / name, limits.RESULT_BYTES)
    if not has_hash(content, record.files[name]):
        problem = "has been changed since it was written; run that study again"
        raise InputError(problem, source=folder / name)
    if record.is_edited:
        warn(
            f"{folder / RECORD} has been edited since it was written. If its points or its study "
            "were changed, they no longer go with its tables: run that study again, and give "
            "other points as reference_points.given."
        )
    return record.values, content


def _check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written to, or that cannot be made where it is to be."""
    folder_and_parents = (folder, *folder.absolute().parents)
    nearest = next(filter(os.path.lexists, folder_and_parents))
    if not nearest.is_dir():
        raise InputError("found a file, expected a folder for the results", source=nearest)
    if not os.access(nearest, os.W_OK):
        problem = "cannot be written to; choose another folder for the results"
        raise InputError(problem, source=nearest)


def _refuse_other_files(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which results of these names would replace something of the user's."""
    record = read_record(folder / RECORD)
    listed = set() if record is None else {RECORD, *record.files}
    for name in (*names, RECORD):
        refuse_other_file(folder / name, is_listed=name in listed)


def _swap(
    folder: Path, files: Mapping[str, bytes], facts: Mapping[str, object], inputs: Collection[Path]
) -> list[str]:
    """Put the files and their record in place, and give the messages about files that were kept.

    An earlier result that the run read, and that none of the files replaces, stays in the folder
    and in the record.
    """
    earlier_hashes = read_record_or_empty(folder / RECORD).files
    earlier_inputs = [name for name in earlier_hashes if _is_among(folder / name, inputs)]
    hashes = {name: earlier_hashes[name] for name in earlier_inputs}
    hashes |= {name: sha256(content) for name, content in files.items()}
    replaced_inputs = [name for name in earlier_inputs if name in files]
    return replace_files(folder, record_content(facts, hashes), files, replaced_inputs)


def _is_among(path: Path, others: Collection[Path]) -> bool:
    """Tell whether a file is one of the others, by whatever path they name it."""
    for other in others:
        with suppress(OSError):
            if path.samefile(other):
                return True
    return False
