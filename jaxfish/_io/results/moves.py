"""Decides which files must move for a results folder to hold one whole run.

The moves are steps 2 and 3 of a swap (see `swap.py`). They follow from what is on the disk alone,
so any later process can finish them. Nothing here changes the disk.
"""

import os
from pathlib import Path
from typing import NamedTuple

from jaxfish._base.errors import InputError
from jaxfish._io.results.record import RECORD, RunRecord, read_record, read_record_or_empty
from jaxfish._io.results.staging import EARLIER_PREFIX, SwapFolders, names_in


class Move(NamedTuple):
    """A file's way between the results folder and the staging folder."""

    origin: Path
    destination: Path


def moves_to_finish(folders: SwapFolders) -> list[Move]:
    """List the moves that remain, once all the new files have been written."""
    new = read_record_or_empty(folders.new(RECORD))
    earlier = read_record(folders.earlier(RECORD))
    if earlier is None:  # it has yet to move out
        earlier = read_record_or_empty(folders.current(RECORD))
    arriving = [name for name in names_in(folders.staging) if name in new.files]
    for name in arriving:
        refuse_other_file(folders.current(name), is_listed=name in earlier.files)
    stale = earlier.files.keys() - new.files.keys() - {RECORD}
    leaving = [name for name in names_in(folders.results) if name in arriving or name in stale]
    return moves_out(folders, [RECORD, *leaving]) + _moves_in(folders, [*arriving, RECORD])


def moves_to_recover(folders: SwapFolders) -> list[Move]:
    """List the moves that make the results folder one whole run again, after a kill."""
    current = read_record(folders.current(RECORD))
    if current is None:
        if not _has_begun(folders):
            return []
        refuse_other_file(folders.current(RECORD), is_listed=False)
        return moves_to_finish(folders)
    if _is_earlier_record_saved_again(folders, current) and _has_begun(folders):
        return moves_to_finish(folders)
    return _moves_to_match(folders, current)


def moves_out(folders: SwapFolders, names: list[str]) -> list[Move]:
    """List the moves into the staging folder of those of these files that are in the results."""
    moves = []
    for name in names:
        path = folders.current(name)
        if os.path.lexists(path) and not path.is_dir():
            moves.append(Move(path, folders.earlier(name)))
    return moves


def refuse_other_file(path: Path, *, is_listed: bool) -> None:
    """Refuse to let a result replace something that is no file of an earlier run.

    `is_listed` is whether the earlier run's record lists a file of this name.
    """
    if os.path.lexists(path) and (not is_listed or path.is_dir()):
        raise InputError(
            "was not written by jaxfish, and would be replaced; move it, or choose another folder",
            source=path,
        )


def _moves_in(folders: SwapFolders, names: list[str]) -> list[Move]:
    return [Move(folders.new(name), folders.current(name)) for name in names]


def _has_begun(folders: SwapFolders) -> bool:
    """Tell whether some file has moved, while the new record has yet to."""
    new = read_record(folders.new(RECORD))
    if new is None:
        return False
    if folders.earlier(RECORD).exists():
        return True
    # Without an earlier run, the first file to move is a new one.
    not_staged = [name for name in new.files if not folders.new(name).exists()]
    return any(new.vouches_for(name, folders.current(name)) for name in not_staged)


def _is_earlier_record_saved_again(folders: SwapFolders, current: RunRecord) -> bool:
    """Tell whether an editor that still had the earlier record open has put it back."""
    if not current.is_edited:
        return False
    return current.files == read_record_or_empty(folders.earlier(RECORD)).files


def _moves_to_match(folders: SwapFolders, current: RunRecord) -> list[Move]:
    """List the moves that bring in those files of the current record that are still staged.

    jaxfish 0.1.0 moved stale files out first, then the new record in, and then the other files one
    by one. So the earlier files go back if the new record is still staged, and otherwise the new
    files follow it.
    """
    moves = []
    is_record_staged = folders.new(RECORD).exists()
    for staged_name in names_in(folders.staging):
        staged = folders.staging / staged_name
        name = staged_name.removeprefix(EARLIER_PREFIX)
        if not current.vouches_for(name, staged):
            continue
        place = folders.current(name)
        is_earlier = staged_name.startswith(EARLIER_PREFIX)
        if is_record_staged:
            if is_earlier and not os.path.lexists(place):
                moves.append(Move(staged, place))
        elif not is_earlier and not current.vouches_for(name, place):
            refuse_other_file(place, is_listed=True)
            moves += moves_out(folders, [name]) + _moves_in(folders, [name])
    return moves
