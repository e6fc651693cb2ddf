"""The file or folder that a user names, as the readers of the formats see it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from jaxfish._base.errors import InputError
from jaxfish._io.r_data import RValue, data_frames_as_sheets, is_r_data, read_r_objects
from jaxfish._io.sheets.cells import Sheet, read_sheet
from jaxfish._io.sheets.large import check_large_text
from jaxfish._io.workbook import is_workbook, read_workbook


@dataclass(frozen=True)
class Source:
    """A file or folder that exists. It is unpacked once, when a reader first asks for its content.

    Attributes:
        path: The file or folder.
        object_name: The one object of an .rda file, or the one sheet of a workbook, that is to be
            read. None stands for all of them.
    """

    path: Path
    object_name: str | None = None

    def __post_init__(self) -> None:
        if not self.path.exists():
            raise InputError("there is no such file or folder", source=self.path)
        if self.object_name is not None and not self.has_named_objects:
            raise InputError("applies only to R data and to workbooks", "object")

    @property
    def has_named_objects(self) -> bool:
        """Whether it is R data or a workbook, rather than a text file or a folder."""
        return is_r_data(self.path) or is_workbook(self.path)

    @cached_property
    def r_objects(self) -> dict[str, RValue]:
        """The objects of R data, by name. Anything else has none."""
        if not is_r_data(self.path):
            return {}
        return read_r_objects(self.path, self.object_name)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """A file's cells: a sheet for each R data frame or worksheet, or one sheet of its text."""
        if is_r_data(self.path):
            return data_frames_as_sheets(self.path, self.r_objects)
        if is_workbook(self.path):
            return read_workbook(self.path, self.object_name)
        return [read_sheet(self.path, check_large_text)]
