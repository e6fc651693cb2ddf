"""Puts one run's files in place of another's, so that a kill at any point loses nothing.

1. The new files are written into a staging folder inside the results folder.
2. The earlier files move out into it. The record goes first.
3. The new files move in. The record goes last.
4. The staging folder is cleared. An earlier file that the user needs goes back to the results,
   under a new name.

So the results folder never shows files of two runs, and it has a record only while it is whole.
Steps 2 to 4 are decided from what is on the disk alone, so any later process can finish them. That
rests on the order of the operations here. The caller holds the folder's lock.
"""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from jaxfish._base.errors import InputError
from jaxfish._base.files import sync_folder, write_new
from jaxfish._io.results.moves import Move, moves_out, moves_to_finish, moves_to_recover
from jaxfish._io.results.record import RECORD, RunRecord, read_record, read_record_or_empty
from jaxfish._io.results.staging import (
    EARLIER_PREFIX,
    INPUT_PREFIX,
    SwapFolders,
    find_unfinished_swaps,
    names_in,
)


def replace_files(
    folder: Path, record: bytes, files: Mapping[str, bytes], inputs: Collection[str]
) -> list[str]:
    """Put a run in place of the folder's earlier one, or undo everything and raise the error.

    Args:
        folder: The results folder.
        record: The new run's `run.json`.
        files: Its other files, by name.
        inputs: The names of the earlier files that it read and replaces.

    Returns:
        A message for each earlier file that was kept under a new name.
    """
    folders = SwapFolders.for_new_swap(folder)
    swap = _Swap(folders)
    moves: list[Move] = []
    folders.staging.mkdir()
    try:
        swap.stage(record, files, inputs)
        moves = moves_to_finish(folders)
        swap.make(moves)
    except BaseException:
        swap.undo(moves)
        swap.clear()
        raise
    swap.clear()
    return swap.messages


def recover(folder: Path) -> list[str]:
    """Make a folder whole again after a swap was killed. Give messages as `replace_files` does."""
    messages = []
    for folders in find_unfinished_swaps(folder):
        swap = _Swap(folders)
        try:
            swap.make(moves_to_recover(folders))
        except OSError as error:
            raise InputError(
                "a run was stopped while writing here, and its files cannot be put in order: "
                f"{error.strerror}",
                source=folder,
            ) from None
        swap.clear()
        messages += swap.messages
    return messages


class _Swap:
    """The changes that a swap makes to the disk.

    Attributes:
        folders: The results folder and the staging folder.
        messages: What the user should be told about the files that were kept so far.
    """

    def __init__(self, folders: SwapFolders) -> None:
        self.folders = folders
        self.messages: list[str] = []

    def stage(self, record: bytes, files: Mapping[str, bytes], inputs: Collection[str]) -> None:
        """Do step 1. The record comes first, since it shows whose the other files are."""
        write_new(self.folders.new(RECORD), record)
        for name in inputs:
            write_new(self.folders.input_mark(name), b"")
        for name, content in files.items():
            write_new(self.folders.new(name), content)
        sync_folder(self.folders.staging)

    def make(self, moves: list[Move]) -> None:
        """Make the moves of steps 2 and 3 in order. None of them writes over a file."""
        for origin, destination in moves:
            if os.path.lexists(destination):
                self._make_room(destination, origin.name)
            if origin.name == RECORD:
                # After a power cut too, the record must be the first to go and the last to come.
                self._sync()
                origin.replace(destination)
                self._sync()
            else:
                origin.replace(destination)

    def undo(self, moves: list[Move]) -> None:
        """Take back those of the moves that were made."""
        try:
            for origin, destination in reversed(moves):
                if os.path.lexists(destination) and not os.path.lexists(origin):
                    destination.replace(origin)
        except OSError as error:
            raise InputError(
                f"the results are only partly replaced: {error.strerror}. "
                "The next run puts the folder in order",
                source=self.folders.results,
            ) from None

    def clear(self) -> None:
        """Do step 4. The records go last, since they tell which files are jaxfish's own."""
        staging = self.folders.staging
        earlier_record = self.folders.earlier(RECORD).name
        try:
            names = names_in(staging)
            for name in names:
                if name.startswith(EARLIER_PREFIX) and name != earlier_record:
                    self._keep_or_remove(name.removeprefix(EARLIER_PREFIX))
            self._remove_new_files_and_marks(names)
            self.folders.new(RECORD).unlink(missing_ok=True)
            if earlier_record in names:
                self._keep_or_remove(RECORD)
            staging.rmdir()
        except OSError as error:
            self.messages.append(
                f"{staging} cannot be cleared: {error.strerror}. It may hold files you edited."
            )

    def _make_room(self, destination: Path, name: str) -> None:
        """Free a move's destination, where the user has saved a file again since it moved out."""
        if destination.parent == self.folders.staging:
            self._keep_or_remove(name)
        else:
            self.make(moves_out(self.folders, [name]))

    def _remove_new_files_and_marks(self, staged_names: list[str]) -> None:
        """Remove the marks of inputs, and the new files that never moved in."""
        listed: set[str] = set()
        for record in self._records():
            listed.update(record.files)
        for name in staged_names:
            if name.removeprefix(INPUT_PREFIX) in listed:
                (self.folders.staging / name).unlink()

    def _keep_or_remove(self, name: str) -> None:
        """Keep an earlier file if the user may need it, and otherwise remove it.

        It is judged only after it has moved out, so that no late edit is missed.
        """
        earlier = self.folders.earlier(name)
        place = self.folders.current(name)
        is_same_again = self._is_same_in_current_run(name)
        was_input = self.folders.input_mark(name).exists()
        if was_input and not is_same_again:
            kept = self._keep(name, "input")
            self.messages.append(
                f"{place} was an input of the run that replaced it. That version is now {kept}."
            )
        elif self._is_edited(name):
            kept = self._keep(name, "edited")
            self.messages.append(
                f"{place} was changed after it was written. That version is now {kept}."
            )
        elif name == RECORD and read_record_or_empty(earlier).is_edited is None:
            # It has no checksums, so nothing shows that it was not edited.
            self._keep(name, "earlier")
        else:
            earlier.unlink()

    def _is_same_in_current_run(self, name: str) -> bool:
        """Tell whether the run in the results folder wrote just what an earlier file holds."""
        if not self.folders.current(name).exists():
            return False
        current = read_record_or_empty(self.folders.current(RECORD))
        return current.vouches_for(name, self.folders.earlier(name))

    def _is_edited(self, name: str) -> bool:
        """Tell whether an earlier file is known to differ from what jaxfish wrote."""
        earlier = self.folders.earlier(name)
        if name == RECORD:
            record = read_record(earlier)
            return record is None or bool(record.is_edited)
        return not any(record.vouches_for(name, earlier) for record in self._records())

    def _keep(self, name: str, label: str) -> str:
        """Move an earlier file back to the results, and give the free name that it has there.

        With the label "edited", abc.csv becomes abc.edited.csv, or else abc.edited-2.csv and so on.
        """
        stem, suffix = os.path.splitext(name)
        path = self.folders.current(f"{stem}.{label}{suffix}")
        number = 1
        while os.path.lexists(path):
            number += 1
            path = self.folders.current(f"{stem}.{label}-{number}{suffix}")
        self.folders.earlier(name).rename(path)
        return path.name

    def _records(self) -> list[RunRecord]:
        """Read the record in each of the three places where one may be."""
        folders = self.folders
        paths = (folders.earlier(RECORD), folders.new(RECORD), folders.current(RECORD))
        return [read_record_or_empty(path) for path in paths]

    def _sync(self) -> None:
        sync_folder(self.folders.staging)
        sync_folder(self.folders.results)
