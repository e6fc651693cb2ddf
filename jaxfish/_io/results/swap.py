"""Puts one run's files in place of another's, so that a kill at any point loses nothing.

1. The new files are written into a staging folder, `.jaxfish-XXXXXXXX`, inside the results folder.
2. The earlier files move out into it, as `earlier-NAME`. The record goes first.
3. The new files move in. The record goes last.
4. The staging folder is cleared. An earlier file that the user needs goes back to the results, under a new name.

So the results folder never shows files of two runs, and it has a record only while it is whole. Steps 2 to 4 are
decided from what is on the disk alone, so any later process can finish them. The caller holds the folder's lock.
"""

import itertools
import os
import re
import secrets
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from jaxfish._base.errors import InputError
from jaxfish._base.files import sync_folder, write_new
from jaxfish._io.results.record import RECORD, Record, read_record

_STAGING_NAME = re.compile(r"\.jaxfish-[a-z0-9_]{8}")
_EARLIER = "earlier-"
_INPUT = "input-"  # an empty file that says that the new run read the earlier file of this name
_NO_RECORD = Record(None, {}, is_edited=None)


class Move(NamedTuple):
    origin: Path
    destination: Path


def replace_files(folder: Path, record: bytes, files: Mapping[str, bytes], inputs: Collection[str]) -> list[str]:
    """Put a run in place of the folder's earlier one, or undo everything and raise the error.

    Args:
        folder: The results folder.
        record: The new run's `run.json`.
        files: Its other files, by name.
        inputs: The names of the earlier files that it read.

    Returns:
        A message for each earlier file that was kept under a new name.
    """
    swap = Swap(folder, folder / f".jaxfish-{secrets.token_hex(4)}")
    moves: list[Move] = []
    swap.staging.mkdir()
    try:
        marks = {_INPUT + name: b"" for name in inputs}
        for name, content in {RECORD: record, **marks, **files}.items():
            write_new(swap.staging / name, content)
        sync_folder(swap.staging)
        moves = swap.moves_to_finish()
        swap.make(moves)
    except BaseException:
        swap.undo(moves)
        swap.clear()
        raise
    swap.clear()
    return swap.messages


def recover(folder: Path) -> list[str]:
    """Make a folder whole again after a swap was killed. Returns messages as `replace_files` does."""
    messages = []
    for staging in _staging_folders(folder):
        swap = Swap(folder, staging)
        try:
            swap.make(swap.moves_to_recover())
        except OSError as error:
            problem = f"a run was stopped while writing here, and its files cannot be put in order: {error.strerror}"
            raise InputError(problem, source=folder) from None
        swap.clear()
        messages += swap.messages
    return messages


def refuse_other_file(path: Path, is_listed: bool) -> None:
    """Raise an error if a result would replace something that is no file of an earlier run."""
    if os.path.lexists(path) and (not is_listed or path.is_dir()):
        problem = "was not written by jaxfish, and would be replaced; move it, or choose another folder"
        raise InputError(problem, source=path)


@dataclass
class Swap:
    """A results folder and a staging folder, at any point between steps 1 and 4.

    Attributes:
        messages: What the user should be told about the files that were kept so far.
    """

    folder: Path
    staging: Path
    messages: list[str] = field(default_factory=list)

    def moves_to_finish(self) -> list[Move]:
        """What remains of steps 2 and 3, once step 1 is done."""
        new = _record_at(self.staging / RECORD)
        earlier = read_record(self._earlier(RECORD)) or _record_at(self.folder / RECORD)
        arriving = [name for name in _names_in(self.staging) if name in new.files]
        for name in arriving:
            refuse_other_file(self.folder / name, is_listed=name in earlier.files)
        stale = earlier.files.keys() - new.files.keys() - {RECORD}
        leaving = [name for name in _names_in(self.folder) if name in arriving or name in stale]
        return self._moves_out([RECORD, *leaving]) + self._moves_in([*arriving, RECORD])

    def moves_to_recover(self) -> list[Move]:
        """The moves that make the results folder one whole run again."""
        current = read_record(self.folder / RECORD)
        if current is None:
            if not self._has_begun():
                return []
            refuse_other_file(self.folder / RECORD, is_listed=False)
            return self.moves_to_finish()
        is_saved_again = current.is_edited and current.files == _record_at(self._earlier(RECORD)).files
        if is_saved_again and self._has_begun():  # an editor still had the earlier record open
            return self.moves_to_finish()
        return self._moves_to_match(current)

    def make(self, moves: list[Move]) -> None:
        """Make the moves in order. None of them writes over a file."""
        for origin, destination in moves:
            if os.path.lexists(destination):  # the user has saved this file again since it moved out
                if destination.parent == self.staging:
                    self._keep_or_remove(origin.name)
                else:
                    self.make(self._moves_out([origin.name]))
            if origin.name == RECORD:
                self._sync()  # after a power cut too, the record must be the first to go and the last to come
            origin.replace(destination)
            if origin.name == RECORD:
                self._sync()

    def undo(self, moves: list[Move]) -> None:
        """Take back those of the moves that were made."""
        try:
            for origin, destination in reversed(moves):
                if os.path.lexists(destination) and not os.path.lexists(origin):
                    destination.replace(origin)
        except OSError as error:
            problem = f"the results are only partly replaced: {error.strerror}. The next run puts the folder in order"
            raise InputError(problem, source=self.folder) from None

    def clear(self) -> None:
        """Step 4. The records go last, since they tell which files are jaxfish's own."""
        try:
            names = _names_in(self.staging)
            for name in names:
                if name.startswith(_EARLIER) and name != _EARLIER + RECORD:
                    self._keep_or_remove(name.removeprefix(_EARLIER))
            listed = {name for record in self._records() for name in record.files}
            for name in names:
                if name.removeprefix(_INPUT) in listed:
                    (self.staging / name).unlink()
            (self.staging / RECORD).unlink(missing_ok=True)
            if _EARLIER + RECORD in names:
                self._keep_or_remove(RECORD)
            self.staging.rmdir()
        except OSError as error:
            self.messages.append(f"{self.staging} cannot be cleared: {error.strerror}. It may hold files you edited.")

    def _has_begun(self) -> bool:
        """Whether a file has moved, and the new record has yet to."""
        new = read_record(self.staging / RECORD)
        if new is None:
            return False
        if self._earlier(RECORD).exists():
            return True
        absent = [name for name in new.files if not (self.staging / name).exists()]
        return any(new.vouches_for(name, self.folder / name) for name in absent)

    def _moves_to_match(self, record: Record) -> list[Move]:
        """The moves that bring in those files of the folder's record that are still in the staging folder.

        jaxfish 0.1.0 moved stale files out first, then the new record in, and then the other files one by one. So
        the earlier files go back if the new record is still staged, and otherwise the new files follow it.
        """
        moves = []
        is_record_staged = (self.staging / RECORD).exists()
        for staged in _names_in(self.staging):
            name = staged.removeprefix(_EARLIER)
            place = self.folder / name
            if not record.vouches_for(name, self.staging / staged):
                continue
            is_earlier = staged != name
            if is_earlier and is_record_staged and not os.path.lexists(place):
                moves.append(Move(self.staging / staged, place))
            elif not is_earlier and not is_record_staged and not record.vouches_for(name, place):
                refuse_other_file(place, is_listed=True)
                moves += self._moves_out([name]) + self._moves_in([name])
        return moves

    def _moves_out(self, names: list[str]) -> list[Move]:
        paths = [self.folder / name for name in names]
        return [Move(path, self._earlier(path.name)) for path in paths if os.path.lexists(path) and not path.is_dir()]

    def _moves_in(self, names: list[str]) -> list[Move]:
        return [Move(self.staging / name, self.folder / name) for name in names]

    def _keep_or_remove(self, name: str) -> None:
        """Dispose of an earlier file. It is judged only after it moved out, so that no late edit is missed."""
        path, place = self._earlier(name), self.folder / name
        is_same_again = place.exists() and _record_at(self.folder / RECORD).vouches_for(name, path)
        was_input = (self.staging / (_INPUT + name)).exists()
        if was_input and not is_same_again:
            kept = self._keep(name, "input")
            self.messages.append(f"{place} was an input of the run that replaced it. That version is now {kept}.")
        elif self._is_edited(name):
            kept = self._keep(name, "edited")
            self.messages.append(f"{place} was changed after it was written. That version is now {kept}.")
        elif name == RECORD and _record_at(path).is_edited is None:
            self._keep(name, "earlier")  # it has no checksums, so nothing shows that it was not edited
        else:
            path.unlink()

    def _is_edited(self, name: str) -> bool:
        """Whether an earlier file is known to differ from what jaxfish wrote."""
        path = self._earlier(name)
        if name == RECORD:
            record = read_record(path)
            return record is None or bool(record.is_edited)
        return not any(record.vouches_for(name, path) for record in self._records())

    def _keep(self, name: str, label: str) -> str:
        """Move an earlier file back to the results under a name that is free, and return that name."""
        stem, suffix = os.path.splitext(name)
        labels = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
        paths = (self.folder / f"{stem}.{each}{suffix}" for each in labels)
        free = next(path for path in paths if not os.path.lexists(path))
        self._earlier(name).rename(free)
        return free.name

    def _records(self) -> list[Record]:
        return [_record_at(path) for path in (self._earlier(RECORD), self.staging / RECORD, self.folder / RECORD)]

    def _earlier(self, name: str) -> Path:
        return self.staging / (_EARLIER + name)

    def _sync(self) -> None:
        sync_folder(self.staging)
        sync_folder(self.folder)


def _staging_folders(folder: Path) -> list[Path]:
    """Those that killed runs have left, the latest first."""
    found = []
    for path in folder.glob(".jaxfish-*"):
        with suppress(OSError):
            if _is_staging_folder(path):
                found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found, reverse=True)]


def _is_staging_folder(path: Path) -> bool:
    """A user's folder may have such a name too, so the content must also be that of a swap."""
    if not _STAGING_NAME.fullmatch(path.name) or path.is_symlink() or not path.is_dir():
        return False
    names = _names_in(path)
    if read_record(path / RECORD) or read_record(path / (_EARLIER + RECORD)):
        return True
    if names == [RECORD]:
        return (path / RECORD).stat().st_size == 0
    current = _record_at(path.parent / RECORD)
    return all(name.startswith(_EARLIER) or current.vouches_for(name, path / name) for name in names)


def _record_at(path: Path) -> Record:
    return read_record(path) or _NO_RECORD


def _names_in(folder: Path) -> list[str]:
    return sorted(os.listdir(folder))
